"""The Jacobi diffusion, dP = a (b - P) dt + sqrt(beta (P - c)(d - P)) dW. Time is in seconds."""

from dataclasses import dataclass

from app.domain.arrays import Floats


@dataclass(frozen=True)
class Jacobi:
    """The five parameters, as arrays that broadcast together."""

    a: Floats
    b: Floats
    beta: Floats
    c: Floats
    d: Floats
