"""Gives freed memory back to the system once heavy work has paused.

The allocators keep what a large request freed, so one of them would leave the process large for
good.
"""

import asyncio
import ctypes
import sys

import pyarrow

# Work that follows within this time reuses the memory, and would pay to get it again.
_PAUSE_SECONDS = 2


class MemoryTrimmer:
    def __init__(self) -> None:
        self._pending: asyncio.TimerHandle | None = None

    def trim_after_pause(self) -> None:
        if self._pending is not None:
            self._pending.cancel()
        loop = asyncio.get_running_loop()
        self._pending = loop.call_later(_PAUSE_SECONDS, loop.run_in_executor, None, _trim)


def _trim() -> None:
    pyarrow.default_memory_pool().release_unused()
    # Only glibc has it; the other C libraries give memory back by themselves.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
