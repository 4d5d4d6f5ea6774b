"""Skipstone: an embedded, ordered key-value store.

open() gives a Database, which is a mutable mapping of bytes to bytes in key order:

    with skipstone.open("fruit.db") as db:
        db[b"fruit/apple"] = b"red"
        db.put(b"offer/pear", b"half price", ttl=3600)
        for key, value in db.scan(prefix=b"fruit/"):
            print(key, value)

Its batch(), transaction(), snapshot() and loader() are context managers too. Its transact()
retries a transaction, and its feed() gives its commits in order. Reader and Writer are the types
of all that can be read and written. Map is the same kind of mapping, in memory.

A missing key raises KeyError, and the engine's failures a subclass of Error.

Threads may share every object, and run while a call waits. In a forked child, a read-only
database opens itself again, and every other inherited object raises ForkError.
"""

from . import _native
from ._access import Reader, Writer
from ._changes import Applied, Commit, Delete, DeleteRange, Position, Put
from ._database import Database, Estimate, Feed, Snapshot, Transaction, open
from ._directory import Damage, destroy, repair, verify
from ._errors import (
    ClosedError,
    ConflictError,
    CorruptError,
    Error,
    ExistsError,
    ForkError,
    GapError,
    InvalidError,
    LockedError,
    NoDatabaseError,
    NoMemoryError,
    NoSpaceError,
    ReadOnlyError,
    StorageError,
    UnsupportedError,
)
from ._events import Event
from ._map import Map
from ._native import Batch, Budget, Iterator, Loader

__version__: str = _native.version

__all__ = [
    "Applied",
    "Batch",
    "Budget",
    "ClosedError",
    "Commit",
    "ConflictError",
    "CorruptError",
    "Damage",
    "Database",
    "Delete",
    "DeleteRange",
    "Error",
    "Estimate",
    "Event",
    "ExistsError",
    "Feed",
    "ForkError",
    "GapError",
    "InvalidError",
    "Iterator",
    "Loader",
    "LockedError",
    "Map",
    "NoDatabaseError",
    "NoMemoryError",
    "NoSpaceError",
    "Position",
    "Put",
    "ReadOnlyError",
    "Reader",
    "Snapshot",
    "StorageError",
    "Transaction",
    "UnsupportedError",
    "Writer",
    "destroy",
    "open",
    "repair",
    "verify",
]

# Make tracebacks and pickles name the public package rather than the private modules.
for _name in __all__:
    if globals()[_name].__module__ != __name__:
        globals()[_name].__module__ = __name__
