"""Pages of a scan, and views under a prefix."""

import itertools
import random

import skipstone
from scratch import ScratchTest


def random_key(chance):
    return bytes(chance.choices(b"\0a\xff", k=chance.randrange(4)))


class Pages(ScratchTest):
    def test_any_page_agrees_with_a_sorted_list(self):
        chance = random.Random(1)
        model = {random_key(chance): b"%d" % n for n in range(40)}
        self.db.update(model)
        outer = self.open("outer")
        outer.update({b"p\xfe": b"", b"q": b""})
        outer.prefixed(b"p").prefixed(b"\xff").update(model)
        readers = [self.db, self.db.snapshot(), self.db.transaction(), skipstone.Map(model)]
        readers += [outer.prefixed(b"p\xff"), outer.snapshot().prefixed(b"p\xff")]
        for _ in range(1000):
            start, stop, prefix, after = (chance.choice([None, random_key(chance)]) for _ in "1234")
            if prefix is not None:
                start = stop = None
            reverse, limit = chance.random() < 0.5, chance.choice([None, 0, 1, 2, 5, 2**70])
            keys = [
                key
                for key in sorted(model, reverse=reverse)
                if key.startswith(prefix or b"")
                and (start or b"") <= key
                and (stop is None or key < stop)
                and (after is None or (key < after if reverse else key > after))
            ][:limit]
            page = {"prefix": prefix, "reverse": reverse, "after": after, "limit": limit}
            for reader in readers:
                self.assertEqual(list(reader.scan_keys(start, stop, **page)), keys)
                pairs = list(reader.scan(start, stop, **page))
                self.assertEqual(pairs, [(key, model[key]) for key in keys])

    def test_paging_passes_keys_of_the_greatest_size(self):
        keys = [b"a" * 2**20, b"b", b"\xff" * 2**20]
        self.db.update(dict.fromkeys(keys, b""))
        pages = [list(self.db.scan_keys(after=key, limit=1)) for key in [None, *keys]]
        self.assertTrue(pages == [keys[:1], keys[1:2], keys[2:], []])

    def test_a_transaction_has_read_only_its_page(self):
        self.db.update({b"a": b"", b"b": b"", b"c": b""})
        with self.db.transaction() as change:
            change[b"z"] = b"".join(change.scan_keys(limit=2))
            self.db[b"c"] = b"changed"
        self.assertEqual(self.db[b"z"], b"ab")

    def test_bad_input_is_refused_at_the_call(self):
        readers = [self.db, self.db.prefixed(b"p"), skipstone.Map()]
        for reader in readers:
            self.assertRaisesRegex(skipstone.InvalidError, "limit", reader.scan, limit=-1)
            self.assertRaises(TypeError, reader.scan, limit=1.5)
            self.assertRaisesRegex(TypeError, "after.*encode", reader.scan, after="key")
            self.assertRaisesRegex(TypeError, "after", reader.scan, after=3)
            self.assertRaises(skipstone.InvalidError, reader.scan, b"a", prefix=b"a", limit=1)
        for reader, prefix in itertools.product(readers[:2], ["p", 3, None]):
            self.assertRaisesRegex(TypeError, "prefix", reader.prefixed, prefix)


class Prefixes(ScratchTest):
    def test_every_call_stays_under_the_prefix(self):
        outside = {b"p": b"before", b"p0": b"after"}
        self.db.update(outside)
        view = self.db.prefixed(bytearray(b"p/"))
        view[b"a"] = b"1"
        view.put(b"b", b"2", ttl=3600, sync=True)
        self.assertEqual(view.add(b"a", 2), 3)
        self.assertTrue(view.compare_and_swap(b"c", None, b"4"))
        self.assertEqual(self.db, {**outside, b"p/a": b"3", b"p/b": b"2", b"p/c": b"4"})
        self.assertEqual(view.get_many([b"a", b"p"], b""), [b"3", b""])
        self.assertEqual((len(view), b"a" in view, b"p" in view), (3, True, False))
        self.assertEqual(view.expiry(b"b"), self.db.expiry(b"p/b"))
        self.assertEqual(view.popitem(last=True), (b"c", b"4"))
        view.delete_range(b"b")
        self.assertEqual(view, {b"a": b"3"})
        del view[b"a"]
        for call in (view.__getitem__, view.__delitem__, view.expiry, view.pop):
            self.assertRaisesRegex(KeyError, "^b'a'$", call, b"a")
        view.update({b"": b"", b"d": b"", b"\xff": b""})
        view.delete(b"d")
        self.assertRaises(skipstone.InvalidError, view.delete_range)
        self.assertRaisesRegex(TypeError, "encode", view.put, "key", b"")
        self.assertEqual(list(view), [b"", b"\xff"])
        view.clear()
        self.assertEqual(self.db, outside)
        self.db.close()
        self.assertRaises(skipstone.ClosedError, view.get, b"a")

    def test_one_type_stands_for_all_that_can_be_read(self):
        snapshot, change = self.db.snapshot(), self.db.transaction()
        for source in (self.db, snapshot, change):
            for reader in (source, source.prefixed(b"p")):
                self.assertIsInstance(reader, skipstone.Reader)
                self.assertEqual(isinstance(reader, skipstone.Writer), source is not snapshot)
