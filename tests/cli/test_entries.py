"""put, get, delete, scan, count, compact and stats."""

import unittest

from harness import CommandTest, files_of, many_entries

FRUIT = {b"apple": b"1", b"apricot": b"2", b"banana": b"3", b"cherry": b"4"}


class Entries(CommandTest):
    def test_get_prints_the_latest_value_unescaped(self):
        self.assertEqual(self.message("put", "db", "k", "old"), "")
        self.run_command("put", "db", "k", b"a\tb\\n\xff")
        self.assertEqual(self.output("get", "db", "k"), b"a\tb\\n\xff\n")

    def test_an_empty_value_is_not_a_missing_one(self):
        self.run_command("put", "db", "", "")
        self.assertEqual(self.output("get", "db", ""), b"\n")
        self.assertIn("'k' not found", self.message("get", "db", "k", status=1))

    def test_hex_applies_to_operands_ranges_and_output(self):
        self.run_command("put", "db", "00FF", "cafe00", "--hex")
        self.run_command("put", "db", "01", "", "--hex")
        self.assertEqual(self.output("get", "--hex", "db", "00ff"), b"cafe00\n")
        self.assertEqual(self.output("scan", "db", "--prefix", "00", "--hex"), b"00ff\tcafe00\n")
        self.run_command("delete", "db", "00ff", "--hex")
        self.assert_holds("db", {b"\x01": b""})

    def test_delete_succeeds_whether_or_not_the_key_is_there(self):
        self.fill("db", FRUIT)
        self.run_command("delete", "db", "apple")
        self.run_command("delete", "db", "apple")
        self.assertEqual(self.output("scan", "db", "--keys"), b"apricot\nbanana\ncherry\n")

    def test_scan_and_count_agree_on_ranges(self):
        self.fill("db", FRUIT)
        for flags, keys in [
            ([], b"apple apricot banana cherry"),
            (["--from", "apricot", "--to", "cherry"], b"apricot banana"),
            (["--from=b"], b"banana cherry"),
            (["--to", ""], b""),
            (["--from", "c", "--to", "a"], b""),
            (["--prefix", "ap"], b"apple apricot"),
            (["--prefix", ""], b"apple apricot banana cherry"),
        ]:
            with self.subTest(flags):
                self.assertEqual(self.output("scan", "db", "--keys", *flags).split(), keys.split())
                self.assertEqual(self.output("count", "db", *flags), b"%d\n" % len(keys.split()))

    def test_a_limit_counts_from_where_the_scan_starts(self):
        self.fill("db", FRUIT)
        self.assertEqual(self.output("scan", "db", "--to", "cherry", "--reverse", "--limit", "2"),
                         b"banana\t3\napricot\t2\n")
        self.assertEqual(self.output("scan", "db", "--limit", "0"), b"")

    def test_scan_escapes_control_bytes_and_all_that_is_not_utf8(self):
        valid = "é€😀".encode()
        overlong, surrogate, too_high = b"\xc0\xaf", b"\xed\xa0\x80", b"\xf4\x90\x80\x80"
        self.fill("db",
                  {b"\t\n\r\\\0\x1b\x7f": valid + overlong + surrogate + too_high + b"\xe2\x82"})
        self.assertEqual(self.output("scan", "db"),
                         rb"\t\n\r\\\x00\x1b\x7f" + b"\t" + valid +
                         rb"\xc0\xaf\xed\xa0\x80\xf4\x90\x80\x80\xe2\x82" + b"\n")

    def test_only_commands_that_add_entries_create_a_database(self):
        for words in [["get", "k"], ["delete", "k"], ["scan"], ["count"], ["compact"], ["stats"]]:
            with self.subTest(words):
                self.assertIn("absent.db",
                              self.message(words[0], "absent.db", *words[1:], status=3))
        self.assertIn("no/parent", self.message("put", "no/parent", "k", "v", status=3))
        self.assert_names()

    def test_readers_change_nothing_and_work_beside_a_writer(self):
        self.fill("db", FRUIT)
        before = files_of(self.dir)
        for words in [["get", "db", "apple"], ["scan", "db"], ["count", "db"], ["stats", "db"]]:
            self.run_command(*words)
        self.assertEqual(files_of(self.dir), before)
        with self.writer_holding("db"):
            self.assert_holds("db", FRUIT)
            self.assertIn("db", self.message("put", "db", "k", "v", status=3))

    def test_compact_drops_overwritten_entries(self):
        entries = many_entries()
        self.fill("db", entries)
        self.fill("db", entries)
        self.run_command("compact", "db")
        stats = self.stats("db")
        self.assertEqual((stats["runs"], stats["table_keys"]), (1, len(entries)))
        self.assertEqual(stats["table_bytes"],
                         sum(table.stat().st_size for table in self.dir.glob("db/*.table")))
        self.assertRegex(self.output("stats", "db").decode(),
                         r"(?s)memtables .*runs +1\n.*\(1\.\d MiB\).*compaction debt +0 B")
        self.assert_holds("db", entries)

    def test_stats_for_prometheus_are_those_of_json(self):
        name = 'odd "\\ \n\u00e9'
        self.fill(name, FRUIT)
        lines = self.output("stats", name, "--prometheus").decode("ascii").splitlines()
        label = r'{database="odd \"\\ %0A%C3%A9"}'
        stats = self.stats(name)
        self.assertEqual(lines[2::3], [f"skipstone_{key}{label} {stats[key]}" for key in stats])
        self.assertEqual(lines[1::3], [f"# TYPE skipstone_{key} gauge" for key in stats])
        self.assertIn("--json", self.message("stats", name, "--prometheus", "--json", status=2))

    def test_delete_takes_a_range(self):
        self.fill("db", FRUIT)
        self.run_command("delete", "db", "--prefix", "ap")
        self.run_command("delete", "db", "--from", "b", "--to", "cherry")
        self.assert_holds("db", {b"cherry": b"4"})

    def test_an_entry_with_a_ttl_expires(self):
        self.run_command("put", "db", "lasting", "1", "--ttl", "3600")
        self.run_command("put", "db", "fleeting", "2", "--ttl", "0.05")
        self.wait_until(lambda: self.entries("db") == {b"lasting": b"1"})
        self.run_command("get", "db", "fleeting", status=1)

    def test_compacting_a_prefix_frees_its_space_and_leaves_other_tables_alone(self):
        for prefix in ["keep/", "drop/"]:
            self.fill("db", {prefix.encode() + key: value for key, value in many_entries().items()})
            self.run_command("delete", "db", prefix + "key00000001")
            self.run_command("compact", "db", "--prefix", "absent/")  # which only flushes
        live = 2 * len(many_entries()) - 2
        for words, dead in [(["--prefix", "absent/"], 4), (["--prefix", "drop/"], 2), ([], 0)]:
            self.run_command("compact", "db", *words)
            self.assertEqual(self.stats("db")["table_keys"], live + dead, words)
        self.assertEqual(self.output("count", "db"), b"%d\n" % live)


if __name__ == "__main__":
    unittest.main()
