"""backup."""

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


if __name__ == "__main__":
    unittest.main()
