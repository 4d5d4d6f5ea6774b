"""What databases, snapshots and transactions have in common, and their views under a prefix."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, overload

from ._errors import InvalidError
from ._native import Iterator
from ._ordered import ITEMS, KEYS, Bytes, MutableOrderedMapping, OrderedMapping, T
from ._ranges import bounds_after, bounds_of, bounds_under, bytes_from, count_of


class Reader(OrderedMapping):
    """Whatever can be read: a Database, a Snapshot, a Transaction, or a prefixed() view of one.

    Use it in annotations and with isinstance().
    """

    __slots__ = ()

    _prefix = b""

    @abstractmethod
    def _scan(
        self,
        start: Bytes | None,
        stop: Bytes | None,
        prefix: Bytes | None,
        reverse: bool,
        parts: int,
    ) -> Iterator[Any]:
        """Iterate over the given parts of each entry."""

    @abstractmethod
    def _scan_page(
        self,
        start: Bytes | None,
        stop: Bytes | None,
        reverse: bool,
        parts: int,
        limit: int,
        stripped: int,
    ) -> Iterator[Any]:
        """Iterate between two whole keys, and leave out the first stripped bytes of each key."""

    @overload
    def get_many(self, keys: Iterable[Bytes]) -> list[bytes | None]:
        ...

    @overload
    def get_many(self, keys: Iterable[Bytes], default: T = ...) -> list[bytes | T]:
        ...

    @abstractmethod
    def get_many(self, keys: Iterable[Bytes], default: Any = None) -> list[Any]:
        """Return a list of the values of keys, with default for each missing one."""

    @abstractmethod
    def expiry(self, key: Bytes) -> float | None:
        """Return when key expires, as time.time() counts, or None for never."""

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
        """Iterate over (key, value) pairs, from start up to but not including stop.

        Or give a prefix instead. reverse yields the same pairs from the last. The iterator sees
        the data as it is now, whatever is written meanwhile.

        For a page, limit is the most pairs to yield, and after is the last key of the page before.
        The scan resumes past that key in its own direction, whether or not the key still exists.
        """
        if after is None and limit is None:
            return self._scan(start, stop, prefix, reverse, ITEMS)
        return self._page(start, stop, prefix, reverse, ITEMS, after, limit)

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
        if after is None and limit is None:
            return self._scan(start, stop, prefix, reverse, KEYS)
        return self._page(start, stop, prefix, reverse, KEYS, after, limit)

    def _page(
        self,
        start: Bytes | None,
        stop: Bytes | None,
        prefix: Bytes | None,
        reverse: bool,
        parts: int,
        after: Bytes | None,
        limit: int | None,
    ) -> Iterator[Any]:
        bounds = bounds_under(self._prefix, bounds_of(start, stop, prefix))
        if after is not None:
            bounds = bounds_after(self._prefix + bytes_from(after, "after"), bounds, reverse)
        return self._scan_page(*bounds, reverse, parts, count_of(limit), len(self._prefix))

    def prefixed(self, prefix: Bytes) -> Reader:
        """Return a live view of the keys that begin with prefix, with the prefix left out."""
        return PrefixedReader(self, bytes_from(prefix, "prefix"))


class Writer(Reader, MutableOrderedMapping):
    """A Reader that takes writes: a Database, a Transaction, or a prefixed() view of one."""

    __slots__ = ()

    @abstractmethod
    def put(
        self, key: Bytes, value: Bytes, *, ttl: float | None = None, sync: bool = False
    ) -> None:
        """Store value under key. With ttl, it expires after that many seconds."""

    @abstractmethod
    def delete(self, key: Bytes, *, sync: bool = False) -> None:
        """Delete key, whether or not it is there."""

    @abstractmethod
    def delete_range(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        sync: bool = False,
    ) -> None:
        """Delete the keys from start up to but not including stop, or those with prefix."""

    @abstractmethod
    def compare_and_swap(
        self, key: Bytes, expected: Bytes | None, desired: Bytes | None, *, sync: bool = False
    ) -> bool:
        """If the value of key is expected, atomically make it desired and return True."""

    @abstractmethod
    def add(self, key: Bytes, amount: int = 1, *, sync: bool = False) -> int:
        """Atomically add amount to the counter under key, and return the sum."""

    def clear(self) -> None:
        """Delete every key, at the cost of one write."""
        self.delete_range(prefix=b"")

    def prefixed(self, prefix: Bytes) -> Writer:
        """Return a live view of the keys that begin with prefix, with the prefix left out.

        Its writes put the prefix before each key, and its clear() deletes only its own keys.
        """
        return PrefixedWriter(self, bytes_from(prefix, "prefix"))


class PrefixedReader(Reader):
    """The keys under a prefix. It needs no close, and works for as long as its source is open."""

    __slots__ = ("_source", "_prefix")

    def __init__(self, source: Reader, prefix: bytes) -> None:
        self._source: Reader = source._source if isinstance(source, PrefixedReader) else source
        self._prefix = source._prefix + prefix

    def __repr__(self) -> str:
        return f"<the prefix {self._prefix!r} of {self._source!r}>"

    def _whole(self, key: Any) -> bytes:
        return self._prefix + bytes_from(key, "key")

    def _scan(
        self,
        start: Bytes | None,
        stop: Bytes | None,
        prefix: Bytes | None,
        reverse: bool,
        parts: int,
    ) -> Iterator[Any]:
        return self._page(start, stop, prefix, reverse, parts, None, None)

    def _scan_page(
        self,
        start: Bytes | None,
        stop: Bytes | None,
        reverse: bool,
        parts: int,
        limit: int,
        stripped: int,
    ) -> Iterator[Any]:
        return self._source._scan_page(start, stop, reverse, parts, limit, stripped)

    def __getitem__(self, key: Bytes) -> bytes:
        value = self._source.get(self._whole(key))
        if value is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: object) -> bool:
        return self._whole(key) in self._source

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def get_many(self, keys: Iterable[Bytes], default: Any = None) -> list[Any]:
        return self._source.get_many(map(self._whole, keys), default)

    def expiry(self, key: Bytes) -> float | None:
        try:
            return self._source.expiry(self._whole(key))
        except KeyError:
            raise KeyError(key) from None


class PrefixedWriter(PrefixedReader, Writer):
    """The keys under a prefix of a database or a transaction."""

    __slots__ = ()

    _source: Writer

    def __setitem__(self, key: Bytes, value: Bytes) -> None:
        self._source.put(self._whole(key), value)

    def __delitem__(self, key: Bytes) -> None:
        try:
            del self._source[self._whole(key)]
        except KeyError:
            raise KeyError(key) from None

    def put(
        self, key: Bytes, value: Bytes, *, ttl: float | None = None, sync: bool = False
    ) -> None:
        self._source.put(self._whole(key), value, ttl=ttl, sync=sync)

    def delete(self, key: Bytes, *, sync: bool = False) -> None:
        self._source.delete(self._whole(key), sync=sync)

    def delete_range(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        sync: bool = False,
    ) -> None:
        if start is None and stop is None and prefix is None:
            raise InvalidError("give start, stop or a prefix; clear() deletes every key")
        bounds = bounds_under(self._prefix, bounds_of(start, stop, prefix))
        self._source.delete_range(*bounds, sync=sync)

    def compare_and_swap(
        self, key: Bytes, expected: Bytes | None, desired: Bytes | None, *, sync: bool = False
    ) -> bool:
        return self._source.compare_and_swap(self._whole(key), expected, desired, sync=sync)

    def add(self, key: Bytes, amount: int = 1, *, sync: bool = False) -> int:
        return self._source.add(self._whole(key), amount, sync=sync)
