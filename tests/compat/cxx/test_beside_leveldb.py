"""The drop-in beside the real LevelDB: the same names, the same answers, and data that moves."""

import re
import shutil
import unittest
from pathlib import Path

from harness import BUILD, DROP_IN, ON_LEVELDB, ON_SKIPSTONE, SKIPSTONE, ProgramTest

TRANSCRIPT = BUILD / "tests/compat/cxx/transcript"
LEFT_OUT = re.compile(r"leveldb::(Table::|TableBuilder::|DumpFile\()")


class SameAsLevelDb(ProgramTest):
    def compare(self, part: str) -> None:
        answers = []
        for name, env in ("theirs", ON_LEVELDB), ("ours", ON_SKIPSTONE):
            directory = self.scratch / part / name
            directory.mkdir(parents=True)
            answers.append(self.run_program(TRANSCRIPT, part, env=env, cwd=directory).splitlines())
        for number, (theirs, ours) in enumerate(zip(*answers), 1):
            self.assertEqual(ours, theirs, f"line {number} of {part}")
        self.assertEqual(len(answers[1]), len(answers[0]))
        self.assertGreater(len(answers[0]), 100)
        if part != "helpers":
            self.assertTrue((self.scratch / part / "theirs/db/CURRENT").exists())
            self.assert_is_skipstone(self.scratch / part / "ours/db")

    def test_random_calls_give_the_same_answers(self) -> None:
        for seed in range(4):
            self.compare(str(seed))

    def test_databases_open_refuse_and_close_alike(self) -> None:
        self.compare("databases")

    def test_the_classes_around_a_database_behave_alike(self) -> None:
        self.compare("helpers")

    def exports(self, library: Path) -> set[str]:
        listing = self.run_program("nm", "-DC", "--defined-only", "--format=just-symbols", library)
        return set(listing.splitlines())

    def test_it_exports_all_but_the_table_classes_and_nothing_of_its_insides(self) -> None:
        loaded = self.run_program("ldd", TRANSCRIPT, env=ON_LEVELDB)
        public = re.compile(r"(vtable for |typeinfo (name )?for )?leveldb(::|_\w+$)")
        (real,) = re.findall(r"=> (\S*libleveldb\S*)", loaded)
        theirs = set(filter(public.match, self.exports(Path(real))))
        ours = self.exports(DROP_IN)
        self.assertGreater(len(theirs), 150)
        self.assertEqual(theirs - ours, set(filter(LEFT_OUT.match, theirs)))
        self.assertEqual({name for name in ours if not public.match(name)}, {"skipstone_drop_in"})


class ExistingData(ProgramTest):
    def test_random_calls_go_on_alike_after_an_import(self) -> None:
        self.run_program(TRANSCRIPT, "0", env=ON_LEVELDB)
        theirs = self.scratch / "theirs"
        shutil.copytree(self.scratch / "db", theirs / "db")
        expected = self.run_program(TRANSCRIPT, "0", env=ON_LEVELDB, cwd=theirs)
        self.assertEqual(self.run_program(TRANSCRIPT, "0"), expected)
        self.assert_is_skipstone(self.scratch / "db")

    @unittest.skipUnless(SKIPSTONE.exists(), "needs the command")
    def test_import_and_export_load_the_real_leveldb_past_the_drop_in(self) -> None:
        self.run_program(TRANSCRIPT, "0", env=ON_LEVELDB)
        self.run_program(SKIPSTONE, "import-leveldb", "db", "expected", env=ON_LEVELDB)
        expected = self.run_program(SKIPSTONE, "dump", "expected")
        self.assertGreater(len(expected), 10000)

        installed = self.scratch / "installed"
        installed.mkdir()
        for name in "libleveldb.so", "libleveldb.so.1", "libleveldb.so.1d":
            (installed / name).symlink_to(DROP_IN)
        ways = {"LD_LIBRARY_PATH": installed}
        # A sanitizer insists on being the first library.
        if "san.so" not in self.run_program("ldd", SKIPSTONE):
            ways["LD_PRELOAD"] = DROP_IN
        for way, path in ways.items():
            env = {**ON_LEVELDB, way: str(path)}
            self.run_program(SKIPSTONE, "export-leveldb", "expected", way, env=env)
            self.assertTrue((self.scratch / way / "CURRENT").exists())
            self.run_program(SKIPSTONE, "import-leveldb", way, way + ".db", env=env)
            self.assertEqual(self.run_program(SKIPSTONE, "dump", way + ".db"), expected)


if __name__ == "__main__":
    unittest.main()
