"""dump and restore."""

import shutil
import subprocess
import unittest

from harness import CommandTest, awkward_entries, many_entries

HEADER = b"VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n"
DUMP = HEADER + b" 61\n 00ff\n 62\n \nDATA=END\n"
ENTRIES = {b"a": b"\0\xff", b"b": b""}


class Dump(CommandTest):
    def test_dump_prints_a_range_in_the_format_of_db_dump(self):
        self.fill("db", {**ENTRIES, b"c": b"3"})
        self.assertEqual(self.output("dump", "db", "--to", "c"), DUMP)
        self.assertEqual(self.output("dump", "db", "--prefix", "x"), HEADER + b"DATA=END\n")

    def test_any_bytes_round_trip_into_an_existing_database(self):
        self.fill("db", awkward_entries())
        self.fill("copy", {b"only here": b"kept", b"long": b"replaced"})
        self.run_command("restore", "copy", "-", stdin=self.output("dump", "db"))
        self.assert_holds("copy", {b"only here": b"kept", **awkward_entries()})

    def test_the_print_format_is_read(self):
        dump = b"VERSION=3\nformat=print\nHEADER=END\n a \\\\\n \\00\\ffn\nDATA=END"
        self.run_command("restore", "db", "-", stdin=dump)
        self.assert_holds("db", {b"a \\": b"\0\xffn"})

    def test_a_dump_redirected_on_windows_is_read(self):
        self.run_command("restore", "db", "-",
                         stdin=DUMP.decode().replace("\n", "\r\n").encode("utf-16"))
        self.assert_holds("db", ENTRIES)

    def test_a_dump_cut_anywhere_is_refused(self):
        for size in [*range(0, len(HEADER), 9), *range(len(HEADER), len(DUMP) - 1)]:
            with self.subTest(size):
                message = self.message("restore", "db", "-", stdin=DUMP[:size], status=2)
                self.assertIn("cut short" if size else "VERSION=3", message)
                self.assert_names()

    def test_what_cannot_be_restored_whole_is_refused(self):
        self.fill("db", {b"a": b"old"})
        for dump, cause in [
            (b"a\t1\n", "line 1: a dump begins with VERSION=3"),
            (b"\x1f\x8b\x08\0", "compressed"),
            (DUMP + DUMP, "line 10: a second database"),
            (DUMP + b" 63\n", "line 10: text follows DATA=END"),
            (DUMP.replace(b"type=btree", b"dupsort=1"), "line 3: 'dupsort=1' allows a key several"),
            (DUMP.replace(b"btree", b"recno"), "values without keys"),
            (DUMP.replace(b"bytevalue", b"base64"), "line 2: 'format=base64'"),
            (DUMP.replace(b"HEADER=END\n", b""), "line 4: ' 61' comes before HEADER=END"),
            (DUMP.replace(b" \n", b""), "line 8: expected a space and the last key's value"),
            (DUMP.replace(b"00ff", b"0ff"), "line 6: the value has an odd number"),
            (DUMP.replace(b"bytevalue", b"print").replace(b"61", b"a\\z"), "without -p"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.message("restore", "db", "-", stdin=dump, status=2))
        self.assert_holds("db", {b"a": b"old"})

    def test_dump_says_that_expiry_times_are_left_out(self):
        self.run_command("put", "db", "k", "v", "--ttl", "3600")
        done = self.run_command("dump", "db")
        self.assertIn(b" 6b\n 76\n", done.stdout)
        self.assertIn(b"1 key will not expire", done.stderr)

    @unittest.skipUnless(shutil.which("mdb_load"), "needs the lmdb-utils package")
    def test_data_moves_to_lmdb_and_back(self):
        awkward = {key: value for key, value in awkward_entries().items() if key}
        for name, entries in {
            "small": ENTRIES,
            "awkward": awkward,
            "past-the-default-map": many_entries(),
            "half-empty-pages": {b"%d" % i: bytes(2040) for i in range(62)},
        }.items():
            with self.subTest(name):
                self.fill(name, entries)
                lmdb = self.dir / f"{name}.mdb"
                loaded = subprocess.run(["mdb_load", "-n", lmdb], input=self.output("dump", name),
                                        capture_output=True)
                self.assertEqual((loaded.returncode, loaded.stderr), (0, b""))
                dump = subprocess.check_output(["mdb_dump", "-n", lmdb])
                self.run_command("restore", f"{name}.back", "-", stdin=dump)
                self.assert_holds(f"{name}.back", entries)
        dump = subprocess.check_output(["mdb_dump", "-n", "-p", self.dir / "small.mdb"])
        self.run_command("restore", "printed", "-", stdin=dump)
        self.assert_holds("printed", ENTRIES)


if __name__ == "__main__":
    unittest.main()
