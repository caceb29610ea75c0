"""Measuring a row and its peer in one run."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool | None  # None where the row has no target


def cpu_seconds(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each work's least CPU time.

    They take turns, so a busy machine slows them alike. Each runs twice in its turn, so that none
    is charged for the caches and pages that the one before it took.
    """
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for at in sorted([*range(len(works))] * 2):
            began = time.process_time()
            works[at]()
            best[at] = min(best[at], time.process_time() - began)
    return best


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def faster(work: str, ours: float, peer_name: str, peer: float, target: float) -> Row:
    ratio = peer / ours
    return Row(
        work,
        shown(ours),
        f"{peer_name}: {shown(peer)}",
        f"{ratio:,.{0 if ratio >= 10 else 2}f} times as fast",
        f"at least {target:g}",
        ratio >= target,
    )
