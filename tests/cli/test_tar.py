"""backup --tar, read back with the system's tar."""

import io
import os
import pty
import select
import signal
import stat
import subprocess
import tarfile
import unittest
from unittest import mock

from harness import (
    PATIENCE_SECONDS,
    CommandTest,
    default_signals,
    file_size_limit,
    files_of,
    many_entries,
)


class Tar(CommandTest):
    def setUp(self):
        super().setUp()
        (self.dir / "tmp").mkdir()
        environment = mock.patch.dict(os.environ, TMPDIR=str(self.dir / "tmp"))
        environment.start()
        self.addCleanup(environment.stop)

    def assert_leaves_only(self, *names):
        self.assert_names("tmp", *names)
        self.assertEqual(list((self.dir / "tmp").glob("skipstone*")), [])

    def unpack(self, archive, name):
        (self.dir / name).mkdir()
        return subprocess.run(["tar", "-xf", "-"], input=archive, cwd=self.dir / name,
                              capture_output=True, timeout=PATIENCE_SECONDS)

    def assert_unpacks_to(self, archive, name, expected):
        done = self.unpack(archive, name)
        self.assertEqual((done.returncode, done.stderr), (0, b""))
        self.run_command("verify", name)
        self.assert_holds(name, expected)

    def test_a_file_and_a_stream_unpack_into_the_database_beside_a_writer(self):
        expected = self.fill_with_every_kind_of_file("db")
        with self.writer_holding("db"):
            self.run_command("backup", "db", "--tar", "db.tar")
            streamed = self.output("backup", "db", "--tar", "-")
        self.assert_leaves_only("db", "db.tar")
        self.assert_unpacks_to((self.dir / "db.tar").read_bytes(), "from file", expected)
        self.assert_unpacks_to(streamed, "from stream", expected)
        self.run_command("put", "from stream", "k", "v")

    def test_an_empty_database_unpacks_too(self):
        self.fill("db", {})
        self.assert_unpacks_to(self.output("backup", "db", "--tar", "-"), "copy", {})

    def test_a_pipe_may_be_named_as_the_file(self):
        self.run_command("put", "db", "k", "v")
        os.mkfifo(self.dir / "pipe")
        backup = self.start("backup", "db", "--tar", "pipe")
        self.assert_unpacks_to((self.dir / "pipe").read_bytes(), "copy", {b"k": b"v"})
        self.assertEqual(backup.wait(PATIENCE_SECONDS), 0)

    def test_a_database_that_the_user_may_only_read_is_backed_up(self):
        expected = self.fill_with_every_kind_of_file("db")
        before = files_of(self.dir / "db")
        archive = self.output("backup", "db", "--tar", "-", preexec_fn=self.write_protect("db"))
        self.assertEqual(files_of(self.dir / "db"), before)
        self.assert_unpacks_to(archive, "copy", expected)
        for path in files_of(self.dir / "copy"):
            self.assertTrue(path.stat().st_mode & stat.S_IWUSR, path)

    def test_a_private_database_gives_a_private_archive(self):
        self.run_command("put", "db", "k", "v", umask=0o077)
        self.run_command("backup", "db", "--tar", "db.tar", umask=0o022)
        self.assertEqual(stat.S_IMODE((self.dir / "db.tar").stat().st_mode), 0o600)
        with tarfile.open(self.dir / "db.tar") as archive:
            self.assertEqual({member.mode for member in archive}, {0o600})

    def test_a_stream_that_is_cut_short_never_opens_with_data_missing(self):
        self.fill_with_every_kind_of_file("db")
        whole = self.output("scan", "db")
        archive = self.output("backup", "db", "--tar", "-")
        with tarfile.open(fileobj=io.BytesIO(archive)) as listing:
            members = listing.getmembers()
        self.assertEqual(members[-1].name, "skipstone.manifest")
        cuts = {len(archive) - 1, len(archive) - 512, len(archive) - 1024}
        for member in members:
            start, end = member.offset_data, member.offset_data + member.size
            cuts |= {member.offset, start - 100, start, (start + end) // 2, end - 1, end}
        statuses = set()
        for cut in sorted(cuts):
            self.unpack(archive[:cut], str(cut))
            scan = self.start("scan", str(cut))
            shown, _ = scan.communicate(timeout=PATIENCE_SECONDS)
            self.assertTrue((scan.returncode, shown) in [(3, b""), (0, whole)], cut)
            statuses.add(scan.returncode)
        self.assertEqual(statuses, {0, 3})

    def test_sizes_and_users_beyond_the_octal_fields_have_valid_headers(self):
        for size, user in [(2**33 - 1, 2**21 - 1), (2**33, 2**21), (2**40 + 129, 2**31 - 1)]:
            header = subprocess.check_output([os.environ["SKIPSTONE_TAR_HEADER"], str(size),
                                              str(user)])
            member = tarfile.TarInfo.frombuf(header, "ascii", "strict")
            self.assertEqual((member.name, member.size, member.uid), ("000001.table", size, user))
            listed = subprocess.run(["tar", "-tvf", "-"], input=header, capture_output=True)
            self.assertIn(f" {size} ", listed.stdout.decode())

    def test_a_wrong_target_is_refused_and_nothing_changes(self):
        self.run_command("put", "db", "k", "v")
        (self.dir / "taken").write_text("precious")
        (self.dir / "dangling").symlink_to("nowhere")
        before = files_of(self.dir / "db")
        for db, target, cause in [("db", "taken", "already exists"),
                                  ("db", "tmp", "already exists"),
                                  ("db", "dangling", "already exists"),
                                  ("db", "absent/db.tar", "cannot create"),
                                  ("absent", "db.tar", "absent"), ("absent", "-", "absent")]:
            self.assertIn(cause, self.message("backup", db, "--tar", target, status=3))
        self.assertIn("TMPDIR", self.message("backup", "db", "--tar", "-", status=3,
                                             env={**os.environ, "TMPDIR": "absent"}))
        self.assertEqual((self.dir / "taken").read_text(), "precious")
        self.assertEqual(files_of(self.dir / "db"), before)
        self.assert_leaves_only("db", "taken", "dangling")

    def test_a_full_disk_damage_or_ctrl_c_leaves_no_file(self):
        self.fill("db", many_entries())
        words = ["backup", "db", "--tar", "db.tar"]
        for size in [0, 600_000]:
            message = self.message(*words, status=3, preexec_fn=file_size_limit(size))
            self.assertIn("too large", message)
        self.assertIn("no backup", self.interrupted(*words, on_creation_in="."))
        with open(next((self.dir / "db").glob("*.table")), "r+b") as table:
            table.seek(600_000)
            table.write(b"damage")
        self.assertIn(".table", self.message(*words, status=3))
        self.assert_leaves_only("db")

    def test_a_reader_that_leaves_early_is_a_failure(self):
        self.fill("db", many_entries())
        backup = self.start("backup", "db", "--tar", "-")
        backup.stdout.read(512)
        backup.stdout.close()
        self.assertEqual(backup.wait(PATIENCE_SECONDS), 3)
        self.assertIn(b"standard output: cannot write", backup.stderr.read())
        self.assert_leaves_only("db")

    def test_a_terminal_gets_no_archive_but_a_bar_and_a_stalled_stream_can_be_ended(self):
        self.fill("db", many_entries())
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        self.assertIn("is a terminal",
                      self.message("backup", "db", "--tar", "-", stdout=terminal, status=2))
        backup = self.start("backup", "db", "--tar", "-", stderr=terminal,
                            preexec_fn=default_signals)
        shown = b""
        while b" s" not in shown:
            self.assertTrue(select.select([screen], [], [], PATIENCE_SECONDS)[0], shown)
            shown += os.read(screen, 1024)
        self.assertRegex(shown, rb"\Abacking up: \[[# ]{20}\] \d+%, \d+ s")
        backup.send_signal(signal.SIGTERM)
        self.assertEqual(backup.wait(PATIENCE_SECONDS), -signal.SIGTERM)
        self.assert_leaves_only("db")


if __name__ == "__main__":
    unittest.main()
