"""How time and memory grow with ten times the work."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from app.domain.known import Known
from app.domain.time import DAY as SECONDS_A_DAY
from app.methods import paper
from app.sde.identify import identify
from app.sde.sampler import simulate
from benchmarks.core.fitting import table_one_hours
from benchmarks.core.sampling import DAY, INITIAL
from benchmarks.core.table_one import STEP
from benchmarks.core.timing import Row, cpu_seconds, peak_bytes, shown
from benchmarks.datasets import DATA, load_plant

# Ten, and a fifth more for the caches that the larger work outgrows.
LINEAR = 12


def growth() -> Iterator[Row]:
    rng = np.random.default_rng(0)

    def sampling(count: int, days: int) -> Callable[[], object]:
        return partial(simulate, DAY.map(lambda day: np.tile(day, days)), INITIAL, STEP, count, rng)

    yield _row("paths, from 2,000", sampling(2000, 1), sampling(20_000, 1))
    yield _row("steps, from 1,440", sampling(1000, 1), sampling(1000, 10))
    years = (partial(identify, table_one_hours(hours), STEP) for hours in (4380, 43_800))
    yield _row("history to identify, from a year", *years)
    if DATA.is_dir():
        records = load_plant("leoben")
        first = int(records.all_hours["start"].iloc[0])
        known = (Known(records, first + days * SECONDS_A_DAY) for days in (90, 900))
        fits = (partial(paper.fit, each, None, lambda share: None) for each in known)
        yield _row("history for `paper`, from 90 days", *fits)


def _row(what: str, small: Callable[[], object], large: Callable[[], object]) -> Row:
    before, after = cpu_seconds(small, large)
    peak = peak_bytes(large)
    time, memory = after / before, peak / peak_bytes(small)
    return Row(
        f"Ten times the {what}",
        f"{shown(after)}, {peak / 1e6:.0f} MB",
        f"a tenth: {shown(before)}",
        f"{time:.1f} times the time, {memory:.1f} the memory",
        f"at most {LINEAR}",
        max(time, memory) <= LINEAR,
    )
