"""What can be done to a database by its path alone."""

import os
from typing import NamedTuple, TypeAlias

from . import _native

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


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


def verify(path: Path) -> list[Damage]:
    """Check every byte of a database, and return its faults: none if it is sound.

    It changes nothing, and works beside a writer.
    """
    return [Damage(*fields) for fields in _native.verify(path)]


def repair(path: Path) -> list[Damage]:
    """Rebuild a closed database from all that is readable, and return the faults that it met.

    It needs room for a second copy. Damaged files are kept in the subdirectory `damaged`.
    """
    return [Damage(*fields) for fields in _native.repair(path)]
