"""Debian's python3-plyvel, unchanged, on the drop-in."""

import sys
from pathlib import Path

from harness import ON_LEVELDB, ProgramTest

PROGRAM = (sys.executable, Path(__file__).resolve().with_name("plyvel_programs.py"))


class Plyvel(ProgramTest):
    def test_snapshots_batches_prefixes_and_errors_are_leveldbs(self) -> None:
        theirs = self.scratch / "theirs"
        theirs.mkdir()
        expected = self.run_program(*PROGRAM, "features", env=ON_LEVELDB, cwd=theirs)
        self.assertTrue((theirs / "db/CURRENT").exists())
        self.assertIn("nested", expected)
        self.assertEqual(self.run_program(*PROGRAM, "features"), expected)
        self.assert_is_skipstone(self.scratch / "db")

    def test_a_leveldb_directory_is_imported_under_a_python_comparator(self) -> None:
        self.assertEqual(self.run_program(*PROGRAM, "add_entries", env=ON_LEVELDB), "500\n")
        self.assertEqual(self.run_program(*PROGRAM, "add_entries"), "1000\n")
        self.assert_is_skipstone(self.scratch / "db")

    def run_to_the_end(self, name: str) -> None:
        self.run_program(*PROGRAM, name)
        self.assert_is_skipstone(self.scratch / "db")

    def test_a_python_comparator_does_not_deadlock_a_close(self) -> None:
        self.run_to_the_end("close_while_compacting")

    def test_a_python_comparator_does_not_hold_up_another_database(self) -> None:
        self.run_to_the_end("close_another_while_compacting")

    def test_a_python_comparator_does_not_deadlock_a_fork(self) -> None:
        self.run_to_the_end("fork_while_compacting")

    def test_the_interpreter_exits_with_a_database_open_and_loses_nothing(self) -> None:
        for run in range(1, 11):
            self.assertEqual(self.run_program(*PROGRAM, "exit_while_compacting"), f"{run}\n")
        self.assert_is_skipstone(self.scratch / "db")
