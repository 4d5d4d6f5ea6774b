"""A read-only database opens itself again in a forked child."""

import unittest

from scratch import FREE_THREADED, ScratchTest

IN_CHILD = """
            def in_child(work):
                if (child := os.fork()) == 0:
                    work()
                    sys.exit()
                assert os.waitpid(child, 0)[1] == 0
            def failure(call, *arguments):
                try:
                    call(*arguments)
                except skipstone.Error as error:
                    return type(error).__name__
"""


class Fork(ScratchTest):
    def setUp(self):
        super().setUp()
        self.db[b"p/key"] = b"value"
        self.db.flush()

    def printed_words(self, source):
        return self.run_program(IN_CHILD + source).split()

    def test_any_first_call_works_in_a_child_and_a_grandchild(self):
        words = self.printed_words(
            """
            budget = skipstone.Budget(8 << 20)
            db, second = (skipstone.open("db", read_only=True, budget=budget) for _ in "12")
            budget.close()
            view = db.prefixed(b"p/")
            os.chdir("/")
            calls = [len, list, lambda db: db.snapshot()[b"p/key"], lambda db: view[b"key"]]
            calls += [lambda db: db.feed().snapshot(), lambda db: db.refresh() is None]
            for call in calls:
                def work():
                    print(not db.closed and bool(call(db) and call(second)), flush=True)
                in_child(lambda: (work(), in_child(work)))
            """
        )
        self.assertEqual(words, ["True"] * 12)

    def test_a_child_sees_the_commits_made_before_its_first_call(self):
        words = self.printed_words(
            """
            writer, db = skipstone.open("other"), skipstone.open("other", read_only=True)
            writer[b"new"] = b""
            in_child(lambda: print(b"new" in db, failure(db.put, b"", b""), failure(len, writer)))
            print(b"new" in db)
            """
        )
        self.assertEqual(words, ["True", "ReadOnlyError", "ForkError", "False"])

    def test_what_was_made_from_it_stays_with_the_parent(self):
        words = self.printed_words(
            """
            db = skipstone.open("db", read_only=True, listener=print)
            snapshot, entries = db.snapshot(), db.scan()
            def work():
                print(len(db), failure(len, snapshot), failure(next, entries))
                db.close()
            in_child(work)
            in_child(lambda: (db.close(), print(db.closed, failure(len, db))))
            print(len(snapshot), len(list(entries)))
            """
        )
        self.assertEqual(words, "1 ForkError ForkError True ClosedError 1 1".split())

    def test_a_child_tries_again_while_the_database_is_missing(self):
        words = self.printed_words(
            """
            db = skipstone.open("db", read_only=True)
            def work():
                os.rename("db", "moved")
                print(failure(len, db))
                os.rename("moved", "db")
                print(len(db))
            in_child(work)
            """
        )
        self.assertEqual(words, ["NoDatabaseError", "1"])

    def test_a_child_that_was_forked_by_a_progress_function_can_close_it(self):
        words = self.printed_words(
            """
            db = skipstone.open("db", read_only=True)
            def fork(done, total):
                if os.fork() == 0:
                    print(len(db))
                else:
                    assert os.wait()[1] == 0
                raise LookupError
            try:
                db.backup("backup", progress=fork)
            except LookupError:
                db.close()
                print(db.closed)
            """
        )
        self.assertEqual(words, ["1", "True", "True"])

    @unittest.skipUnless(FREE_THREADED, "needs free-threaded Python")
    def test_a_child_does_not_inherit_a_lock_that_threads_contend_for(self):
        self.db.update({b"%d" % n: b"" for n in range(300)})
        words = self.printed_words(
            """
            import signal
            db, done = skipstone.open("db", read_only=True), False
            def read():
                while not done:
                    list(db.scan())
            for _ in range(6):
                threading.Thread(target=read).start()
            try:
                for _ in range(100):
                    in_child(lambda: (signal.alarm(60), print(len(db), flush=True), os._exit(0)))
            finally:
                done = True
            """
        )
        self.assertEqual(words, ["301"] * 100)

    def test_threads_race_to_open_it_after_a_fork_amid_calls(self):
        words = self.printed_words(
            """
            db = skipstone.open("db", read_only=True)
            feed = db.feed()
            feed.snapshot()
            waiter = threading.Thread(target=failure, args=[feed.read, None])
            waiter.start()
            def work():
                barrier, counts = threading.Barrier(4), []
                def read():
                    barrier.wait()
                    counts.append(len(db))
                threads = [threading.Thread(target=read) for _ in range(4)]
                for step in (threading.Thread.start, threading.Thread.join):
                    for thread in threads:
                        step(thread)
                db.close()
                print(sum(counts))
            for _ in range(5):
                in_child(work)
            db.close()
            """
        )
        self.assertEqual(words, ["4"] * 5)
