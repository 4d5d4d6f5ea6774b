"""A listener hears of events, and nothing ever waits for it without a limit."""

import queue
import threading
from unittest import mock

import skipstone
from scratch import ScratchTest


def flush(db):
    db[b"key"] = b"value"
    db.flush()


def delivery_threads():
    return [thread for thread in threading.enumerate() if thread.name == "skipstone listener"]


class Listener(ScratchTest):
    def test_it_hears_of_a_recovery_a_flush_and_a_compaction(self):
        self.run_program('db = skipstone.open("other"); db[b"key"] = b"old"; os._exit(0)')
        events = []
        with skipstone.open(self.dir / "other", listener=events.append) as db:
            [thread] = delivery_threads()
            for _ in range(2):
                flush(db)
            db.compact()
        thread.join()
        self.assertEqual(events[0].kind, "recovery")
        self.assertEqual({event.kind for event in events[1:]} - {"stall"}, {"flush", "compaction"})
        for event in events:
            self.assertIn("other", event.message)
            self.assertGreater(event.seconds if event.kind == "stall" else event.bytes, 0)

    def test_it_may_write_to_the_database_and_close_it(self):
        def listen(event):
            flushed.wait()
            if not db.closed:
                db[b"heard"] = event.kind.encode()
                db.close()

        flushed, db = threading.Event(), self.open("other", listener=listen)
        [thread] = delivery_threads()
        flush(db)
        flushed.set()
        thread.join()
        self.assertIn(b"heard", self.open("other"))

    @mock.patch("skipstone._events._PATIENCE_SECONDS", 0.01)
    def test_a_stuck_listener_holds_up_neither_writers_nor_the_close(self):
        def listen(event):
            released.wait()
            events.append(event)

        events, released = [], threading.Event()
        db = self.open("other", listener=listen, memtable_size=4096)
        [thread] = delivery_threads()
        while (stats := db.stats())["flushes"] + stats["compactions"] < 300:
            flush(db)
            db.compact()
        db.close()
        released.set()
        thread.join()
        self.assertIn(len(events), (257, 258))
        self.assertEqual(events[-1].kind, "dropped")

    def test_an_exception_is_reported_and_later_events_still_come(self):
        errors = queue.Queue()
        with mock.patch("sys.excepthook", lambda kind, *_: errors.put(kind)):
            with skipstone.open(self.dir / "other", listener=lambda _: 1 / 0) as db:
                for _ in range(2):
                    flush(db)
                    self.assertIs(errors.get(), ZeroDivisionError)

    def test_the_thread_ends_with_a_database_that_is_collected(self):
        db = skipstone.open(self.dir / "other", listener=len)
        [thread] = delivery_threads()
        del db
        thread.join()
        self.assertFalse(self.open("other"))

    def test_a_bad_listener_creates_nothing(self):
        self.assertRaisesRegex(TypeError, "listener", self.open, "new", listener="log")
        self.assertFalse((self.dir / "new").exists())

    def test_exit_amid_events_and_with_a_stuck_listener(self):
        printed = self.run_program(
            """
            skipstone._events._PATIENCE_SECONDS = 0.1
            heard = threading.Semaphore(0)
            def work(db):
                while True:
                    db[os.urandom(4)] = bytes(1000)
            for name, pause in (("busy", 0), ("stuck", 1000)):
                listener = lambda _, pause=pause: (heard.release(), time.sleep(pause))
                db = skipstone.open(name, memtable_size=4096, listener=listener)
                threading.Thread(target=work, args=[db], daemon=True).start()
                print(heard.acquire())
            """
        )
        self.assertEqual(printed, "True\n" * 2)
