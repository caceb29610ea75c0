"""Method `jacobi`: the diffusion of Qiu and others, around a level that is itself uncertain."""

from app.methods.jacobi.assemble import predict
from app.methods.jacobi.train import fit

__all__ = ["fit", "predict"]
