"""Cloud-speed persistence: each unit will get what the unit nearest to its upwind point has now.

It smooths nothing, so a lone sensor far upwind counts in full.
"""

from collections.abc import Iterator

from scipy.spatial import KDTree

from app.domain.arrays import Floats, Ints


class Shift:
    def __init__(self, positions: Floats, motion: Floats, step: int) -> None:
        self._positions, self._stride, self._tree = positions, motion * step, KDTree(positions)

    def forecast(self, values: Floats, origins: Ints, leads: Ints) -> Iterator[Floats]:
        """`[origins, units]` for each of `leads`, in steps."""
        now = values[origins]
        for lead in leads:
            yield now[:, self._tree.query(self._positions - lead * self._stride)[1]]
