"""Databases, snapshots and transactions, as mappings."""

from __future__ import annotations

import collections.abc
import math
import os
import time
import weakref
from types import TracebackType
from typing import Any, NamedTuple

from . import _native
from ._access import Reader, Writer
from ._changes import Applied, Commit, Delete, Position, Put, write_of
from ._directory import Path, Progress
from ._events import Delivery, Listener
from ._native import Budget
from ._ordered import Bytes, T


class Estimate(NamedTuple):
    """About how much a range holds."""

    keys: int
    bytes: int


class Snapshot(_native.Snapshot, Reader):
    """A read-only mapping of a database at one moment. Database.snapshot() makes one.

    Time stands still in it, so nothing expires. Until it is closed, what it sees stays on disk.
    """

    __slots__ = ("__weakref__",)


class Transaction(_native.Transaction, Writer):
    """A serializable transaction. Database.transaction() makes one.

    It is a snapshot that takes writes, and shows them to itself alone until the commit. A `with`
    block commits it, unless the block raises. After a ConflictError, begin another.
    """

    __slots__ = ("__weakref__",)


class Feed(_native.Feed):
    """A database's commits, in order. Database.feed() makes one.

    Iterating over it waits for each next Commit, and never ends.
    """

    __slots__ = ("__weakref__",)

    def read(self, timeout: float | None = 0) -> Commit | None:
        """Return the next Commit, or None if none has come after timeout seconds.

        A timeout of None waits for ever. Raises GapError, until snapshot() is called, if the
        next commits are no longer in a log, a bulk load or a repair came between, or a crash
        took back the commit at the feed's position.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while True:
            # Wait in short steps, so that Ctrl-C or a close can take effect between them.
            wait = min(max(deadline - time.monotonic(), 0), 0.1)
            if found := self._read(math.ceil(wait * 1000)):
                return Commit(Position(*found[0]), [write_of(*write) for write in found[1]])
            if wait == 0:
                return None

    def __iter__(self) -> collections.abc.Iterator[Commit]:
        while commit := self.read(None):
            yield commit

    def snapshot(self) -> tuple[Snapshot, Position]:
        """Return a Snapshot of the database as it is now, and move the feed to its Position."""
        snapshot, position = self._snapshot(Snapshot)
        return snapshot, Position(*position)


class Database(_native.Database, Writer):
    """A mutable mapping of bytes to bytes, kept on disk in key order. open() makes one.

    Keys and values may be any bytes-like objects, and come back as bytes. Threads may share it.
    len() counts by scanning; estimate() is quick. A `with` block closes it.
    """

    __slots__ = ("__weakref__", "_path", "_stop_delivery")

    def __init__(self, path: Path, *options: object, **keywords: Any) -> None:
        """Take the arguments of open()."""
        self._path = os.fspath(path)
        if events := self._events():
            try:
                delivery = Delivery(events, keywords["listener"])
            except BaseException:
                self.close()
                raise
            # This also runs if the database is collected, or is still open at exit.
            self._stop_delivery = weakref.finalize(self, delivery.stop)

    def close(self) -> None:
        """Wait for other threads' calls, make the writes durable, and release the database.

        All that was made from it is closed too. Its listener gets up to two seconds for the
        remaining events. Closing twice does nothing, and a forked child never affects its parent.
        """
        try:
            super().close()
        finally:
            if self.closed and hasattr(self, "_stop_delivery"):
                self._stop_delivery()

    def __exit__(
        self,
        type: type[BaseException] | None,
        value: BaseException | None,
        traceback: TracebackType | None,
        /,
    ) -> None:
        """Close the database."""
        Database.close(self)

    def __repr__(self) -> str:
        return f"<{'closed' if self.closed else 'open'} skipstone.Database {self._path!r}>"

    def snapshot(self) -> Snapshot:
        """Return a Snapshot, which goes on reading the database as it is now."""
        return Snapshot(self)

    def transaction(self, *, sync: bool = False) -> Transaction:
        """Begin a Transaction. With sync, its commit also survives a loss of power."""
        return Transaction(self, sync=sync)

    def transact(
        self, function: collections.abc.Callable[[Transaction], T], *, sync: bool = False
    ) -> T:
        """Call function with a Transaction, commit that, and return the function's result.

        After a conflict the function is called again, so it should have no other effect. If it
        raises, nothing is written. After a few conflicts the other writers are made to wait, and a
        write to the database itself from the function raises InvalidError. If the transaction
        still cannot commit, this raises ConflictError.
        """
        if not callable(function):
            raise TypeError(f"function must be callable, not {type(function).__name__}")

        def attempt(transaction: Transaction) -> T:
            result = function(transaction)
            if isinstance(result, collections.abc.Coroutine):
                result.close()
                raise TypeError("function cannot be async; run transact() in asyncio.to_thread()")
            return result

        return self._transact(Transaction, attempt, sync)

    def feed(self, after: Position | None = None, *, sync: bool = False) -> Feed:
        """Return a Feed of the commits that follow a position. With none, it starts at a gap.

        It also works read-only, beside a writer in another process. With sync, it gives only
        what will survive a loss of power, and syncs the logs itself to make that so. A feed
        does not refresh the database. A position from before a restore raises InvalidError.
        """
        return Feed(self, after, sync)

    def apply(self, commit: Commit, *, sync: bool = False) -> None:
        """Write another database's Commit, and store its position atomically with it."""
        batch = self.batch(sync=sync)
        try:
            for write in commit.writes:
                if isinstance(write, Put):
                    batch.put(write.key, write.value, expiry=write.expiry)
                elif isinstance(write, Delete):
                    batch.delete(write.key)
                else:
                    batch.delete_range(write.start, write.stop, prefix=write.prefix)
            batch._apply(commit.position)
        finally:
            batch.close()

    def applied(self) -> Applied:
        """Return the position that apply() or Loader.replace() stored last, if any."""
        position, written_since = self._applied()
        return Applied(Position(*position) if position[0] else None, written_since)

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
    kept_log_size: int | None = None,
    wait: float | None = 0,
    progress: Progress | None = None,
    listener: Listener | None = None,
) -> Database:
    """Open the Database in the directory path, recovering it after a crash.

    create           Make it if it is missing, but not its parents. Else raise NoDatabaseError.
    error_if_exists  Raise ExistsError if it is there.
    read_only        Take no lock, and create or change nothing, so that it works beside a writer.
                     It sees the commits made so far, and refresh() catches up. In a forked child it
                     opens itself again.
    no_mmap          Map no files. That is slower, but a failing disk raises StorageError
                     instead of killing the process with SIGBUS.
    no_compression   Write tables without any compression.
    memtable_size    Bytes, from 4 KiB to 4 GiB; by default 32 MiB. Heavy writing holds three.
    cache_size       Bytes for hot entries; by default half of memtable_size.
    budget           A Budget that bounds its memory, alone or together with other databases.
    kept_log_size    Bytes of logs to keep after their flush, for a Feed; at least twice
                     memtable_size.
    wait             Seconds to wait for another writer to close; None waits for ever.
    progress         Called with (0, 0) now and then during that wait. An exception ends the wait.
    listener         Called with each Event, in order, on a thread of its own. It holds up nothing,
                     and may use the database. Its exceptions go to sys.excepthook.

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
        kept_log_size=kept_log_size,
        wait=wait,
        progress=progress,
        listener=listener,
    )
