"""Method `tracking`: a diffusion around other providers' point forecasts, for wind and solar."""

from app.methods.tracking.forecast import predict
from app.methods.tracking.train import fit

__all__ = ["fit", "predict"]
