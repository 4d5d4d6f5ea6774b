"""Values from files, raw values, JSON lines and waiting for the lock."""

import json
import shutil
import time
import unittest

from harness import PATIENCE_SECONDS, ROOT, CommandTest, awkward_entries


def bytes_of(member):
    return member.encode() if isinstance(member, str) else bytes.fromhex(member["hex"])


class Scripting(CommandTest):
    def test_any_file_round_trips_as_a_value(self):
        for data in [b"", b"\xef\xbb\xbftext\r\n", bytes(range(256)) * 1000]:
            (self.dir / "file").write_bytes(data)
            self.run_command("put", "db", "a", "--file", "file")
            self.run_command("put", "db", "62", "--hex", "--file", "-", stdin=data)
            self.assertEqual(self.output("get", "db", "61", "--hex", "--raw"), data)
            self.assertEqual(self.output("get", "db", "b", "--raw"), data)

    def test_json_lines_lose_nothing(self):
        entries = {**awkward_entries(), "é\u202e\x9b😀".encode(): b'"\\\n\0'}
        self.fill("db", entries)
        for flags in [[], ["--hex"]]:
            lines = self.output("scan", "db", "--json", *flags).decode().splitlines()
            found = {bytes_of(row["key"]): bytes_of(row["value"]) for row in map(json.loads, lines)}
            self.assertEqual(found, entries)

    def test_json_gives_the_expiry(self):
        before = int(time.time() * 1000)
        self.run_command("put", "db", "k", "v", "--ttl", "1000")
        row = json.loads(self.output("scan", "db", "--json", "--keys"))
        self.assertEqual(list(row), ["key", "expiry_ms"])
        self.assertTrue(before <= row["expiry_ms"] - 1000_000 <= time.time() * 1000)

    def test_a_locked_database_names_its_holder_and_the_flag(self):
        with self.writer_holding("db") as writer:
            for words in [["put", "db", "k", "v"], ["repair", "db"], ["compact", "db"]]:
                self.assertRegex(self.message(*words, status=3), f"process {writer.pid}.*--wait")
            self.assertIn("longer", self.message("delete", "db", "k", "--wait", "0.05", status=3))

    def test_writers_that_wait_all_succeed(self):
        writers = [self.start("put", "db", f"k{i}", "v", "--wait", "60") for i in range(20)]
        for writer in writers:
            self.assertEqual(writer.communicate(timeout=PATIENCE_SECONDS), (b"", b""))
        self.assertEqual(self.output("count", "db"), b"20\n")

    def test_logs_that_a_program_keeps_for_a_feed_outlast_a_command(self):
        db = shutil.copytree(ROOT / "tests/release/format-2/packed", self.dir / "db")
        kept = set(db.glob("*.kept"))
        self.run_command("put", "db", "k", "v")
        self.run_command("compact", "db")
        self.assertLess(kept, set(db.glob("*.kept")))

    def test_a_file_is_no_database(self):
        (self.dir / "file").touch()
        for words in [["scan", "file"], ["verify", "file"], ["put", "file", "k", "v"]]:
            self.assertIn("a database is a directory", self.message(*words, status=3))


if __name__ == "__main__":
    unittest.main()
