"""The command among pipes, terminals, signals and limits."""

import os
import pty
import resource
import select
import shutil
import signal
import unittest

from harness import (
    PATIENCE_SECONDS,
    CommandTest,
    default_signals,
    file_size_limit,
    hex_lines,
    many_entries,
)


class Process(CommandTest):
    def start_loading(self, db, preexec_fn=default_signals):
        """Returns a load that has written tables and waits for more input."""
        load = self.start("load", db, "-", "--hex", "--memtable-size", "64K", preexec_fn=preexec_fn)
        load.stdin.write(hex_lines(many_entries()))
        load.stdin.flush()
        return load

    def test_a_reader_that_leaves_early_ends_the_output_quietly(self):
        self.fill("db", many_entries())
        for command in ["scan", "dump"]:
            with self.subTest(command):
                process = self.start(command, "db")
                process.stdout.readline()
                process.stdout.close()
                self.assertEqual((process.stderr.read(), process.wait()), (b"", 0))

    def test_a_full_output_device_is_an_error(self):
        self.fill("db", many_entries())
        for words in [["scan", "db"], ["dump", "db"], ["count", "db"], ["stats", "db"],
                      ["get", "db", "key00000001"], ["--help"]]:
            with self.subTest(words), open("/dev/full", "wb") as full:
                self.assertRegex(self.message(*words, stdout=full, status=3),
                                 r"\Askipstone: standard output: cannot write: No space.*\n\Z")

    def test_a_nonblocking_pipe_gets_all_the_output(self):
        self.fill("db", many_entries())
        scanned = self.output("scan", "db", "--hex", preexec_fn=lambda: os.set_blocking(1, False))
        self.assertEqual(len(scanned), len(hex_lines(many_entries())))

    def test_closed_standard_descriptors_do_no_harm(self):
        self.run_command("put", "db", "k", "v")
        self.run_command("load", "db", "-", stdin=b"bad", status=2,
                         preexec_fn=lambda: os.closerange(1, 3))
        self.run_command("get", "db", "k", status=3, preexec_fn=lambda: os.close(1))
        self.run_command("verify", "db")
        self.assert_holds("db", {b"k": b"v"})

    def test_a_signal_during_a_load_leaves_the_database_as_it_was(self):
        self.fill("db", {b"key00000001": b"old"})
        for number in [signal.SIGINT, signal.SIGTERM, signal.SIGKILL]:
            with self.subTest(number):
                load = self.start_loading("db")
                load.send_signal(number)
                self.assertEqual(load.wait(PATIENCE_SECONDS), -number)
                self.assert_holds("db", {b"key00000001": b"old"})

    def test_ctrl_c_on_a_pipeline_is_not_the_end_of_the_input(self):
        load = self.start_loading("db")
        load.send_signal(signal.SIGINT)
        _, message = load.communicate(timeout=PATIENCE_SECONDS)
        self.assertEqual(load.returncode, -signal.SIGINT)
        self.assertIn(b"nothing was written", message)
        self.assert_names()

    def test_a_load_under_nohup_outlives_its_terminal(self):
        load = self.start_loading("db", lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
        load.send_signal(signal.SIGHUP)
        load.communicate(timeout=PATIENCE_SECONDS)
        self.assertEqual(load.returncode, 0)
        self.assert_holds("db", many_entries())

    def test_a_load_that_runs_out_of_space_leaves_no_database(self):
        for size in [0, 600_000]:
            with self.subTest(size):
                message = self.message("load", "db", "-", "--hex", stdin=hex_lines(many_entries()),
                                       status=3, preexec_fn=file_size_limit(size))
                self.assertIn("too large", message)
                self.assert_names()

    def load_while_the_manifest_can_grow_by(self, room, db):
        load = self.start("load", db, "-")
        load.stdin.write(b"\n" * 200_000)  # more than a pipe holds, so it has opened the database
        load.stdin.flush()
        (self.dir / db / "skipstone.draft").mkdir()  # so that no new manifest can be written
        limit = (self.dir / db / "skipstone.manifest").stat().st_size + room
        resource.prlimit(load.pid, resource.RLIMIT_FSIZE, (limit, limit))
        _, message = load.communicate(b"k\tv\n", timeout=PATIENCE_SECONDS)
        return load.returncode, message

    def test_a_failure_to_close_does_not_hide_that_the_commit_took_effect(self):
        for _ in range(8):  # to make the manifest longer than a new log
            self.run_command("put", "db", "old", "1")
        messages = b""
        for room in range(0, 200, 40):
            db = shutil.copytree(self.dir / "db", self.dir / str(room)).name
            status, message = self.load_while_the_manifest_can_grow_by(room, db)
            self.assertEqual(status == 0, b"k" in self.entries(db), message)
            messages += message
        self.assertIn(b"warning: the changes are stored", messages)

    def test_progress_shows_on_a_terminal_and_not_in_a_pipe(self):
        piped = self.start("load", "piped", "-")
        self.wait_until((self.dir / "piped").exists)
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        shown = self.start("load", "shown", "-", stderr=terminal)
        shown.stdin.write(b"a\t1\nb\t2\n")
        shown.stdin.flush()

        def read_until(wanted, text=b""):
            while wanted not in text:
                self.assertTrue(select.select([screen], [], [], PATIENCE_SECONDS)[0], text)
                text += os.read(screen, 1024)
            return text

        text = read_until(b"loading: 2 entries")
        shown.communicate()
        self.assertIn(b" \rskipstone: loaded 2 rows", read_until(b"rows", text))
        self.assertEqual(piped.communicate()[1], b"skipstone: loaded 0 rows\n")


if __name__ == "__main__":
    unittest.main()
