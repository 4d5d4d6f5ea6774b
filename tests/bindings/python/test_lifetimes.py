"""No order of use crashes the process."""

import gc
import itertools
import random
import threading

import skipstone
from scratch import ScratchTest


def derive_all(db):
    db.update({b"%04d" % i: bytes(100) for i in range(20)})
    snapshot, transaction, feed = db.snapshot(), db.transaction(), db.feed()
    return [
        (snapshot, lambda it: it[b"0001"]),
        (transaction, lambda it: it.put(b"t", b"")),
        (db.batch(), lambda it: (it.put(b"b", b""), it.commit())),
        (db.loader(), lambda it: it.put(b"l", b"")),
        (db.scan(), lambda it: next(it, None)),
        (snapshot.scan(), lambda it: next(it, None)),
        (transaction.scan(), lambda it: next(it, None)),
        (feed, lambda it: (it.snapshot(), it.read())),
        (db, lambda it: (it.put(b"d", b""), it.get_many([b"d"]))),
    ]


class Lifetimes(ScratchTest):
    def test_use_close_and_collection_in_any_order(self):
        chance = random.Random(1)
        for _ in range(60):
            things = derive_all(skipstone.open(self.dir / "other"))
            while things:
                index, step = chance.randrange(len(things)), chance.random()
                if step < 0.2:
                    things[index][0].close()
                elif step < 0.5:
                    cycle = [things.pop(index)]
                    cycle.append(cycle)
                    del cycle
                    gc.collect(0)
                elif things[index][0].closed:
                    self.assertRaises(skipstone.ClosedError, things[index][1], things[index][0])
                else:
                    things[index][1](things[index][0])
            gc.collect()

    def test_a_close_while_threads_are_calling(self):
        def use(thing, call, begun):
            with self.assertRaises(skipstone.ClosedError):
                for count in itertools.count():
                    call(thing if count < 10 or not hasattr(thing, "__next__") else db.scan())
                    begun.release()
            ended.append(thing)

        for _ in range(10):
            db, begun, ended = self.open("other"), threading.Semaphore(0), []
            uses = [pair for pair in derive_all(db) if not isinstance(pair[0], skipstone.Loader)]
            threads = [threading.Thread(target=use, args=(*pair, begun)) for pair in 2 * uses]
            for thread in threads:
                thread.start()
            for _ in range(100):
                begun.acquire()
            db.close()
            for thread in threads:
                thread.join()
            self.assertEqual(len(ended), len(threads))

    def test_an_argument_that_closes_the_database(self):
        class Closing:
            def __bool__(_):
                self.db.close()
                return True

        self.assertRaises(skipstone.ClosedError, self.db.put, b"", b"", sync=Closing())

    def test_exit_with_everything_open_and_a_daemon_at_work(self):
        self.run_program(
            """
            db = skipstone.open("other")
            db[b"key"] = b"value"
            kept = db.scan(), db.snapshot(), db.transaction(), db.loader(), db.feed()
            def work():
                while True:
                    db[os.urandom(4)] = bytes(1000)
            threading.Thread(target=work, daemon=True).start()
            time.sleep(0.05)
            """
        )
        self.assertEqual(self.open("other")[b"key"], b"value")

    def test_a_forked_child_gets_an_exception_and_opens_its_own(self):
        printed = self.run_program(
            """
            db = skipstone.open("other")
            db[b"key"] = b"value"
            entries = db.scan()
            if os.fork() == 0:
                for call in (lambda: db[b"key"], lambda: next(entries), db.snapshot):
                    try:
                        call()
                    except skipstone.ForkError:
                        print("refused")
                db.close()
                print(dict(skipstone.open("other", read_only=True)))
                sys.exit()
            assert os.wait()[1] == 0
            db[b"more"] = b""
            print(list(entries))
            """
        )
        self.assertEqual(printed, "refused\n" * 3 + "{b'key': b'value'}\n[(b'key', b'value')]\n")
