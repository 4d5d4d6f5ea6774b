"""Values from files, raw values, JSON lines and waiting for the lock."""

import contextlib
import json
import pathlib
import re
import shutil
import signal
import time
import unittest

from harness import PATIENCE_SECONDS, ROOT, CommandTest, awkward_entries, bytes_of, default_signals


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

    def start_waiting(self, *words):
        """Returns a command that has opened the directory `db`, whose lock another one holds."""
        waiter = self.start(*words, "--wait", "60", preexec_fn=default_signals)
        process = pathlib.Path(f"/proc/{waiter.pid}")

        def is_waiting():
            with contextlib.suppress(FileNotFoundError):
                return ("State:\tS" in (process / "status").read_text()
                        and any(fd.samefile(self.dir / "db") for fd in (process / "fd").iterdir()))

        self.wait_until(is_waiting)
        return waiter

    def test_a_wait_ends_with_the_lock_or_with_ctrl_c(self):
        with self.writer_holding("db"):
            for words in [["load", "db", "-"], ["compact", "db"], ["repair", "db"]]:
                waiter = self.start_waiting(*words)
                waiter.send_signal(signal.SIGINT)
                self.assertEqual(waiter.wait(PATIENCE_SECONDS), -signal.SIGINT)
            repair = self.start_waiting("repair", "db")
        self.assertEqual(repair.wait(PATIENCE_SECONDS), 0)

    def test_a_waiting_put_creates_the_database_that_a_failed_load_removed(self):
        load = self.start("load", "db", "-")
        self.wait_until((self.dir / "db/skipstone.manifest").exists)
        put = self.start_waiting("put", "db", "k", "v")
        load.communicate(b"no tab\n", timeout=PATIENCE_SECONDS)
        self.assertEqual(put.wait(PATIENCE_SECONDS), 0, put.stderr.read())
        self.assert_holds("db", {b"k": b"v"})

    def test_logs_that_a_program_keeps_for_a_feed_outlast_a_command(self):
        db = shutil.copytree(ROOT / "tests/release/format-2/packed", self.dir / "db")
        kept = set(db.glob("*.kept"))
        self.run_command("put", "db", "k", "v")
        self.run_command("compact", "db")
        self.assertLess(kept, set(db.glob("*.kept")))

    def test_logs_that_are_kept_while_a_command_waits_outlast_it_too(self):
        db = shutil.copytree(ROOT / "tests/release/format-2/packed", self.dir / "db")
        self.run_command("compact", "db")
        with self.writer_holding("db"):
            kept = set(db.glob("*.kept"))
            for log in kept:
                log.rename(self.dir / log.name)
            waiter = self.start_waiting("compact", "db")
            for log in kept:
                (self.dir / log.name).rename(log)

            def sleeps():
                status = pathlib.Path(f"/proc/{waiter.pid}/status").read_text()
                return int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", status)[1])

            before = sleeps()
            self.wait_until(lambda: sleeps() > before + 5)  # so it has looked again
        self.assertEqual(waiter.wait(PATIENCE_SECONDS), 0)
        self.assertTrue(kept and kept <= set(db.glob("*.kept")))

    def test_a_file_is_no_database(self):
        (self.dir / "file").touch()
        for words in [["scan", "file"], ["verify", "file"], ["put", "file", "k", "v"]]:
            self.assertIn("a database is a directory", self.message(*words, status=3))


if __name__ == "__main__":
    unittest.main()
