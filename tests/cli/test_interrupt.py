"""Ctrl-C in the middle of a long call into the library."""

import signal
import unittest

from harness import PATIENCE_SECONDS, CommandTest, default_signals, hex_lines, many_entries


class Interrupt(CommandTest):
    def test_an_interrupted_compaction_loses_nothing(self):
        entries = many_entries()
        self.fill("db", entries)
        self.run_command("delete", "db", "key00000007")
        self.assertIn("interrupted", self.interrupted("compact", "db", on_creation_in="db"))
        self.assertGreaterEqual(self.stats("db")["table_keys"], len(entries))
        del entries[b"key00000007"]
        self.run_command("verify", "db")
        self.assert_holds("db", entries)

    def test_an_interrupted_verify_gives_no_verdict(self):
        self.fill("db", many_entries())
        self.assertNotIn("damage", self.interrupted("verify", "db", on_read_in="db"))

    def test_an_interrupted_repair_can_be_run_again(self):
        self.fill("db", many_entries())
        (self.dir / "db/skipstone.manifest").unlink()
        self.assertIn("run it again", self.interrupted("repair", "db", on_read_in="db"))
        self.run_command("repair", "db")
        self.assert_holds("db", many_entries())

    def test_an_interrupted_backup_leaves_the_destination_as_it_was(self):
        self.run_command("put", "db", "k", "v")
        self.assertIn("no backup", self.interrupted("backup", "db", "copy", on_creation_in="."))
        self.assert_names("db")
        (self.dir / "copy").mkdir()
        self.interrupted("backup", "db", "copy", on_creation_in="copy")
        self.assertEqual(list((self.dir / "copy").iterdir()), [])

    def interrupt_commit(self, entries, **trigger):
        """Returns a load that has ended. It got SIGINT at the trigger, after its input ended."""
        self.run_command("put", "db", "old", "1")
        self.run_command("compact", "db")  # so that no background work writes a file
        load = self.start("load", "db", "-", "--hex", preexec_fn=default_signals)
        load.stdin.write(hex_lines(entries) + b"\n" * 400_000)  # more than the buffers hold
        load.stdin.flush()
        self.arm_signal(load.pid, signal.SIGINT, **trigger)
        load.stdin.close()
        load.wait(PATIENCE_SECONDS)
        return load

    def test_a_load_that_is_interrupted_while_it_writes_its_tables_commits_nothing(self):
        load = self.interrupt_commit(many_entries(), on_write_in="db")
        self.assertEqual(load.returncode, -signal.SIGINT)
        self.assertIn(b"nothing was written", load.stderr.read())
        self.assert_holds("db", {b"old": b"1"})

    def test_a_load_that_is_interrupted_as_it_takes_effect_succeeds(self):
        load = self.interrupt_commit({b"new": b"2"}, on_write_in="db")
        self.assertEqual((load.returncode, load.stderr.read()), (0, b"skipstone: loaded 1 row\n"))
        self.assert_holds("db", {b"old": b"1", b"new": b"2"})


if __name__ == "__main__":
    unittest.main()
