"""A large value is read only by the calls that return it."""

import random

import skipstone
from scratch import ScratchTest

KEYS = [b"a", b"b", b"c"]


class DamagedLargeValue(ScratchTest):
    """The value of b"b" is damaged, so any call that reads that value fails."""

    def setUp(self):
        super().setUp()
        noise = random.Random(1)
        self.values = {key: noise.randbytes(200_000) for key in KEYS}
        self.db.update(self.values)
        self.db.compact()
        self.db.close()
        part = self.values[b"b"][100_000:100_032]
        [self.table] = [path for path in self.dir.glob("db/*.table") if part in path.read_bytes()]
        self.table.write_bytes(self.table.read_bytes().replace(part, bytes(len(part))))
        self.db = self.open("db")

    def test_calls_on_keys_do_not_read_it(self):
        with self.db.snapshot() as snapshot, self.db.transaction() as transaction:
            for reader in (self.db, snapshot, transaction):
                self.assertIn(b"b", reader)
                self.assertIn(b"b", reader.keys())
                self.assertEqual(len(reader), 3)
                self.assertEqual(list(reader.keys()), KEYS)
                self.assertEqual(list(reversed(reader)), KEYS[::-1])
                self.assertEqual(list(reader.scan_keys(b"b")), KEYS[1:])
                self.assertIsNone(reader.expiry(b"b"))

    def test_it_can_be_deleted(self):
        del self.db[b"a"]
        self.assertTrue(self.db)
        del self.db[b"b"]
        self.assertEqual(dict(self.db), {b"c": self.values[b"c"]})

    def test_a_scan_gives_the_entries_before_it_and_then_fails(self):
        for reverse, first in ((False, b"a"), (True, b"c")):
            entries = self.db.scan(reverse=reverse)
            self.assertEqual(next(entries), (first, self.values[first]))
            for _ in range(2):
                self.assertRaisesRegex(skipstone.CorruptError, self.table.name, next, entries)
        self.assertRaises(skipstone.CorruptError, list, self.db.values())

    def test_a_get_of_it_fails(self):
        self.assertRaisesRegex(skipstone.CorruptError, self.table.name, self.db.get, b"b")
        self.assertRaises(skipstone.CorruptError, self.db.get_many, KEYS)
