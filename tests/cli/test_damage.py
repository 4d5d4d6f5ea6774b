"""verify and repair."""

import re
import unittest

from harness import CommandTest, files_of, many_entries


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


if __name__ == "__main__":
    unittest.main()
