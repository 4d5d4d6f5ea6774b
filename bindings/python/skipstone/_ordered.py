"""The rest of a mapping in key order, built on scans and compare-and-swap."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import ItemsView, Iterator, KeysView, Mapping, MutableMapping, ValuesView
from typing import TYPE_CHECKING, Any, TypeVar, overload

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    Bytes = ReadableBuffer
else:
    Bytes = bytes | bytearray | memoryview

T = TypeVar("T")

# What a scan yields, as in entry.h.
KEYS, VALUES, ITEMS = 1, 2, 3


class _Required:
    def __repr__(self) -> str:
        return "<raise KeyError>"


_REQUIRED = _Required()


class OrderedMapping(Mapping[bytes, bytes]):
    """A mapping of bytes to bytes, in key order."""

    __slots__ = ()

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

    def __iter__(self) -> Iterator[bytes]:
        """Iterate over the keys, in order."""
        return self._scan(None, None, None, False, KEYS)

    def __reversed__(self) -> Iterator[bytes]:
        """Iterate over the keys, from the last."""
        return self._scan(None, None, None, True, KEYS)

    def __bool__(self) -> bool:
        """Whether there is any entry. Unlike len(), this looks at only one."""
        return next(iter(self), None) is not None

    def keys(self) -> Keys:
        """Return a live view of the keys, in order."""
        return Keys(self)

    def values(self) -> Values:
        """Return a live view of the values, in the order of their keys."""
        return Values(self)

    def items(self) -> Items:
        """Return a live view of the (key, value) pairs, in order."""
        return Items(self)


# The standard views look up each key again, which is slow and fails if it was deleted meanwhile.
class Keys(KeysView[bytes]):
    __slots__ = ()
    _mapping: OrderedMapping

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._mapping)

    def __reversed__(self) -> Iterator[bytes]:
        return reversed(self._mapping)


class Values(ValuesView[bytes]):
    __slots__ = ()
    _mapping: OrderedMapping

    def __iter__(self) -> Iterator[bytes]:
        return self._mapping._scan(None, None, None, False, VALUES)

    def __reversed__(self) -> Iterator[bytes]:
        return self._mapping._scan(None, None, None, True, VALUES)

    def __contains__(self, value: object) -> bool:
        return any(each == value for each in self)


class Items(ItemsView[bytes, bytes]):
    __slots__ = ()
    _mapping: OrderedMapping

    def __iter__(self) -> Iterator[tuple[bytes, bytes]]:
        return self._mapping._scan(None, None, None, False, ITEMS)

    def __reversed__(self) -> Iterator[tuple[bytes, bytes]]:
        return self._mapping._scan(None, None, None, True, ITEMS)


class MutableOrderedMapping(OrderedMapping, MutableMapping[bytes, bytes]):
    """One that can be changed. Its methods that read and then write are atomic."""

    __slots__ = ()

    @abstractmethod
    def compare_and_swap(self, key: Bytes, expected: Bytes | None, desired: Bytes | None) -> bool:
        """If the value of key is expected, make it desired and return True."""

    if TYPE_CHECKING:

        def get(self, key: Bytes, default: Any = None) -> Any:
            ...

    @overload
    def pop(self, key: Bytes) -> bytes:
        ...

    @overload
    def pop(self, key: Bytes, default: bytes | T) -> bytes | T:
        ...

    def pop(self, key: Bytes, default: object = _REQUIRED) -> object:
        """Atomically remove key and return its value, or else default if one is given."""
        while (value := self.get(key)) is not None:
            if self.compare_and_swap(key, value, None):
                return value
        if default is _REQUIRED:
            raise KeyError(key)
        return default

    def popitem(self, *, last: bool = False) -> tuple[bytes, bytes]:
        """Atomically remove and return the first (key, value) pair, or the last.

        Raises KeyError if there is none.
        """
        while entry := next(self._scan(None, None, None, last, ITEMS), None):
            key, value = entry
            if self.compare_and_swap(key, value, None):
                return key, value
        raise KeyError("popitem(): there are no entries")

    def setdefault(self, key: Bytes, default: Bytes) -> bytes:  # type: ignore[override]
        """Return the value of key, after atomically storing default if it is missing."""
        value: bytes | None
        while (value := self.get(key)) is None:
            if default is None:  # compare_and_swap() would treat None as a delete
                raise TypeError("default must be a bytes-like object, not NoneType")
            if self.compare_and_swap(key, None, default):
                return bytes(memoryview(default))
        return bytes(value)
