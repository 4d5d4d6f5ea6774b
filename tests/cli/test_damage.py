"""verify and repair."""

import json
import random
import re
import unittest

from harness import CommandTest, files_of, hex_lines, many_entries


class Damage(CommandTest):
    def setUp(self):
        super().setUp()
        self.original = many_entries()
        self.fill("db", self.original)

    def flip_a_bit(self):
        table = max(self.dir.glob("db/*.table"), key=lambda path: path.stat().st_size)
        data = bytearray(table.read_bytes())
        data[len(data) // 2] ^= 1
        table.write_bytes(data)
        return table.name

    def test_verify_passes_a_sound_database_beside_a_writer(self):
        with self.writer_holding("db"):
            self.assertIn("no damage", self.message("verify", "db"))

    def test_verify_names_the_file_and_offset_and_changes_nothing(self):
        table = self.flip_a_bit()
        before = files_of(self.dir)
        self.assertRegex(self.message("verify", "db", status=3), table + r".*offset \d+")
        self.assertEqual(files_of(self.dir), before)

    def test_damage_is_an_error_and_not_a_shorter_answer(self):
        table = self.flip_a_bit()
        self.assertIn(table, self.message("count", "db", status=3))
        self.assertIn(table.encode(), self.run_command("scan", "db", status=3).stderr)

    def test_repair_keeps_the_rest_and_reports_the_keys_at_risk(self):
        table = self.flip_a_bit()
        message = self.message("repair", "db", "--hex")
        first, last = map(bytes.fromhex,
                          re.search(r"at risk: '(\w*)' to '(\w*)'", message).groups())
        kept = self.entries("db")
        lost = self.original.keys() - kept.keys()
        self.assertTrue(0 < len(lost) < 100)
        self.assertTrue(all(first <= key <= last for key in lost))
        self.assertTrue(kept.items() <= self.original.items())
        self.assertTrue(list(self.dir.glob(f"db/damaged/*{table}*")))
        self.run_command("verify", "db")

    def test_verify_advises_a_repair_and_repair_does_not(self):
        for harm in (self.flip_a_bit, lambda: next(self.dir.glob("db/*.table")).unlink()):
            harm()
            self.assertIn("skipstone repair", self.message("verify", "db", status=3))
            message = self.message("repair", "db")
            self.assertRegex(message, r"\.table: .*(at offset \d+|is missing)\n")
            self.assertNotIn("skipstone repair", message)

    def test_repair_rebuilds_a_missing_manifest(self):
        for manifest in self.dir.glob("db/*manifest*"):
            manifest.unlink()
        self.assertIn("manifest", self.message("put", "db", "k", "v", status=3))
        self.run_command("repair", "db")
        self.assert_holds("db", self.original)

    def test_neither_creates_a_database(self):
        self.assertIn("absent", self.message("verify", "absent", status=3))
        self.assertIn("absent", self.message("repair", "absent", status=3))
        self.assert_names("db")


class DamagedLargeValue(CommandTest):
    def setUp(self):
        super().setUp()
        noise = random.Random(3)
        self.original = {key: noise.randbytes(200_000) for key in (b"a", b"b", b"c")}
        self.fill("db", self.original)
        self.run_command("compact", "db")
        part = self.original[b"b"][100_000:100_032]
        [self.table] = [path for path in self.dir.glob("db/*.table") if part in path.read_bytes()]
        self.table.write_bytes(self.table.read_bytes().replace(part, bytes(len(part))))

    def test_counting_and_listing_keys_do_not_read_it(self):
        self.assertEqual(self.output("count", "db"), b"3\n")
        self.assertEqual(self.output("scan", "db", "--keys"), b"a\nb\nc\n")
        self.assertEqual(self.output("scan", "db", "--keys", "--reverse"), b"c\nb\na\n")
        lines = self.output("scan", "db", "--keys", "--json").splitlines()
        self.assertEqual(list(map(json.loads, lines)), [{"key": key} for key in "abc"])

    def test_a_scan_prints_the_entries_before_it_and_then_fails(self):
        done = self.run_command("scan", "db", "--hex", status=3)
        self.assertEqual(done.stdout, hex_lines({b"a": self.original[b"a"]}))
        self.assertRegex(done.stderr.decode(), self.table.name + r".*offset \d+")

    def test_get_dump_and_verify_name_its_file(self):
        for words in (("get", "db", "b"), ("dump", "db"), ("verify", "db")):
            self.assertIn(self.table.name, self.message(*words, status=3))
        self.assertEqual(self.output("get", "db", "c", "--raw"), self.original[b"c"])

    def test_repair_loses_only_that_value_and_names_its_key(self):
        message = self.message("repair", "db")
        self.assertEqual(re.findall("at risk: (.*)", message), ["'b' to 'b'"])
        del self.original[b"b"]
        self.assert_holds("db", self.original)
        self.run_command("verify", "db")


if __name__ == "__main__":
    unittest.main()
