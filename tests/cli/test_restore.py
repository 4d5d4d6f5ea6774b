"""restore from a backup directory."""

import os
import signal
import unittest

from harness import CommandTest, file_size_limit, files_of


class Restore(CommandTest):
    def setUp(self):
        super().setUp()
        self.expected = self.fill_with_every_kind_of_file("backup")

    def test_a_read_only_backup_gives_a_writable_database_that_shares_no_file(self):
        self.run_command("put", "backup", "session", "1", "--ttl", "1000")
        before = files_of(self.dir / "backup")
        self.run_command("restore", "db", "backup", preexec_fn=self.write_protect("backup"))
        self.assertEqual(self.output("scan", "db", "--json"),
                         self.output("scan", "backup", "--json"))
        for path in (self.dir / "db").iterdir():
            self.assertEqual((path.is_file(), path.stat().st_nlink), (True, 1), path)
            self.assertTrue(path.stat().st_mode & 0o200, path)
        self.run_command("verify", "db")
        self.run_command("delete", "db", "session")
        self.run_command("compact", "db")
        self.assert_holds("db", self.expected)
        self.assertEqual(files_of(self.dir / "backup"), before)
        self.assert_names("db", "backup")

    def test_an_empty_directory_takes_the_database_and_its_owner_gets_the_files(self):
        (self.dir / "db").mkdir()
        if os.geteuid() == 0:
            os.chown(self.dir / "db", 1, 1)
        self.run_command("restore", "db/", "backup/")
        self.assertEqual({path.stat().st_uid for path in (self.dir / "db").iterdir()},
                         {(self.dir / "db").stat().st_uid})
        self.assert_holds("db", self.expected)

    def test_wrong_operands_are_refused_and_nothing_changes(self):
        self.run_command("put", "other", "k", "v")
        (self.dir / "empty").mkdir()
        (self.dir / "file").touch()
        before = files_of(self.dir)
        for db, backup, status, cause in [
            ("other", "backup", 3, "already exists"),
            ("db", "empty", 2, "holds no database"),
            ("absent/db", "backup", 3, "cannot create"),
            ("backup", "backup", 2, "outside the source"),
            ("backup/db", "backup", 2, "outside the source"),
            ("file", "backup", 2, "DB comes first"),
        ]:
            self.assertIn(cause, self.message("restore", db, backup, status=status))
        self.assertEqual(files_of(self.dir), before)
        self.assert_names("backup", "other", "empty", "file")
        self.assertFalse((self.dir / "backup/db").exists())

    def test_a_full_disk_damage_or_ctrl_c_leaves_no_database(self):
        words = ["restore", "db", "backup"]
        for size in [0, 600_000]:
            message = self.message(*words, status=3, preexec_fn=file_size_limit(size))
            self.assertIn("too large", message)
        self.assertIn("nothing was written", self.interrupted(*words, on_creation_in="."))
        self.assert_names("backup")
        (self.dir / "db").mkdir()
        self.interrupted(*words, on_write_in="db")
        with open(max((self.dir / "backup").glob("*.table"), key=os.path.getsize), "r+b") as table:
            table.seek(600_000)
            table.write(b"damage")
        self.assertIn(".table", self.message(*words, status=3))
        self.assertEqual(list((self.dir / "db").iterdir()), [])

    def test_a_restore_that_is_killed_does_not_open(self):
        (self.dir / "db").mkdir()
        self.interrupted("restore", "db", "backup", number=signal.SIGKILL, on_write_in="db")
        self.assertTrue(list((self.dir / "db").glob("*.table")))
        for words in [["count", "db"], ["put", "db", "k", "v"], ["repair", "db"]]:
            self.assertIn("unfinished", self.message(*words, status=3))


if __name__ == "__main__":
    unittest.main()
