"""Databases, snapshots and transactions, as mappings."""

from __future__ import annotations

import os
from typing import NamedTuple

from . import _native
from ._directory import Path
from ._native import Budget, Iterator
from ._ordered import ITEMS, KEYS, Bytes, MutableOrderedMapping, OrderedMapping


class Estimate(NamedTuple):
    """About how much a range holds."""

    keys: int
    bytes: int


class Scans(_native.Reader, OrderedMapping):
    """The scans of a database, a snapshot or a transaction."""

    __slots__ = ()

    def scan(
        self,
        start: Bytes | None = None,
        stop: Bytes | None = None,
        *,
        prefix: Bytes | None = None,
        reverse: bool = False,
    ) -> Iterator[tuple[bytes, bytes]]:
        """Iterate over (key, value) pairs, from start up to but not including stop.

        Or give a prefix instead. reverse yields the same pairs from the last. The iterator sees
        the data as it is now, whatever is written meanwhile.
        """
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


class Writes(_native.Writer, Scans, MutableOrderedMapping):
    """What a database and a transaction share."""

    __slots__ = ()

    def clear(self) -> None:
        """Delete every key, at the cost of one write."""
        self.delete_range(prefix=b"")


class Snapshot(_native.Snapshot, Scans):
    """A read-only mapping of a database at one moment. Database.snapshot() makes one.

    Time stands still in it, so nothing expires. Until it is closed, what it sees stays on disk.
    """

    __slots__ = ("__weakref__",)


class Transaction(_native.Transaction, Writes):
    """A serializable transaction. Database.transaction() makes one.

    It is a snapshot that takes writes, and shows them to itself alone until the commit. A `with`
    block commits it, unless the block raises. After a ConflictError, begin another.
    """

    __slots__ = ("__weakref__",)


class Database(_native.Database, Writes):
    """A mutable mapping of bytes to bytes, kept on disk in key order. open() makes one.

    Keys and values may be any bytes-like objects, and come back as bytes. Threads may share it.
    len() counts by scanning; estimate() is quick. A `with` block closes it.
    """

    __slots__ = ("__weakref__", "_path")

    def __init__(self, path: Path, *options: object, **keywords: object) -> None:
        """Take the arguments of open()."""
        self._path = os.fspath(path)

    def __repr__(self) -> str:
        return f"<{'closed' if self.closed else 'open'} skipstone.Database {self._path!r}>"

    def snapshot(self) -> Snapshot:
        """Return a Snapshot, which goes on reading the database as it is now."""
        return Snapshot(self)

    def transaction(self, *, sync: bool = False) -> Transaction:
        """Begin a Transaction. With sync, its commit also survives a loss of power."""
        return Transaction(self, sync=sync)

    def estimate(
        self, start: Bytes | None = None, stop: Bytes | None = None, *, prefix: Bytes | None = None
    ) -> Estimate:
        """Estimate the keys and the stored bytes in a range, by default all, without a scan.

        Entries that were overwritten count until they are compacted.
        """
        return Estimate(*self._estimate(start, stop, prefix))


def open(
    path: Path,
    create: bool = True,
    *,
    error_if_exists: bool = False,
    read_only: bool = False,
    no_mmap: bool = False,
    no_compression: bool = False,
    memtable_size: int | None = None,
    cache_size: int | None = None,
    budget: Budget | None = None,
) -> Database:
    """Open the Database in the directory path, recovering it after a crash.

    create           Make it if it is missing, but not its parents. Else raise NoDatabaseError.
    error_if_exists  Raise ExistsError if it is there.
    read_only        Take no lock, and create or change nothing, so that it works beside a writer.
                     It sees the commits made so far, and refresh() catches up.
    no_mmap          Map no files. That is slower, but a failing disk raises StorageError
                     instead of killing the process with SIGBUS.
    no_compression   Write tables without LZ4.
    memtable_size    Bytes, from 4 KiB to 4 GiB; by default 32 MiB. Heavy writing holds three.
    cache_size       Bytes for hot entries; by default half of memtable_size.
    budget           A Budget that bounds its memory, alone or together with other databases.

    There is one writer at a time: a second gets LockedError.
    """
    return Database(
        path,
        create,
        error_if_exists=error_if_exists,
        read_only=read_only,
        no_mmap=no_mmap,
        no_compression=no_compression,
        memtable_size=memtable_size,
        cache_size=cache_size,
        budget=budget,
    )
