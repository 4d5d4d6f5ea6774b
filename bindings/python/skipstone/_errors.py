"""An exception for each status of the engine. errors.c finds them by name."""

from typing import Any


class Error(Exception):
    """The base of Skipstone's exceptions. A missing key is a plain KeyError."""


class ConflictError(Error):
    """What a transaction read has changed, so nothing was applied. Begin again.

    key is a key that it read and another commit wrote. It is None if the conflict has no such key,
    as when an entry expired.
    """

    key: bytes | None = None


class InvalidError(Error, ValueError):
    """An argument makes no sense, or is past a limit. Nothing was changed."""


class NoMemoryError(Error, MemoryError):
    """The engine could not allocate memory. Nothing was changed."""


class StorageError(Error, OSError):
    """A system call failed. A write that raised this may or may not have been applied.

    errno is that call's error number, or None if the engine itself refused.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        # OSError pickles errno only if it was an argument, which would change the message.
        return type(self), self.args, {**self.__dict__, "errno": self.errno}


class NoSpaceError(StorageError):
    """The disk, a quota or the file size limit is exhausted. Writes resume once there is room."""


class CorruptError(Error):
    """Stored bytes are damaged or missing. repair() keeps what is still readable."""


class UnsupportedError(Error):
    """The files are another program's, in a newer format, or in another order of keys."""


class LockedError(Error):
    """Another writer has the database open. A read-only open works beside it."""


class NoDatabaseError(Error, FileNotFoundError):
    """The path holds no database."""


class ExistsError(Error, FileExistsError):
    """The path is taken."""


class ReadOnlyError(Error):
    """A write to a database that was opened read-only."""


class GapError(Error):
    """A feed cannot go on from its position. Its snapshot() starts over."""


class ClosedError(Error, ValueError):
    """The object, or the database that it was made from, is closed."""


class ForkError(ClosedError):
    """The object was inherited through a fork. Only a read-only Database works in the child."""
