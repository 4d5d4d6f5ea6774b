"""tail."""

import contextlib
import json
import os
import pathlib
import select
import shutil
import signal
import time
import unittest

from harness import PATIENCE_SECONDS, ROOT, CommandTest, bytes_of, default_signals, many_entries


class Tail(CommandTest):
    def setUp(self):
        super().setUp()
        # This database keeps its logs for a feed, so a slow `tail` misses nothing.
        shutil.copytree(ROOT / "tests/release/format-2/packed", self.dir / "db")
        self.run_command("put", "db", "before", "1")
        self.sequence = self.stats("db")["sequence"]

    def line(self, stream):
        self.assertTrue(select.select([stream], [], [], PATIENCE_SECONDS)[0])
        return stream.readline()

    def start_tail(self, *flags):
        tail = self.start("tail", "db", *flags, bufsize=0, preexec_fn=default_signals)
        self.assertIn(b"waiting for commits after sequence", self.line(tail.stderr))
        return tail

    def test_each_kind_of_write_is_printed_as_it_happens(self):
        text, objects = self.start_tail(), self.start_tail("--json")
        for words, shown, members in [
            (["put", "a\tb", "é\n"], "put\ta\\tb\té\\n", {"key": "a\tb", "value": "é\n"}),
            (["put", "--hex", "ff", ""], "put\t\\xff\t", {"key": {"hex": "ff"}, "value": ""}),
            (["delete", "k"], "delete\tk", {"key": "k"}),
            (["delete", "--from", "a", "--to", "c"], "delete_range\ta\tc",
             {"from": "a", "to": "c"}),
            (["delete", "--to", "c"], "delete_range\t\tc", {"from": "", "to": "c"}),
            (["delete", "--from", "x"], "delete_range\tx", {"from": "x"}),
            (["delete", "--prefix", "p"], "delete_prefix\tp", {"prefix": "p"}),
            (["delete", "--all"], "delete_prefix\t", {"prefix": ""}),
        ]:
            self.run_command(words[0], "db", *words[1:])
            sequence = self.stats("db")["sequence"]
            self.assertEqual(self.line(text.stdout).decode(), f"{sequence}\t{shown}\n")
            self.assertEqual(json.loads(self.line(objects.stdout)),
                             {"sequence": sequence, "op": shown.split("\t")[0], **members})

    def test_a_put_shows_when_it_expires(self):
        text, objects = self.start_tail("--hex"), self.start_tail("--json")
        before = int(time.time() * 1000)
        self.run_command("put", "db", "k", "v", "--ttl", "1000")
        expiry = json.loads(self.line(objects.stdout))["expiry_ms"]
        self.assertGreaterEqual(expiry, before + 1000_000)
        self.assertEqual(self.line(text.stdout),
                         b"%d\tput\t6b\t76\t%d\n" % (self.sequence + 1, expiry))

    def test_the_writes_of_one_commit_share_its_sequence(self):
        tail = self.start_tail("--json")
        entries = {bytes([byte]): bytes([byte, 10]) for byte in range(256)}
        self.fill("db", entries)
        rows = [json.loads(self.line(tail.stdout)) for _ in entries]
        self.assertEqual({bytes_of(row["key"]): bytes_of(row["value"]) for row in rows}, entries)
        self.assertEqual({row["sequence"] for row in rows}, {self.stats("db")["sequence"]})

    def test_a_bulk_load_is_a_gap_and_later_commits_follow(self):
        tail = self.start_tail("--json")
        self.fill("db", many_entries())
        self.assertEqual(json.loads(self.line(tail.stdout)),
                         {"sequence": self.stats("db")["sequence"], "op": "gap"})
        self.assertIn(b"gap: the commits after sequence %d " % self.sequence,
                      self.line(tail.stderr))
        self.run_command("put", "db", "after", "2")
        self.assertEqual(json.loads(self.line(tail.stdout))["key"], "after")

    def test_the_tables_that_compaction_replaced_are_let_go(self):
        self.fill("db", many_entries())
        self.run_command("delete", "db", "key00000001")
        tail = self.start_tail()

        def open_tables():
            paths = set()
            for fd in pathlib.Path(f"/proc/{tail.pid}/fd").iterdir():
                with contextlib.suppress(FileNotFoundError):
                    paths.add(os.readlink(fd))
            return {path for path in paths if ".table" in path}

        self.assertTrue(open_tables())
        self.run_command("compact", "db")
        self.wait_until(lambda: all(map(os.path.exists, open_tables())))
        self.assertIsNone(tail.poll())

    def test_ctrl_c_and_a_closed_pipe_end_it_quietly_while_nothing_is_written(self):
        interrupted, abandoned = self.start_tail(), self.start_tail()
        interrupted.send_signal(signal.SIGINT)
        abandoned.stdout.close()
        for tail, status in [(interrupted, -signal.SIGINT), (abandoned, 0)]:
            self.assertEqual((tail.wait(PATIENCE_SECONDS), tail.stderr.read()), (status, b""))

    def test_ctrl_c_ends_it_while_its_reader_is_stalled(self):
        tail = self.start_tail()
        self.fill("db", {b"k": b"v" * 300_000})
        self.assertTrue(tail.stdout.read(1).isdigit())
        tail.send_signal(signal.SIGINT)
        self.assertEqual(tail.wait(PATIENCE_SECONDS), -signal.SIGINT)

    def test_a_database_that_is_missing_or_removed_is_an_error(self):
        self.assertIn("absent", self.message("tail", "absent", status=3))
        tail = self.start_tail()
        shutil.rmtree(self.dir / "db")
        self.assertEqual(tail.wait(PATIENCE_SECONDS), 3)
        self.assertIn(b"db", tail.stderr.read())
        self.assert_names()


if __name__ == "__main__":
    unittest.main()
