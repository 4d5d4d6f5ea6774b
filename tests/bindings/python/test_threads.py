"""Threads share every object, with or without a GIL."""

import itertools
import sys
import threading
import time
import unittest

import skipstone
from scratch import FREE_THREADED, ScratchTest


class Sharing(ScratchTest):
    @unittest.skipUnless(FREE_THREADED, "needs free-threaded Python")
    def test_the_import_leaves_the_gil_off(self):
        self.assertFalse(sys._is_gil_enabled())

    def test_a_shared_iterator_gives_each_entry_to_one_thread(self):
        entries = {b"%05d" % n: b"%d" % n for n in range(20_000)}
        self.db.update(entries)
        for mapping in (self.db, self.db.transaction(), skipstone.Map(entries)):
            shared = mapping.scan()
            parts = self.run_threads(lambda: [entry for entry in shared])
            self.assertEqual(sorted(itertools.chain(*parts)), list(entries.items()))

    def test_a_shared_batch_transaction_or_loader_loses_no_write(self):
        def write():
            for key in keys:
                writes[key] = b""

        for begin in (self.db.batch, self.db.transaction, self.db.loader):
            self.db.clear()
            keys = iter(skipstone.Map((b"%d" % n, b"") for n in range(5000)))
            with begin() as writes:
                self.run_threads(write)
            self.assertEqual(len(self.db), 5000)

    def test_handles_that_threads_make_and_drop_are_all_released(self):
        def churn():
            for _ in range(1000):
                self.db.snapshot().scan(), self.db.transaction(), skipstone.Budget(8 << 20)

        self.run_threads(churn)
        self.assertEqual(self.db.stats()["snapshots"], 0)


@unittest.skipIf(FREE_THREADED, "needs a GIL")
class BesideABusyThread(ScratchTest):
    """No thread is forced to give up the GIL here, so the other runs only if a call releases it."""

    def setUp(self):
        super().setUp()
        self.db[b"first"] = b""
        self.turns, self.done = 0, False
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1000)
        other = threading.Thread(target=self.take_turns)
        other.start()
        self.addCleanup(other.join)
        self.addCleanup(setattr, self, "done", True)

    def take_turns(self):
        while not self.done:
            self.turns += 1
            time.sleep(0)

    def count_interrupted(self, call, count):
        interrupted = 0
        for n in range(count):
            before = self.turns
            call(b"%d" % (n % 1000))
            interrupted += self.turns != before
        return interrupted

    def test_small_calls_keep_the_gil(self):
        def commit_batch(key):
            with db.batch() as batch:
                batch[key] = b"1"

        db = self.db
        calls = {
            "put": lambda key: db.put(key, b"1"),
            "get": db.get,
            "in": db.__contains__,
            "add": db.add,
            "swap": lambda key: db.compare_and_swap(key, db[key], b"2"),
            "batch": commit_batch,
            "del": lambda key: (db.__delitem__(key), db.put(key, b"")),
            "delete": db.delete,
        }
        for name, call in calls.items():
            with self.subTest(name):
                # A write does wait now and then, for the log to grow.
                self.assertLess(self.count_interrupted(call, 10_000), 20)

    def test_syncs_and_large_writes_release_it(self):
        def commit_batch(key):
            with self.db.batch() as batch:
                for _ in range(2000):
                    batch[key] = b""

        large = bytes(200_000)
        for call in (
            lambda key: self.db.put(key, b"", sync=True),
            lambda key: self.db.put(key, large),
            commit_batch,
        ):
            self.assertTrue(any(self.count_interrupted(call, 1) for _ in range(2000)))
