"""transact() runs a function until its transaction commits."""

import threading

import skipstone
from scratch import ScratchTest


class Transact(ScratchTest):
    def test_it_returns_the_result_of_the_attempt_that_committed(self):
        def copy(change):
            attempts.append(change)
            change[b"copy"] = change.get(b"n", b"0")
            if len(attempts) < 3:
                self.db.add(b"n")
            return len(attempts)

        attempts = []
        self.assertEqual(self.db.transact(copy, sync=True), 3)
        self.assertEqual(self.db[b"copy"], b"2")
        for change in attempts:
            self.assertIsInstance(change, skipstone.Transaction)
            self.assertRaises(skipstone.ClosedError, change.get, b"n")

    def test_an_exception_ends_it_and_nothing_is_written(self):
        def fail(change):
            change[b"lost"] = b""
            raise errors.pop()

        for error in (LookupError, KeyboardInterrupt, skipstone.ConflictError):
            errors = [error]
            self.assertRaises(error, self.db.transact, fail)
        self.assertEqual((len(self.db), self.db.stats()["snapshots"]), (0, 0))

    def test_it_commits_beside_a_writer_that_always_conflicts(self):
        def migrate(change):
            writers.append(threading.Thread(target=self.db.add, args=[b"n"]))
            change[b"copy"] = change.get(b"n", b"0")
            writers[-1].start()
            writers[-1].join(None if len(writers) <= 3 else 0.05)

        writers = []
        self.db.transact(migrate)
        writers[-1].join()
        self.assertEqual((self.db[b"copy"], self.db[b"n"]), (b"3", b"4"))

    def test_a_write_to_the_database_under_the_hold_is_an_error(self):
        with self.assertRaisesRegex(skipstone.InvalidError, "holding"):
            self.db.transact(lambda change: (change.get(b"n"), self.db.add(b"n")))
        self.assertEqual(self.db.add(b"n"), 4)

    def test_threads_lose_no_update(self):
        def append(change):
            change[b"n"] = change.get(b"n", b"") + b"."

        self.run_threads(lambda: [self.db.transact(append) for _ in range(200)])
        self.assertEqual(len(self.db[b"n"]), 800)

    def test_the_function_can_neither_commit_nor_close(self):
        def meddle(change):
            for call in (change.commit, change.close, change.__enter__, self.db.close):
                self.assertRaises(skipstone.InvalidError, call)
            change[b"key"] = b"value"
            return change.scan()

        self.assertEqual(list(self.db.transact(meddle)), [(b"key", b"value")])
        self.assertEqual(self.db[b"key"], b"value")

    def test_bad_input_changes_nothing(self):
        async def write(change):
            change[b"lost"] = b""

        self.assertRaisesRegex(TypeError, "callable", self.db.transact, None)
        self.assertRaisesRegex(TypeError, "async", self.db.transact, write)
        self.assertRaises(skipstone.ReadOnlyError, self.open("db", read_only=True).transact, len)
        self.assertFalse(self.db)

    def test_a_close_by_another_thread_ends_the_function(self):
        def write(change):
            closer.start()
            while True:
                change[b"lost"] = b""

        closer = threading.Thread(target=self.db.close)
        self.assertRaises(skipstone.ClosedError, self.db.transact, write)
        closer.join()
        self.assertFalse(self.open("db"))
