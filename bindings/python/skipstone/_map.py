"""The concurrent map, as a mapping."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from . import _native
from ._errors import InvalidError
from ._ordered import ITEMS, KEYS, Bytes, MutableOrderedMapping

# These values match sks_relation.
_LT, _LE, _GE, _GT = range(4)


def _end_of(prefix: bytes) -> bytes | None:
    """The first key after all that begin with prefix, if there is one."""
    stem = prefix.rstrip(b"\xff")
    return stem[:-1] + bytes([stem[-1] + 1]) if stem else None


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
    ) -> Iterator[Any]:
        if prefix is not None:
            if start is not None or stop is not None:
                raise InvalidError("give a prefix, or start and stop, but not both")
            if isinstance(prefix, str):
                raise TypeError("prefix must be a bytes-like object, not str; encode it first")
            start = bytes(memoryview(prefix))
            stop = _end_of(start)
        return self._scan_between(start, stop, reverse, parts)

    def scan(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        reverse: bool = False,
    ) -> Iterator[tuple[bytes, bytes]]:
        """Iterate over a range of (key, value) pairs, given as to Database.scan()."""
        return self._scan(start, stop, prefix, reverse, ITEMS)

    def scan_keys(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        reverse: bool = False,
    ) -> Iterator[bytes]:
        """As scan(), for the keys alone."""
        return self._scan(start, stop, prefix, reverse, KEYS)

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
