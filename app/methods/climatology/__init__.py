"""Method `climatology`: any date's power from the irradiance of the same days in past years."""

from app.methods.climatology.assemble import predict
from app.methods.climatology.train import fit

__all__ = ["fit", "predict"]
