"""Runs of neighbouring rows."""

import numpy as np

from app.domain.arrays import Bools, Floats, Ints


class Runs:
    """The stretches of `member` rows in which each row is `linked` to the one before."""

    def __init__(self, member: Bools, linked: Bools | bool = True) -> None:
        self.member = member
        self._label = np.cumsum(~(member & np.r_[False, member[:-1]] & linked))

    def total(self, values: Floats | Ints | Bools) -> Floats:
        """For each row, the sum over its run; 0 outside the runs."""
        return np.asarray(np.bincount(self._label, values)[self._label] * self.member)

    def length(self) -> Floats:
        return self.total(self.member)

    def any(self, values: Bools) -> Bools:
        return self.total(values) > 0


def beside(flags: Bools, follows: Bools) -> Bools:
    """The rows just before and just after a flagged one."""
    return np.asarray(
        np.r_[False, flags[:-1] & follows[1:]] | np.r_[flags[1:] & follows[1:], False]
    )
