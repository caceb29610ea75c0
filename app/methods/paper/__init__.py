"""Method `paper`: a day's weather in, five Jacobi parameters for each of its hours out.

Qiu et al., "Achieving an accurate random process model for PV power using cheap data". It is the
baseline: its bands hold the clouds' flicker, but not the error of the weather forecast.
"""

from app.methods.paper.forecast import hindsight, predict
from app.methods.paper.train import fit

__all__ = ["fit", "hindsight", "predict"]
