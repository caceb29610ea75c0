"""A cache that is bounded by the bytes it holds."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from app.services.context import Context

T = TypeVar("T")


class BoundedCache(Generic[T]):
    """Drops what was used least recently. Safe to share between threads."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0
        self._entries: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: T, size: int) -> None:
        """A value that would push out more than a quarter of the cache is not kept."""
        with self._lock:
            if key in self._entries:
                self._bytes -= self._entries.pop(key)[1]
            if size > self._max_bytes / 4:
                return
            self._entries[key] = (value, size)
            self._bytes += size
            while self._bytes > self._max_bytes:
                self._bytes -= self._entries.popitem(last=False)[1][1]


class CachePerContext(Generic[T]):
    """For values under ids, which mean something in one database only."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._caches: WeakKeyDictionary[Context, BoundedCache[T]] = WeakKeyDictionary()

    def of(self, context: Context) -> BoundedCache[T]:
        return self._caches.setdefault(context, BoundedCache(self._max_bytes))
