"""load, for the format that scan prints."""

import unittest

from harness import CommandTest, awkward_entries, hex_lines, many_entries


class Load(CommandTest):
    def test_any_bytes_round_trip_through_scan(self):
        self.fill("db", awkward_entries())
        self.run_command("load", "copy", "-", stdin=self.output("scan", "db"))
        self.assert_holds("copy", awkward_entries())

    def test_a_first_key_that_looks_like_a_byte_order_mark_round_trips(self):
        entries = {"\ufeffa".encode(): b"1", "\ufeffb".encode(): b"2"}
        self.fill("db", entries)
        self.run_command("load", "copy", "-", stdin=self.output("scan", "db"))
        self.assert_holds("copy", entries)

    def test_a_file_reads_the_same_however_it_was_saved(self):
        text = 'é\t "1" \n😀\t\\t\n'
        for name, data in {
            "crlf": text.replace("\n", "\r\n").encode(),
            "cr": text.replace("\n", "\r").encode(),
            "unended": text[:-1].encode(),
            "spaced": text.replace("\n", "\n\n  \n").encode(),
            **{encoding: ("\ufeff" + text).encode(encoding)
               for encoding in ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]},
        }.items():
            with self.subTest(name):
                self.run_command("load", name, "-", stdin=data)
                self.assert_holds(name, {"é".encode(): b' "1" ', "😀".encode(): b"\t"})

    def test_characters_and_line_endings_may_straddle_reads(self):
        for encoding, unit in [("utf-8", 1), ("utf-16le", 2)]:
            # Rows are one unit longer than a read, so each has the boundary at another place.
            padding = 2**16 // unit + 1 - len("a\t😀é\r\n".encode(encoding)) // unit
            value = "x" * padding + "😀é"
            rows = "".join(f"{key}\t{value}\r\n" for key in "abcdefghij")
            with self.subTest(encoding):
                words = ["load", encoding, "file", "--encoding", encoding]
                (self.dir / "file").write_bytes((rows + "bad").encode(encoding))
                self.assertIn("line 11: no tab", self.message(*words, status=2))
                (self.dir / "file").write_bytes(rows.encode(encoding))
                self.run_command(*words)
                self.assertEqual(set(self.entries(encoding).values()), {value.encode()})

    def test_the_last_letter_survives_an_encoding_that_holds_letters_back(self):
        self.run_command("load", "db", "-", "--encoding", "windows-1258", stdin=b"k\tva")
        self.assert_holds("db", {b"k": b"va"})

    def test_a_later_row_wins_and_the_summary_counts_rows(self):
        for db, filler in [("small", {}), ("large", many_entries())]:
            with self.subTest(db):
                rows = b"6b\t31\n" + hex_lines(filler) + b"6b\t32\n"
                summary = self.message("load", db, "-", "--hex", "--memtable-size", "256K",
                                       stdin=rows)
                self.assertEqual(summary, f"skipstone: loaded {len(filler) + 2} rows; "
                                          "1 row replaced an earlier one\n")
                self.assert_holds(db, {**filler, b"k": b"2"})

    def test_small_input_costs_no_table_and_large_input_no_log(self):
        self.fill("small", {b"k": b"v"})
        self.assertEqual(self.stats("small")["tables"], 0)
        self.fill("large", many_entries())
        self.assertEqual(self.stats("large")["table_keys"], len(many_entries()))

    def test_empty_input_makes_an_empty_database(self):
        self.assertIn("0 rows", self.message("load", "db", "-"))
        self.assert_holds("db", {})

    def test_a_bad_line_is_named_and_no_database_is_left(self):
        for line, flags, cause in [
            (b"key value", [], "no tab"),
            (b"a\tb\tc", [], "more than one tab"),
            (b"a\tC:\\dir", [], "the value has a backslash"),
            (b"a\\\tb", [], "the key has a backslash"),
            (b"a\t\\x4", [], "backslash"),
            (b"caf\xe9\t1", [], "--encoding"),
            (b"a\0\t\0b\0", [], "--encoding"),
            (b"a\t\x81", ["--encoding", "windows-1252"], "not valid windows-1252"),
            (b"6\t61", ["--hex"], "odd number"),
            (b"61\tzz", ["--hex"], "not a hex digit"),
            (b"k" * (2**20 + 1) + b"\tv", [], "the limit is 1048576"),
        ]:
            with self.subTest(line[:20]):
                message = self.message("load", "db", "-", *flags, stdin=b"61\t62\n" + line,
                                       status=2)
                self.assertIn("line 2: ", message)
                self.assertIn(cause, message)
                self.assert_names()

    def test_utf16_that_stops_within_a_character_is_refused(self):
        data = "a\tb\nc\td".encode("utf-16")[:-1]
        self.assertIn("line 2: not valid UTF-16",
                      self.message("load", "db", "-", stdin=data, status=2))

    def test_a_bad_line_at_the_end_of_large_input_changes_nothing(self):
        self.fill("db", {b"key00000001": b"old"})
        rows = hex_lines(many_entries()) + b"bad\n"
        self.run_command("load", "db", "-", "--hex", "--memtable-size", "256K", stdin=rows,
                         status=2)
        self.assert_holds("db", {b"key00000001": b"old"})
        self.assertEqual(len(list(self.dir.glob("db/*.table"))), self.stats("db")["tables"])

    def test_a_failed_load_keeps_a_directory_that_was_there(self):
        (self.dir / "db").mkdir()
        self.run_command("load", "db", "-", stdin=b"bad", status=2)
        self.assertEqual(list((self.dir / "db").iterdir()), [])

    def test_a_file_that_cannot_be_read_creates_nothing(self):
        self.assertIn("absent: cannot open", self.message("load", "db", "absent", status=2))
        self.assertIn("is a directory", self.message("load", "db", ".", status=2))
        self.assertIn("iconv -l", self.message("load", "db", "-", "--encoding", "x-y", status=2))
        self.assert_names()


if __name__ == "__main__":
    unittest.main()
