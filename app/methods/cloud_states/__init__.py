"""Method `cloud_states`: the diffusion of `clear_sky`, switched by five states of cloudiness.

Model 2 of Elkantassi, Kalligiannaki and Tempone, "Probabilistic wind power forecasting models".
"""

from app.methods.cloud_states.forecast import predict
from app.methods.cloud_states.train import fit

__all__ = ["fit", "predict"]
