"""backup."""

import shutil
import unittest

from harness import CommandTest, file_size_limit, files_of, many_entries


class Backup(CommandTest):
    def test_a_backup_beside_a_writer_is_a_database_of_its_own(self):
        self.fill("db", many_entries())
        self.run_command("put", "db", "in the log", "1")
        with self.writer_holding("db"):
            self.run_command("backup", "db", "copy")
        self.run_command("delete", "db", "--prefix", "")
        self.run_command("compact", "db")
        self.run_command("put", "copy", "later", "2")
        self.assert_holds("copy", {**many_entries(), b"in the log": b"1", b"later": b"2"})

    def test_a_backup_that_runs_out_of_space_leaves_nothing(self):
        self.run_command("put", "db", "k", "1")
        self.run_command("backup", "db", "copy", status=3, preexec_fn=file_size_limit(0))
        self.assert_names("db")

    def test_a_backup_overwrites_nothing(self):
        self.run_command("put", "db", "k", "1")
        self.run_command("put", "other", "k", "2")
        before = files_of(self.dir)
        self.assertIn("other", self.message("backup", "db", "other", status=3))
        self.assertIn("absent", self.message("backup", "absent", "copy", status=3))
        self.assertEqual(files_of(self.dir), before)
        self.assert_names("db", "other")

    def copy_of_a_backup(self, name):
        """Returns the tables of a backup that shares no file with `db`, as on another disk."""
        self.run_command("backup", "db", "linked")
        shutil.copytree(self.dir / "linked", self.dir / name)
        return list((self.dir / name).glob("*.table"))

    def test_an_incremental_backup_shares_tables_with_the_earlier_one_and_outlives_it(self):
        self.fill("db", many_entries())
        tables = self.copy_of_a_backup("first")
        self.run_command("put", "db", "later", "1")
        self.run_command("backup", "db", "second", "--since", "first")
        self.assertEqual({table.samefile(self.dir / "second" / table.name) for table in tables},
                         {True})
        shutil.rmtree(self.dir / "first")
        self.assert_holds("second", {**many_entries(), b"later": b"1"})

    def test_damage_in_the_earlier_backup_is_not_carried_forward(self):
        self.fill("db", many_entries())
        with open(self.copy_of_a_backup("first")[0], "r+b") as table:
            table.seek(5000)
            table.write(b"damage")
        self.run_command("backup", "db", "second", "--since", "first")
        self.run_command("verify", "second")
        self.assert_holds("second", many_entries())

    def test_an_earlier_backup_that_is_no_database_is_refused(self):
        self.run_command("put", "db", "k", "1")
        (self.dir / "empty").mkdir()
        (self.dir / "file").touch()
        for previous in ["absent", "empty", "file", "copy"]:
            self.assertIn(previous,
                          self.message("backup", "db", "copy", "--since", previous, status=3))
            self.assert_names("db", "empty", "file")


if __name__ == "__main__":
    unittest.main()
