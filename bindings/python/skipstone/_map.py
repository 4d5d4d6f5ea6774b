"""The concurrent map, as a mapping."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from . import _native
from ._ordered import ITEMS, KEYS, Bytes, MutableOrderedMapping
from ._ranges import bounds_after, bounds_of, bytes_from, count_of

# These values match sks_relation.
_LT, _LE, _GE, _GT = range(4)


class Map(_native.Map, MutableOrderedMapping):
    """A lock-free mutable mapping of bytes to bytes, kept in memory in key order.

    Threads may share it, and change it while they iterate. Each call on one key is atomic. An
    iterator never repeats a key or goes out of order, and sees every entry that stays for its
    whole life. A forked child has its own copy, as of a dict.
    """

    __slots__ = ("__weakref__",)

    def __init__(self, entries: Mapping[bytes, bytes] | Iterable[tuple[bytes, bytes]] = ()) -> None:
        """Start with the entries of a mapping, or of an iterable of pairs."""
        self.update(entries)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (), None, None, self.scan()

    def _scan(
        self,
        start: Bytes | None,
        stop: Bytes | None,
        prefix: Bytes | None,
        reverse: bool,
        parts: int,
        after: Bytes | None = None,
        limit: int | None = None,
    ) -> Iterator[Any]:
        bounds = bounds_of(start, stop, prefix)
        if after is not None:
            bounds = bounds_after(bytes_from(after, "after"), bounds, reverse)
        entries: Iterator[Any] = self._scan_between(*bounds, reverse, parts)
        return entries if limit is None else itertools.islice(entries, count_of(limit))

    def scan(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        reverse: bool = False,
        after: Bytes | None = None,
        limit: int | None = None,
    ) -> Iterator[tuple[bytes, bytes]]:
        """Iterate over a range of (key, value) pairs, given as to Database.scan()."""
        return self._scan(start, stop, prefix, reverse, ITEMS, after, limit)

    def scan_keys(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        reverse: bool = False,
        after: Bytes | None = None,
        limit: int | None = None,
    ) -> Iterator[bytes]:
        """As scan(), for the keys alone."""
        return self._scan(start, stop, prefix, reverse, KEYS, after, limit)

    def lower(self, key: Bytes) -> tuple[bytes, bytes] | None:
        """Return the last pair whose key is less than key, or None."""
        return self._find(_LT, key)

    def floor(self, key: Bytes) -> tuple[bytes, bytes] | None:
        """Return the last pair whose key is at most key, or None."""
        return self._find(_LE, key)

    def ceiling(self, key: Bytes) -> tuple[bytes, bytes] | None:
        """Return the first pair whose key is at least key, or None."""
        return self._find(_GE, key)

    def higher(self, key: Bytes) -> tuple[bytes, bytes] | None:
        """Return the first pair whose key is greater than key, or None."""
        return self._find(_GT, key)
