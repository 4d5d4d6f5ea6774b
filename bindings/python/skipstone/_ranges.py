"""Turns the arguments of a scan into a first key, a key to stop at, and a count."""

import operator
import sys
from typing import TypeAlias

from ._errors import InvalidError
from ._ordered import Bytes

# None is an open end.
Bounds: TypeAlias = tuple[bytes | None, bytes | None]

_MAX_KEY_SIZE = 1 << 20  # as SKS_MAX_KEY_SIZE


def bytes_from(given: Bytes, role: str) -> bytes:
    """Return the bytes of a bytes-like object. role names it in an error message."""
    if type(given) is bytes:
        return given
    try:
        return bytes(memoryview(given))
    except TypeError:
        hint = "; encode it first, as with str.encode()" if isinstance(given, str) else ""
        kind = type(given).__name__
        raise TypeError(f"{role} must be a bytes-like object, not {kind}{hint}") from None


def end_of(prefix: bytes) -> bytes | None:
    """Return the first key after all that begin with prefix, if there is one."""
    stem = prefix.rstrip(b"\xff")
    return stem[:-1] + bytes([stem[-1] + 1]) if stem else None


def bounds_of(start: Bytes | None, stop: Bytes | None, prefix: Bytes | None) -> Bounds:
    """Take a range, which is given by its ends or by a prefix."""
    if prefix is None:
        return (
            None if start is None else bytes_from(start, "start"),
            None if stop is None else bytes_from(stop, "stop"),
        )
    if start is not None or stop is not None:
        raise InvalidError("give a prefix, or start and stop, but not both")
    first = bytes_from(prefix, "prefix")
    return first, end_of(first)


def bounds_under(prefix: bytes, bounds: Bounds) -> Bounds:
    """Put prefix before both ends."""
    start, stop = bounds
    return prefix + (start or b""), end_of(prefix) if stop is None else prefix + stop


def bounds_after(key: bytes, bounds: Bounds, reverse: bool) -> Bounds:
    """Leave out key, and all that comes before it in the direction of the scan."""
    start, stop = bounds
    if reverse:
        return start, key if stop is None else min(stop, key)
    # No key extends one of the greatest size, and the engine refuses such a bound.
    successor = end_of(key) if len(key) == _MAX_KEY_SIZE else key + b"\0"
    return (key, key) if successor is None else (max(start or b"", successor), stop)


def count_of(limit: int | None) -> int:
    """Take a limit, where None is no limit."""
    count = sys.maxsize if limit is None else operator.index(limit)
    if count < 0:
        raise InvalidError("limit cannot be negative; None is no limit")
    return min(count, sys.maxsize)
