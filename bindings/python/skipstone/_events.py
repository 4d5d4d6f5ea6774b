"""Delivers a database's events to its listener, on a thread of their own."""

import sys
import threading
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ._native import Events

# The first is KIND_DROPPED in events.c, and the others match sks_event_kind.
_KINDS = dict(
    enumerate(["dropped", "flush", "compaction", "stall", "recovery", "error", "error_end"], -1)
)

# A close waits this long for the listener, which may need a lock that the closing thread holds.
_PATIENCE_SECONDS = 2.0


class Event(NamedTuple):
    """Something that has happened in a database. message is one line for a log.

    kind is one of these, and later releases may add others:

    flush       A memtable was written to `bytes` of tables.
    compaction  A step has replaced some tables by `bytes` of others.
    stall       Writes were held up, for `seconds` since the last such event.
    recovery    The open has replayed `bytes` of logs after a crash.
    error       Background work has begun to fail. Database.background_error() gives the error.
    error_end   All background work succeeds again.
    dropped     The listener fell over 256 events behind, and has missed some.
    """

    kind: str
    message: str
    bytes: int
    seconds: float


Listener: TypeAlias = Callable[[Event], object]


class Delivery:
    """The thread that calls a listener. It holds no reference to the database."""

    def __init__(self, events: Events, listener: Listener) -> None:
        self._events = events
        self._thread = threading.Thread(
            target=self._deliver, args=[listener], name="skipstone listener", daemon=True
        )
        self._thread.start()

    def _deliver(self, listener: Listener) -> None:
        while fields := self._events.take():
            kind, message, size, duration_ns = fields
            try:
                listener(Event(_KINDS[kind], message, size, duration_ns / 1e9))
            except Exception as error:
                sys.excepthook(type(error), error, error.__traceback__)

    def stop(self) -> None:
        """End the thread, once it has delivered the events that are queued."""
        self._events.stop()
        if self._thread is not threading.current_thread():
            self._thread.join(_PATIENCE_SECONDS)
