"""What the change feed gives."""

from typing import NamedTuple


class Position(NamedTuple):
    """The state of one database after one commit. It can be stored, and stays good across opens.

    A commit that a crash took back and the one that later gets its sequence differ in history.
    """

    database: int
    history: int
    sequence: int


class Put(NamedTuple):
    """expiry is as time.time() counts, or None for never."""

    key: bytes
    value: bytes
    expiry: float | None = None


class Delete(NamedTuple):
    """The key need not have been there."""

    key: bytes


class DeleteRange(NamedTuple):
    """The keys from start up to stop, where None is an open end, or else those with prefix."""

    start: bytes | None = None
    stop: bytes | None = None
    prefix: bytes | None = None


class Commit(NamedTuple):
    """The writes of one commit, in order, and the position after it."""

    position: Position
    writes: list[Put | Delete | DeleteRange]


class Applied(NamedTuple):
    """The position that a follower stored last, and whether any other commit has followed."""

    position: Position | None
    written_since: bool


def write_of(
    kind: int, first: bytes, second: bytes, prefix: bytes | None, expiry_ms: int
) -> Put | Delete | DeleteRange:
    """Take an sks_batch_entry."""
    if kind == 0:
        return Put(first, second, expiry_ms / 1000 if expiry_ms else None)
    return Delete(first) if kind == 1 else DeleteRange(first, second, prefix)
