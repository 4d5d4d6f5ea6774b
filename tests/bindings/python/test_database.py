"""Each feature of a database, through the package."""

import array
import collections.abc
import errno
import inspect
import pickle
import random
import threading
import time

import skipstone
from scratch import ScratchTest


class Mappings(ScratchTest):
    def test_a_database_and_a_map_agree_with_a_dict(self):
        for mapping in (self.db, skipstone.Map()):
            self.assertIsInstance(mapping, collections.abc.MutableMapping)
            chance, model = random.Random(1), {}
            for _ in range(3000):
                key, value = bytes(chance.choices(b"ab\xff", k=chance.randrange(5))), b"%d" % _
                if chance.random() < 0.6:
                    mapping[key] = model[key] = value
                else:
                    self.assertEqual(mapping.pop(key, None), model.pop(key, None))
                if chance.random() < 0.05:
                    pairs = sorted(model.items())
                    within = [pair for pair in pairs if pair[0].startswith(key)]
                    self.assertEqual(list(mapping.items()), pairs)
                    self.assertEqual(list(mapping.scan(prefix=key, reverse=True)), within[::-1])
                    within = [name for name, _ in pairs if key <= name < key + b"b"]
                    self.assertEqual(list(mapping.scan_keys(key, key + b"b")), within)
            self.assertEqual((len(mapping), mapping), (len(model), model))
            mapping.clear()
            self.assertFalse(mapping)

    def test_any_bytes_like_object_serves_and_a_str_does_not(self):
        self.db[bytearray(b"key")] = array.array("B", [1, 2])
        self.assertEqual(self.db[memoryview(b"k-e-y")[::2]], b"\1\2")
        for mapping in (self.db, skipstone.Map()):
            with self.assertRaisesRegex(TypeError, "encode"):
                mapping["key"] = b""
            with self.assertRaisesRegex(TypeError, "encode"):
                mapping[b"key"] = ""
            self.assertRaises(TypeError, mapping.get, 7)
            self.assertRaises(KeyError, lambda: mapping[b"missing"])
            self.assertRaises(KeyError, mapping.__delitem__, b"missing")

    def test_a_map_navigates_and_is_pickled(self):
        entries = skipstone.Map({b"a": b"1", b"c": b"3"})
        found = [find(b"c") for find in (entries.lower, entries.floor, entries.higher)]
        self.assertEqual(found, [(b"a", b"1"), (b"c", b"3"), None])
        self.assertEqual(list(entries.view(b"b")), [b"c"])
        self.assertEqual(pickle.loads(pickle.dumps(entries)), entries)


class Features(ScratchTest):
    def test_a_block_commits_unless_it_raises(self):
        for begin in (self.db.batch, self.db.transaction, self.db.loader):
            self.db.clear()
            with self.assertRaises(ZeroDivisionError), begin() as writes:
                writes[b"lost"] = b"%d" % (1 / 0)
            with self.assertRaises(LookupError), begin() as writes:
                writes[b"lost"] = b""
                raise LookupError
            with begin() as writes:
                writes[b"kept"] = b""
                self.assertNotIn(b"kept", self.db)
            self.assertEqual(list(self.db), [b"kept"])

    def test_a_snapshot_stays_and_a_transaction_conflicts(self):
        self.db[b"key"] = b"old"
        with self.db.snapshot() as snapshot, self.assertRaises(skipstone.ConflictError):
            with self.db.transaction() as transaction:
                transaction[b"copy"] = transaction[b"key"]
                self.db[b"key"] = b"new"
                self.assertEqual(dict(snapshot), {b"key": b"old"})
        self.assertEqual(self.db.get_many([b"key", b"copy"]), [b"new", None])

    def test_threads_that_retry_lose_no_increment(self):
        def count():
            for _ in range(200):
                while not self.db.compare_and_swap(b"n", old := self.db[b"n"], old + b"."):
                    pass

        self.db[b"n"] = b""
        threads = [threading.Thread(target=count) for _ in range(4)]
        for step in (threading.Thread.start, threading.Thread.join):
            for thread in threads:
                step(thread)
        self.assertEqual(len(self.db[b"n"]), 800)

    def test_threads_add_to_a_counter(self):
        sums = self.run_threads(lambda: [self.db.add(b"n") for _ in range(500)])
        self.assertEqual(sorted(sum(sums, [])), list(range(1, 2001)))
        with self.db.transaction() as change:
            self.assertEqual(change.add(b"n", -2005, sync=True), -5)
        self.assertEqual(self.db[b"n"], b"-5")

    def test_a_bad_addition_changes_nothing(self):
        entries = {b"text": b"1.5", b"full": b"%d" % (2**63 - 1), b"n": b"1"}
        self.db.update(entries)
        for arguments in ([b"text"], [b"full"], [b"n", 2**63], [b"n", -(2**63) - 1]):
            self.assertRaisesRegex(skipstone.InvalidError, "64 bits", self.db.add, *arguments)
        for arguments in (["n"], [b"n", 1.0], [b"n", "1"], [b"n", None], []):
            self.assertRaises(TypeError, self.db.add, *arguments)
        self.assertEqual(self.db, entries)

    def test_expiry_and_range_deletes(self):
        self.db.update({b"a1": b"", b"a2": b"", b"b": b""})
        self.db.put(b"later", b"", ttl=3600)
        self.db.put(b"soon", b"", ttl=0.001)
        self.assertAlmostEqual(self.db.expiry(b"later"), time.time() + 3600, delta=600)
        self.db.delete_range(prefix=b"a")
        while b"soon" in self.db:
            time.sleep(0.001)
        self.assertEqual(list(self.db), [b"b", b"later"])
        self.assertRaises(ValueError, self.db.put, b"", b"", ttl=0)
        self.assertRaises(ValueError, self.db.delete_range)

    def test_a_reader_refreshes_and_a_backup_opens(self):
        reader = self.open("db", read_only=True)
        self.db[b"key"] = b"value"
        self.db.backup(self.dir / "backup")
        self.assertNotIn(b"key", reader)
        reader.refresh()
        self.assertEqual((reader[b"key"], self.open("backup")[b"key"]), (b"value", b"value"))
        self.db.compact()
        self.assertEqual((self.db.stats()["table_keys"], self.db.estimate().keys), (1, 1))

    def test_each_failure_has_its_exception(self):
        reader = self.open("db", read_only=True)
        self.assertRaises(skipstone.ReadOnlyError, reader.put, b"", b"")
        self.assertRaises(skipstone.LockedError, self.open, "db")
        self.assertRaises(skipstone.NoDatabaseError, self.open, "none", create=False)
        self.assertRaises(skipstone.ExistsError, self.db.backup, self.dir)
        self.assertRaises(skipstone.InvalidError, self.db.put, bytes(2 << 20), b"")
        self.db[b"key"] = b"value"
        self.db.close()
        self.assertRaises(skipstone.ClosedError, self.db.get, b"key")
        (self.dir / "db/skipstone.manifest").write_bytes(b"spoiled")
        self.assertRaises(skipstone.CorruptError, self.open, "db")
        self.assertTrue(skipstone.verify(self.dir / "db") and skipstone.repair(self.dir / "db"))
        self.assertEqual(dict(self.open("db")), {b"key": b"value"})

    def test_a_flag_of_dbm_is_refused(self):
        for flag in ("r", "w", "c", "n", b"r"):
            self.assertRaisesRegex(TypeError, "read_only", skipstone.open, self.dir / "new", flag)
        self.assertRaises(skipstone.NoDatabaseError, skipstone.open, self.dir / "new", 0)
        self.assertFalse((self.dir / "new").exists())
        skipstone.open(self.dir / "new", 1).close()

    def test_a_storage_error_has_its_errno(self):
        (self.dir / "loop").symlink_to("loop")
        with self.assertRaisesRegex(skipstone.StorageError, "^[^[]*loop") as caught:
            self.db.backup(self.dir / "loop/backup")
        for error in (caught.exception, pickle.loads(pickle.dumps(caught.exception))):
            self.assertEqual((error.errno, str(error)), (errno.ELOOP, str(caught.exception)))

    def test_a_conflict_names_its_key(self):
        with self.assertRaises(skipstone.ConflictError) as caught, self.db.transaction() as change:
            change.get_many([b"quiet", b"busy"])
            self.db[b"busy"] = b""
        self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).key, b"busy")

    def test_help_covers_every_public_name(self):
        for name in skipstone.__all__:
            thing = getattr(skipstone, name)
            self.assertTrue(inspect.getdoc(thing), name)
            for method, member in inspect.getmembers(thing, callable):
                self.assertTrue(method[0] == "_" or inspect.getdoc(member), f"{name}.{method}")


class Feeds(ScratchTest):
    def test_a_copy_follows_a_snapshot_and_then_commits(self):
        self.db[b"first"] = b"1"
        feed, copy = self.open("db", read_only=True).feed(), self.open("copy")
        copy[b"stale"] = b""
        self.assertEqual(copy.applied(), (None, True))
        self.assertRaises(skipstone.GapError, feed.read)
        snapshot, position = feed.snapshot()
        with snapshot, copy.loader() as loader:
            for key, value in snapshot.items():
                loader.put(key, value, expiry=snapshot.expiry(key))
            loader.replace(position)
        self.assertIsNone(feed.read(0.01))
        with self.db.batch() as batch:
            batch.put(b"a", b"", expiry=4e9 + 0.123)
            batch.delete(b"b")
            batch.delete_range(b"e", b"g")
        commit = next(iter(feed))
        writes = [(b"a", b"", 4e9 + 0.123), (b"b",), (b"e", b"g", None)]
        self.assertEqual(commit.writes, writes)
        copy.apply(commit)
        self.assertEqual((copy, copy.applied()), (self.db, (commit.position, False)))
        self.assertEqual(copy.expiry(b"a"), self.db.expiry(b"a"))
        self.assertIsNone(self.db.feed(commit.position).read())
        self.assertRaises(skipstone.InvalidError, copy.feed, commit.position)
        self.assertRaises(TypeError, self.db.feed, 7)

    def test_a_waiting_feed_lets_other_threads_write_and_close(self):
        feed = self.db.feed()
        feed.snapshot()
        threading.Timer(0.05, self.db.put, (b"key", b"value")).start()
        self.assertEqual(feed.read(None).writes, [skipstone.Put(b"key", b"value")])
        closer = threading.Timer(0.05, self.db.close)
        closer.start()
        self.assertRaises(skipstone.ClosedError, feed.read, None)
        closer.join()
