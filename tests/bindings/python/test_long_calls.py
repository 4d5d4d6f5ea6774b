"""Long calls report their progress, and Ctrl-C ends them."""

import _thread
import functools
import math
import operator
import random
import shutil
import signal
import threading
import time

import skipstone
from scratch import ScratchTest


def call_with_ctrl_c_pending(call):
    """No bytecode runs between the signal and the call, so only the call can notice it."""
    list(map(operator.call, [_thread.interrupt_main, call]))


def fail(done, total):
    raise LookupError


class LongCalls(ScratchTest):
    def setUp(self):
        super().setUp()
        for number in (signal.SIGINT, signal.SIGALRM):
            previous = signal.signal(number, signal.default_int_handler)
            self.addCleanup(signal.signal, number, previous)
        noise = random.Random(1)
        self.entries = {noise.randbytes(8): noise.randbytes(1000) for _ in range(4000)}
        self.db.update(self.entries)

    def start_load(self):
        loader = self.db.loader()
        for key, value in self.entries.items():
            loader[b"loaded" + key] = value
        return loader

    def damaged_copy(self):
        self.db.backup(self.dir / "copy")
        (self.dir / "copy/skipstone.manifest").write_bytes(b"spoiled")
        return self.dir / "copy"

    def calls(self):
        return {
            "backup": functools.partial(self.db.backup, self.dir / "backup"),
            "compact": self.db.compact,
            "verify": functools.partial(skipstone.verify, self.dir / "db"),
            "repair": functools.partial(skipstone.repair, self.damaged_copy()),
            "load": self.start_load().commit,
        }

    def assert_nothing_was_done(self):
        self.assertEqual(self.db.stats()["compactions"], 0)
        self.assertEqual(list(self.dir.glob("backup/*")), [])
        self.assertEqual(dict(self.db.items()), self.entries)

    def test_each_reports_its_progress(self):
        for name, call in self.calls().items():
            with self.subTest(name):
                reports = []
                call(progress=lambda *report: reports.append(report))
                self.assertTrue(reports and all(0 <= done <= total for done, total in reports))
                self.assertEqual(reports, sorted(reports))
        self.assertEqual(len(self.db), 2 * len(self.entries))

    def test_an_exception_from_progress_ends_each(self):
        for name, call in self.calls().items():
            with self.subTest(name):
                self.assertRaisesRegex(TypeError, "progress must be callable", call, progress=7)
                self.assertRaises(LookupError, call, progress=fail)
        self.assert_nothing_was_done()
        skipstone.repair(self.dir / "copy")
        self.assertEqual(dict(self.open("copy").items()), self.entries)

    def test_ctrl_c_ends_each_before_its_work_is_done(self):
        loader = self.start_load()
        for call in (
            self.db.compact,
            functools.partial(self.db.backup, self.dir / "backup"),
            functools.partial(loader.__exit__, None, None, None),
        ):
            self.assertRaises(KeyboardInterrupt, call_with_ctrl_c_pending, call)
        self.assertEqual((loader.committed, loader.closed), (False, True))
        self.assertEqual(self.db.stats()["tables"], 0)
        self.assert_nothing_was_done()

    def test_a_load_says_whether_it_took_effect_whenever_ctrl_c_comes(self):
        for delay in (0.0001, 0.001, 0.003, 0.01, 0.03):
            self.db.delete_range(prefix=b"loaded")
            loader = self.start_load()
            with self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                loader.commit()
                while True:
                    time.sleep(0.001)
            self.assertEqual(len(self.db), len(self.entries) * (2 if loader.committed else 1))

    def test_progress_and_signal_handlers_may_read_but_not_change_or_close(self):
        def meddle(*_):
            self.assertEqual(len(db), len(self.entries))
            for change in changes:
                self.assertRaisesRegex(skipstone.InvalidError, "end that call first", change)
            other.add(b"reports")

        db, other, loader = self.db, self.open("other"), self.start_load()
        batch, transaction = db.batch(), db.transaction()
        batch[b"batch"] = transaction[b"transaction"] = b""
        changes = [db.close, db.flush, db.sync, db.compact, db.clear, db.loader]
        changes += [batch.commit, transaction.commit, loader.commit, lambda: db.add(b"n")]
        db.compact(progress=meddle)
        reports = other.add(b"reports", 0)
        signal.signal(signal.SIGINT, meddle)
        call_with_ctrl_c_pending(db.compact)
        changes.append(loader.close)
        loader.commit(progress=meddle)
        self.assertTrue(loader.committed)
        self.assertGreaterEqual(other.add(b"reports", 0), max(reports, 1) + 2)
        batch.commit()
        self.assertIn(b"batch", db)

    def test_progress_may_drop_a_snapshot_while_another_thread_closes(self):
        def drop(done, total):
            if snapshots:
                closer.start()
                while not self.db.closed:
                    time.sleep(0.001)
                snapshots.clear()

        snapshots, closer = [self.db.snapshot()], threading.Thread(target=self.db.close)
        self.db.compact(progress=drop)
        closer.join()
        self.assertEqual(dict(self.open("db").items()), self.entries)

    def test_an_incremental_backup_links_the_tables_that_it_shares(self):
        self.db.compact()
        self.db.backup(self.dir / "near", since=None)
        shutil.copytree(self.dir / "near", self.dir / "first")  # shares no file with the database
        self.db[b"new"] = b""
        self.db.backup(self.dir / "second", since=self.dir / "first")
        self.assertEqual({path.stat().st_nlink for path in self.dir.glob("first/*.table")}, {2})
        skipstone.destroy(self.dir / "first")
        self.assertEqual(self.open("second"), self.db)
        third = functools.partial(self.db.backup, self.dir / "third")
        self.assertRaises(skipstone.NoDatabaseError, third, since=self.dir / "first")
        self.assertRaises(TypeError, third, since=7)
        self.assertEqual(list(self.dir.glob("third/*")), [])

    def test_an_open_waits_for_the_lock(self):
        self.assertRaises(skipstone.LockedError, self.open, "db", wait=0.01)
        self.assertRaises(LookupError, self.open, "db", wait=math.inf, progress=fail)
        db = self.open("db", wait=60, progress=lambda *_: self.db.close())
        self.assertEqual(len(db), len(self.entries))

    def test_ctrl_c_ends_a_wait_for_the_lock(self):
        for call in (skipstone.open, skipstone.repair):
            with self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.02)
                call(self.dir / "db", wait=None)

    def test_a_bad_wait_creates_nothing(self):
        for wait in (-1, math.nan):
            self.assertRaisesRegex(skipstone.InvalidError, "wait", self.open, "new", wait=wait)
        self.assertRaises(TypeError, self.open, "new", wait="1")
        self.assertRaises(TypeError, self.open, "new", progress="bar")
        self.assertFalse((self.dir / "new").exists())

    def test_exit_while_a_daemon_is_in_a_long_call(self):
        printed = self.run_program(
            """
            waiting = threading.Event()
            options = {"wait": None, "progress": lambda *_: waiting.set()}
            threading.Thread(target=lambda: skipstone.open("db", **options), daemon=True).start()
            print(waiting.wait())
            """
        )
        self.assertEqual(printed, "True\n")
