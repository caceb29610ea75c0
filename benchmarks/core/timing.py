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


def cpu_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each work's least CPU time. They take turns, so a busy machine slows them alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for at, work in enumerate(works):
            began = time.process_time()
            work()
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


def faster(work: str, ours: float, peer_name: str, peer: float, target: float | None) -> Row:
    ratio = peer / ours
    return Row(
        work,
        shown(ours),
        f"{peer_name}: {shown(peer)}",
        f"{ratio:.{0 if ratio >= 20 else 1}f} times faster",
        f"{target:g} times" if target else "",
        ratio >= target if target else None,
    )
