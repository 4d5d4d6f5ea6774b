"""Threads share every object, with or without a GIL."""

import itertools
import sys
import sysconfig
import unittest

import skipstone
from scratch import ScratchTest

FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))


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
