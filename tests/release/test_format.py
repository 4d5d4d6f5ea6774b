"""docs/format.md describes the stored fixture, and what the library writes today."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from read_format import Damage, Database, Write, listing, read_batch

FIXTURE = Path(__file__).parent / "format-1"
FIXTURE_2 = Path(__file__).parent / "format-2"
FIXTURE_3 = Path(__file__).parent / "format-3"
FAR_FUTURE = 1700000000000 + 1000 * 365 * 24 * 3600 * 1000

RECORDS_OF_FORMAT_3 = {
    "codebook",
    "narrow coded block",
    "wide coded block",
    "form 0",
    "form 1",
    "form 2",
    "plain block beside a codebook",
    "index levels: 2",
    "flag 1",
    "flag 2",
    "coded bulk load",
    "two codebooks",
}

RECORDS_OF_A_BUSY_DATABASE = {"appended record", "repeat", "survey", "end marker"}

RECORDS_OF_LARGE_VALUES = {
    "flag 4",
    "flag 8",
    "plain first chunk",
    "plain later chunk",
    "compressed first chunk",
    "compressed later chunk",
    "reference: tag 1",
    "reference: tag 2",
    "reference in an older revision",
    "several reference lists",
    "garbage",
    "large value with a long key",
    "bulk load",
}


def large_value(number):
    """The newest value of a key of the database `large`, as in records.h."""
    first = 32 * number + (16 if number in (2, 4, 5) else 0)
    size = (128 << 10) + 5 if number == 1 else 8 << 10
    return bytes((first + i // 1024) % 256 for i in range(size))


class Format(unittest.TestCase):
    def setUp(self):
        self.scratch = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.scratch)

    def make(self, program):
        command = [*os.environ.get("EMULATOR", "").split(), os.environ[program]]
        subprocess.run(command, cwd=self.scratch, check=True)

    def expect_readable(self, fixture):
        self.assertEqual(listing(Database(fixture / "db")), (fixture / "contents.txt").read_text())
        self.assertEqual(
            read_batch((fixture / "batch").read_bytes()),
            [
                Write(1, b"a", b"1"),
                Write(2, b"b", b"2", FAR_FUTURE),
                Write(0, b"c"),
                Write(3, b"d"),
                Write(4, b"e", b"f"),
                Write(5, b"", b"0"),
                Write(6, b"x", b""),
            ],
        )

    def test_the_page_is_enough_to_read_the_fixture(self):
        self.expect_readable(FIXTURE)
        self.expect_readable(FIXTURE_2)
        self.expect_readable(FIXTURE_3)

    def test_the_page_is_enough_to_read_what_is_written_today(self):
        self.make("MAKE_FIXTURE")
        self.expect_readable(self.scratch)
        self.assertNotEqual(Database(self.scratch / "db").identity, 0)

    def test_the_page_is_enough_to_read_the_coded_tables_that_are_written_today(self):
        self.make("MAKE_CODED")
        today, stored = Database(self.scratch / "coded"), Database(FIXTURE_3 / "coded")
        self.assertEqual(RECORDS_OF_FORMAT_3 - today.seen, set())
        entries = list(today.entries(0))
        self.assertEqual([e.key for e in entries], [b"record-%05d" % i for i in range(14000)])
        self.assertTrue(entries == list(stored.entries(0)))
        # The first records are those that release 1.1.0 stored, but for edits and noise.
        packed = list(Database(FIXTURE_2 / "packed").entries(0))
        for i in range(1, 5000, 4):
            self.assertEqual(entries[i].value, packed[i].value)

    def test_the_page_is_enough_to_read_large_values(self):
        self.make("MAKE_CODED")
        keys = [b"large-%d" % number for number in range(7)] + [b"large-7".ljust(300)]
        expected = [(key, large_value(number)) for number, key in enumerate(keys)]
        for directory in (FIXTURE_3, self.scratch):
            with self.subTest(directory):
                database = Database(directory / "large")
                self.assertEqual(RECORDS_OF_LARGE_VALUES - database.seen, set())
                self.assertTrue([(e.key, e.value) for e in database.entries(0)] == expected)

    def test_the_page_is_enough_to_read_a_busy_database_after_a_crash(self):
        self.make("MAKE_CODED")
        live = [number for number in range(2400) if not 2000 <= number < 2040]
        expected = [(b"record-%04d" % number, (b"%04d" % number) * 50) for number in live]
        for directory in (FIXTURE_3, self.scratch):
            with self.subTest(directory):
                database = Database(directory / "busy")
                self.assertTrue([(e.key, e.value) for e in database.entries(0)] == expected)
        self.assertEqual(RECORDS_OF_A_BUSY_DATABASE - Database(FIXTURE_3 / "busy").seen, set())

    def test_the_fixture_holds_every_kind_of_record(self):
        wanted = {"plain block", "compressed block", "filter", "several revisions", "bulk load"}
        wanted |= {f"run {run}" for run in range(4)}
        wanted |= {f"table: tag {tag}" for tag in (0, 1, 2, 4, 5, 6, 7)}
        wanted |= {f"{log} log: tag {tag}" for log in ("sealed", "unsealed") for tag in range(7)}
        self.assertEqual(wanted - Database(FIXTURE / "db").seen, set())
        packed = Database(FIXTURE_2 / "packed")
        wanted |= {"dictionary", "kept log", "position in the manifest", "position in a log"}
        self.assertEqual(wanted - Database(FIXTURE_2 / "db").seen - packed.seen, set())
        self.assertIn("run 2", packed.seen)  # its compaction is not done
        self.assertEqual(len(list(packed.entries(0))), 5000)
        wanted = wanted - {"dictionary"} | RECORDS_OF_FORMAT_3
        seen = Database(FIXTURE_3 / "db").seen | Database(FIXTURE_3 / "coded").seen
        self.assertEqual(wanted - seen, set())

    def test_the_reader_notices_a_flipped_bit_in_any_file(self):
        copy = shutil.copytree(FIXTURE / "db", self.scratch / "db")
        for file in copy.iterdir():
            intact = file.read_bytes()
            if len(intact) > 60:
                file.write_bytes(intact[:60] + bytes([intact[60] ^ 1]) + intact[61:])
                with self.subTest(file.name), self.assertRaises(Damage):
                    Database(copy)
                file.write_bytes(intact)


if __name__ == "__main__":
    unittest.main()
