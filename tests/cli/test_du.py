"""du."""

import collections
import json
import random
import unittest

from harness import CommandTest, bytes_of, files_of


def prefix_of(key, separator, depth):
    return b"".join(part + separator for part in key.split(separator, depth)[:-1])


class Du(CommandTest):
    def rows(self, *flags):
        rows = [json.loads(line) for line in self.output("du", "db", "--json", *flags).splitlines()]
        by_prefix = {bytes_of(row["prefix"]): row for row in rows}
        self.assertEqual(len(by_prefix), len(rows))
        return by_prefix

    def keys(self, *flags):
        return {prefix: row["keys"] for prefix, row in self.rows(*flags).items()}

    def test_each_key_counts_once_under_its_prefix(self):
        noise = random.Random(4)
        letters = [b"/", b"\0", b"\t", b"\xff", b"!", b"a", "é".encode()]
        keys = {b"".join(noise.choices(letters, k=noise.randrange(7))) for _ in range(2000)}
        self.fill("db", dict.fromkeys(keys, b"v"))
        for separator, depth, flags in [
            (b"/", 1, []),
            (b"/", 2, ["--depth", "2"]),
            (b"/", 99, ["--depth", "18446744073709551615", "--hex"]),
            (b"\t", 1, ["--separator", "tab"]),
            (b"\0", 3, ["--separator", "\\x00", "--depth", "3"]),
            (b"\xff", 2, ["--separator", "ff", "--hex", "--depth", "2"]),
            ("é".encode(), 2, ["--separator", "é".encode(), "--depth", "2"]),
        ]:
            with self.subTest(flags):
                expected = collections.Counter(prefix_of(key, separator, depth) for key in keys)
                self.assertEqual(self.keys(*flags), expected)

    def test_only_live_keys_count_also_beside_a_writer(self):
        self.fill("db", dict.fromkeys([b"a/1", b"a/2", b"b/1", b"c/1", b"c/2"], b"v"))
        self.run_command("put", "db", "a/1", "again")
        self.run_command("delete", "db", "--prefix", "b/")
        self.run_command("delete", "db", "c/2")
        self.run_command("put", "db", "d/1", "v", "--ttl", "0.001")
        self.wait_until(lambda: self.output("count", "db") == b"3\n")
        before = files_of(self.dir)
        self.assertEqual(self.keys(), {b"a/": 2, b"c/": 1})
        self.assertEqual(files_of(self.dir), before)
        with self.writer_holding("db"):
            self.assertEqual(self.keys(), {b"a/": 2, b"c/": 1})

    def test_bytes_follow_the_stored_size_and_large_values_are_not_read(self):
        noise = random.Random(5)
        shapes = {b"a": (500, 200), b"blob/": (20, 100_000), b"row/": (3000, 100), b"z": (500, 200)}
        self.fill("db", {start + b"%04d" % i: noise.randbytes(size)
                         for start, (count, size) in shapes.items() for i in range(count)})
        values = max((self.dir / "db").glob("*.table"), key=lambda path: path.stat().st_size)
        with open(values, "r+b") as table:
            table.seek(1_000_000)
            table.write(b"damage")
        self.run_command("scan", "db", status=3)
        rows = self.rows()
        for prefix, size in [(b"", 200_000), (b"blob/", 2_000_000), (b"row/", 300_000)]:
            self.assertAlmostEqual(rows[prefix]["bytes"] / size, 1.1, delta=0.2, msg=rows)

    def test_text_has_bytes_keys_and_the_escaped_prefix(self):
        self.fill("db", dict.fromkeys([b"a", b"b\n/1", b"b\n/2", b"c"], b"v"))
        self.assertRegex(self.output("du", "db"), rb"\A\d+\t2\tb\\n/\n\d+\t2\t\n\Z")
        self.assertRegex(self.output("du", "db", "--hex"), rb"\A\d+\t2\t620a2f\n")

    def test_keys_of_the_greatest_size_are_counted(self):
        self.fill("db", {b"a" * 2**20: b"v", b"b" * (2**20 - 1) + b"/": b"v"})
        self.assertEqual(sorted((len(prefix), keys) for prefix, keys in self.keys().items()),
                         [(0, 1), (2**20, 1)])

    def test_an_empty_database_has_no_lines_and_a_missing_one_is_an_error(self):
        self.assertIn("db", self.message("du", "db", status=3))
        self.assert_names()
        self.fill("db", {})
        self.assertEqual(self.output("du", "db"), b"")


if __name__ == "__main__":
    unittest.main()
