"""What can be done to a database by its path alone."""

import os
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from . import _native

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Progress: TypeAlias = Callable[[int, int], object]


class Damage(NamedTuple):
    """A fault that verify() or repair() found.

    offset is 0 for a fault of the whole file. If repair() sets keys_at_risk, the keys from first
    to last, both included, may be missing or have an older value. None is an open end.
    """

    file: str
    offset: int
    message: str
    keys_at_risk: bool
    first: bytes | None
    last: bytes | None


def destroy(path: Path) -> None:
    """Delete a closed database's files, and the directory if that empties it.

    A path with no database is not an error.
    """
    _native.destroy(path)


def verify(path: Path, *, progress: Progress | None = None) -> list[Damage]:
    """Check every byte of a database, and return its faults: none if it is sound.

    It changes nothing, and works beside a writer. progress is as for Database.compact().
    """
    return [Damage(*fields) for fields in _native.verify(path, progress)]


def repair(path: Path, *, wait: float | None = 0, progress: Progress | None = None) -> list[Damage]:
    """Rebuild a closed database from all that is readable, and return the faults that it met.

    It needs room for a second copy. Damaged files are kept in the subdirectory `damaged`. wait
    is as for open(), and progress as for Database.compact(). If it is interrupted, run it again.
    """
    return [Damage(*fields) for fields in _native.repair(path, progress, wait)]
