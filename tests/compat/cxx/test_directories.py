"""One directory under both engines: the import on open, and the guard that keeps LevelDB out.

$SKIPSTONE_LEVELDB_DIRS may name a folder of directories that other programs wrote.
"""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import os
import resource
import shutil
import signal
import subprocess
import unittest
from collections.abc import Iterator, Mapping
from pathlib import Path

from harness import BUILD, ON_LEVELDB, ON_SKIPSTONE, SKIPSTONE, ProgramTest

CLIENT = BUILD / "tests/compat/cxx/client"
SAMPLES = os.environ.get("SKIPSTONE_LEVELDB_DIRS", "")
SANITIZED = bool(os.environ.get("SANITIZED"))
GUARDED = "IO error: db/LOCK: Is a directory"
LOCKED = "IO error: lock db/LOCK: Resource temporarily unavailable"


def tree_of(directory: Path) -> dict[str, bytes | None]:
    return {
        str(path.relative_to(directory)): path.read_bytes() if path.is_file() else None
        for path in directory.rglob("*")
    }


class DirectoryTest(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.db = self.scratch / "db"

    def ours(self, script: str, *more: str) -> list[str]:
        return self.run_program(CLIENT, *more, *script.split()).splitlines()

    def theirs(self, script: str, *more: str) -> list[str]:
        return self.run_program(CLIENT, *more, *script.split(), env=ON_LEVELDB).splitlines()

    def make_leveldb(self, *more: str) -> list[str]:
        """Returns what `open scan` must print. The entries lie in a table and in the log."""
        return self.theirs("create open put a compact put b scan", *more)

    def restore(self, tree: Mapping[str, bytes | None]) -> None:
        shutil.rmtree(self.db, ignore_errors=True)
        self.db.mkdir()
        for name, data in tree.items():
            (self.db / name).write_bytes(data or b"")

    def assert_refused(self, script: str, answer: str) -> None:
        before = tree_of(self.db)
        self.assertRegex(self.ours(script)[0], answer)
        self.assertEqual(tree_of(self.db), before)

    def assert_imported(self, originals: Mapping[str, bytes | None]) -> None:
        self.assert_is_skipstone(self.db)
        self.assertEqual(tree_of(self.db / "imported-leveldb"), originals)
        self.assertFalse((self.db / "skipstone.import").exists())

    @contextlib.contextmanager
    def held_open(self, env: Mapping[str, str]) -> Iterator[None]:
        with subprocess.Popen(
            [CLIENT, "open", "wait"],
            env=env,
            cwd=self.scratch,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as holder:
            assert holder.stdout is not None
            self.assertEqual(holder.stdout.readline(), b"OK\n")
            yield


class Import(DirectoryTest):
    def test_an_open_imports_and_sets_leveldbs_files_aside(self) -> None:
        expected = self.make_leveldb()
        (self.db / "notes.log").write_text("mine")
        originals = tree_of(self.db)
        del originals["notes.log"]
        *log, opened, scan = self.ours("log open scan")
        self.assertEqual([opened, scan], expected)
        self.assertIn("imported 398 keys", log[1])
        self.assert_imported(originals)
        self.assertEqual((self.db / "notes.log").read_text(), "mine")
        self.assertEqual(self.ours("open scan"), expected)
        self.assertEqual(self.theirs("at db/imported-leveldb open scan"), expected)

    def test_it_imports_in_the_programs_order_through_both_apis(self) -> None:
        for name in "backwards", "":
            expected = self.make_leveldb("order", name)
            originals = tree_of(self.db)
            self.assertEqual(self.ours("open scan", "order", name), expected)
            self.restore(originals)
            self.assertEqual(self.ours("scan-in-c", "order", name), expected[1:])
            shutil.rmtree(self.db)

    def test_another_order_and_error_if_exists_are_refused_as_by_leveldb(self) -> None:
        self.make_leveldb("order", "backwards")
        for script in "open", "order other open", "order backwards create new open":
            (answer,) = self.theirs(script)
            self.assertIn("Invalid argument", answer)
            before = tree_of(self.db)
            self.assertEqual(self.ours(script), [answer])
            self.assertEqual(tree_of(self.db), before)
        self.assert_refused("repair", "does not match existing comparator")

    def test_a_directory_in_use_is_left_alone(self) -> None:
        self.make_leveldb()
        self.theirs("open compact")
        with self.held_open(ON_LEVELDB):
            for script in "create open", "repair", "destroy":
                self.assert_refused(script, LOCKED)
        with open(self.db / "LOCK", encoding="ascii") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH)
            self.assert_refused("open", LOCKED)

    def test_damage_is_refused_until_a_repair(self) -> None:
        self.make_leveldb()
        (self.db / "LOCK").unlink()
        sound = tree_of(self.db)
        for pattern in "*.ldb", "*.log", "MANIFEST-*", "CURRENT":
            file = max(self.db.glob(pattern))
            data = file.read_bytes()
            damages = [data[:10] + bytes([data[10] ^ 1]) + data[11:], None]
            if pattern != "*.log":  # a log that stops short is what a crash leaves
                damages.append(data[: len(data) // 2])
            for damaged in damages:
                with self.subTest(file=file.name, size=len(damaged or b"")):
                    file.unlink()
                    if damaged is not None:
                        file.write_bytes(damaged)
                    self.assert_refused("create open", "^Corruption: (?!.*skipstone.import)")
                    originals = tree_of(self.db) | {"LOCK": b""}
                    repaired, opened, scan = self.ours("repair open scan")
                    self.assertEqual([repaired, opened], ["OK", "OK"])
                    self.assertGreaterEqual(int(scan.split()[0]), 199)
                    self.assert_imported(originals)
                self.restore(sound)

    def test_a_log_that_the_manifest_names_is_missed(self) -> None:
        expected = self.make_leveldb()
        (log,) = self.db.glob("*.log")
        log.rename(self.db / "000900.log")
        self.assert_refused("open", f"^Corruption: db: damaged: {log.name} is missing")
        self.assertEqual(self.ours("repair open scan"), ["OK", *expected])

    def test_what_leveldb_has_repaired_is_imported(self) -> None:
        expected = self.make_leveldb()
        self.assertEqual(self.theirs("repair"), ["OK"])
        self.assertEqual(self.ours("open scan"), expected)

    def test_another_engines_directory_is_refused(self) -> None:
        self.make_leveldb()
        (self.db / "OPTIONS-000007").touch()
        for script in "create open", "repair", "destroy":
            self.assert_refused(script, "^Invalid argument: db: not a LevelDB database")

    def test_the_file_size_limit_changes_nothing(self) -> None:
        self.make_leveldb()
        before = tree_of(self.db)

        def limit() -> None:
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

        answer = subprocess.check_output(
            [CLIENT, "open"], env=ON_SKIPSTONE, cwd=self.scratch, preexec_fn=limit, text=True
        )
        self.assertRegex(answer, "^IO error: .*too large")
        self.assertEqual(tree_of(self.db), before)

    def test_a_second_import_keeps_the_files_of_the_first(self) -> None:
        self.make_leveldb()
        (self.db / "imported-leveldb").mkdir()
        (self.db / "imported-leveldb/CURRENT").touch()
        self.ours("open")
        self.assertEqual(tree_of(self.db / "imported-leveldb"), {"CURRENT": b""})
        self.assertTrue((self.db / "imported-leveldb.2/CURRENT").exists())
        self.assertEqual(self.ours("destroy"), ["OK"])
        self.assertFalse(self.db.exists())

    @unittest.skipIf(SANITIZED, "a sanitizer may have a thread of its own")
    def test_it_leaves_no_thread_and_a_child_imports_too(self) -> None:
        expected = self.make_leveldb()
        # A repair puts every table in level 0, so that LevelDB's next open wants to compact.
        for number in range(900, 904):
            shutil.copy(min(self.db.glob("*.ldb")), self.db / f"{number:06}.ldb")
        self.theirs("repair")
        shutil.copytree(self.db, self.scratch / "second")
        answers = self.ours("open scan close threads fork at second open scan")
        self.assertEqual(answers, [*expected, "1 thread", *expected])

    @unittest.skipUnless(os.geteuid() == 0, "needs root")
    def test_what_root_creates_belongs_to_the_owner(self) -> None:
        self.make_leveldb()
        for path in self.db, *self.db.iterdir():
            os.chown(path, 65534, 65534)
        self.ours("open put c")
        self.assertEqual({path.stat().st_uid for path in self.db.rglob("*")}, {65534})

    @unittest.skipUnless(os.path.isdir(SAMPLES), "needs $SKIPSTONE_LEVELDB_DIRS")
    def test_directories_from_other_programs_give_the_right_results(self) -> None:
        for name, count in ("old-sst-suffix", "2"), ("value-across-log-blocks", "3"):
            self.restore(tree_of(Path(SAMPLES, name)))
            self.assertEqual(self.ours("open scan")[1].split()[0], count)
        for name, cause in (
            ("refuse-other-comparator", "idb_cmp1 does not match"),
            ("refuse-zlib-blocks", "unknown block compression"),
            ("refuse-pebble", "not a LevelDB database"),
        ):
            self.restore(tree_of(Path(SAMPLES, name)))
            for script in "create open", "repair":
                self.assert_refused(script, "^Invalid argument: .*" + cause)


class Interruptions(DirectoryTest):
    def setUp(self) -> None:
        super().setUp()
        self.expected = self.make_leveldb()
        self.originals = tree_of(self.db)

    def start(self, fault: str, place: int, action: str = "open") -> subprocess.Popen[str]:
        return subprocess.Popen(
            [CLIENT, action],
            env={**ON_SKIPSTONE, "FAULT": fault, "FAULT_AT": str(place)},
            cwd=self.scratch,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def strike_each_call(self, fault: str, action: str = "open") -> Iterator[str]:
        """Yields the answer of each run that the fault struck, each on the original files."""
        for place in itertools.count(1):
            self.restore(self.originals)
            run = self.start(fault, place, action)
            answer, errors = run.communicate(timeout=120)
            if "struck" not in errors:
                self.assertGreater(place, 5)
                return
            self.assertEqual(run.returncode, -signal.SIGKILL if fault == "kill" else 0, errors)
            yield answer

    def test_a_kill_at_any_point_loses_nothing(self) -> None:
        for _ in self.strike_each_call("kill"):
            self.assertEqual(self.ours("open scan"), self.expected)
            self.assert_imported(self.originals)

    def test_after_a_kill_leveldb_is_refused_or_its_writes_are_kept(self) -> None:
        refusals = set()
        for _ in self.strike_each_call("kill"):
            answer = self.theirs("create open scan put c scan")
            refusals.add(answer == [GUARDED])
            if answer != [GUARDED]:
                self.assertEqual(answer[:2], self.expected)
            latest = self.expected[1] if answer == [GUARDED] else answer[2]
            self.assertEqual(self.ours("open scan"), ["OK", latest])
        self.assertEqual(refusals, {False, True})

    def test_a_failed_call_loses_nothing(self) -> None:
        for answer in self.strike_each_call("fail"):
            self.assertRegex(answer, "^OK|^IO error: ")
            if not self.db.joinpath("LOCK").is_dir():
                self.assertEqual(tree_of(self.db), self.originals)
            self.assertEqual(self.ours("open scan"), self.expected)
            self.assert_imported(self.originals)

    def test_a_full_disk_changes_nothing_or_the_import_is_complete(self) -> None:
        for answer in self.strike_each_call("full"):
            if (self.db / "skipstone.manifest").exists():
                self.assert_imported(self.originals)
                self.assertEqual(self.ours("open scan"), self.expected)
            else:
                self.assertRegex(answer, "^IO error: .*No space")
                self.assertEqual(tree_of(self.db), self.originals)

    def test_neither_engine_gets_in_during_an_import(self) -> None:
        for place in itertools.count(1, 3):
            self.restore(self.originals)
            run = self.start("stop", place)
            self.addCleanup(run.kill)
            event = os.waitid(os.P_PID, run.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            assert event is not None
            importing = (self.db / "skipstone.import").exists() and (self.db / "LOCK").exists()
            if importing:
                self.assertIn(self.theirs("open")[0], [LOCKED, GUARDED])
                self.assertEqual(self.ours("open"), [LOCKED])
            run.send_signal(signal.SIGCONT)
            self.assertEqual(run.communicate(timeout=120)[0], "OK\n")
            self.assertEqual(self.ours("open scan"), self.expected)
            if event.si_code != os.CLD_STOPPED:
                return

    def test_an_interrupted_destroy_never_leaves_a_part_of_the_data(self) -> None:
        for _ in self.strike_each_call("kill", "destroy"):
            answer = self.ours("open scan")
            if answer[0] == "OK":
                self.assertEqual(answer, self.expected)
            self.assertEqual(self.ours("destroy create open scan"), ["OK", "OK", "0 entries 0"])


class Guard(DirectoryTest):
    def make_unguarded(self) -> list[str]:
        """Makes a directory as release 1.1.0 did, or as a backup is."""
        expected = self.ours("create open put a scan")
        for name in "LOCK", "000001.dbtmp":
            (self.db / name).rmdir()
        return expected

    def assert_keeps_leveldb_out(self, expected: list[str]) -> None:
        answers = self.theirs("repair destroy create open")
        self.assertEqual([answer.split(":")[0] for answer in answers], ["IO error"] * 3)
        self.assertEqual(answers[2], GUARDED)
        self.assert_is_skipstone(self.db)
        self.assertEqual(list(self.db.glob("MANIFEST-*")), [])
        self.assertEqual(self.ours("open scan"), expected)

    def test_leveldb_cannot_open_repair_or_destroy_a_new_directory(self) -> None:
        expected = self.ours("create open put a scan")
        self.assert_keeps_leveldb_out(expected)
        with self.held_open(ON_SKIPSTONE):
            self.assertEqual(self.theirs("create open"), [GUARDED])
        self.assertEqual(self.ours("destroy"), ["OK"])
        self.assertFalse(self.db.exists())

    def test_nor_one_that_was_imported(self) -> None:
        expected = self.make_leveldb()
        self.ours("open")
        self.assert_keeps_leveldb_out(expected)

    def test_a_directory_without_a_guard_gets_one(self) -> None:
        for action in "open", "repair":
            expected = self.make_unguarded()
            (self.db / "LOCK").touch()
            self.assertEqual(self.ours(action), ["OK"])
            self.assert_keeps_leveldb_out(expected)

    def test_a_refused_open_creates_nothing(self) -> None:
        self.db.mkdir()
        self.assert_refused("open", "does not exist")

    def test_a_directory_that_holds_both_is_reported_and_keeps_both(self) -> None:
        expected = self.make_unguarded()
        self.assertNotIn("holds both", "".join(self.ours("log open")))
        self.make_unguarded()
        stray = self.theirs("create open put stray compact scan")
        with self.held_open(ON_LEVELDB):
            self.assertEqual(self.ours("open"), [LOCKED])
        answers = self.ours("log open scan")
        self.assertEqual(answers[-2:], expected)
        self.assertIn("db: holds both a Skipstone database and a LevelDB", "".join(answers))
        self.assertEqual(self.theirs("open"), [GUARDED])
        if SKIPSTONE.exists():
            self.run_program(SKIPSTONE, "import-leveldb", "db", "stray")
            self.assertEqual(self.ours("at stray open scan"), stray)
        self.assertEqual(self.ours("destroy"), ["OK"])
        self.assertFalse(self.db.exists())

    @unittest.skipUnless(SKIPSTONE.exists(), "needs the command")
    def test_a_backup_and_an_export_hold_the_data_and_no_guard(self) -> None:
        self.make_leveldb()
        expected = self.ours("open put c scan")
        self.run_program(SKIPSTONE, "verify", "db")
        self.run_program(SKIPSTONE, "backup", "db", "backup")
        self.run_program(SKIPSTONE, "export-leveldb", "db", "export")
        self.assertEqual(self.ours("at backup open scan"), expected)
        self.assertEqual(self.theirs("at export open scan"), expected)
        self.assertEqual(self.ours("at export open scan"), expected)


@unittest.skipIf(SANITIZED, "a sanitizer makes frames larger")
class SmallStack(DirectoryTest):
    def test_a_thread_with_32_kib_of_stack_can_make_every_call(self) -> None:
        script = "log create open put a compact put b scan close repair open scan close destroy"
        answers = self.ours("small-stack " + script)
        scans = [answer for answer in answers if " entries " in answer]
        self.assertEqual([scan.split()[0] for scan in scans], ["398", "398"])
        self.assertEqual((answers[-1], self.db.exists()), ("OK", False))

    def test_it_can_import_refuse_and_repair(self) -> None:
        expected = self.make_leveldb("order", "backwards")
        originals = tree_of(self.db)
        self.assert_refused("small-stack open", "comparator")
        self.assertEqual(self.ours("small-stack order backwards log open scan")[-2:], expected)
        self.assertEqual(self.ours("small-stack order backwards scan-in-c"), expected[1:])
        self.assert_refused("small-stack open", "comparator")
        self.restore(originals)
        (self.db / "CURRENT").unlink()
        answers = self.ours("small-stack order backwards repair open scan")
        self.assertEqual(answers, ["OK", *expected])

    def test_a_second_thread_imports_with_the_library_that_the_first_loaded(self) -> None:
        expected = self.make_leveldb()
        shutil.copytree(self.db, self.scratch / "second")
        (self.scratch / "second/CURRENT").write_text("MANIFEST-000099\n")
        answers = self.ours("open close small-stack at second repair open scan")
        self.assertEqual(answers, ["OK", "OK", *expected])


class Destroy(DirectoryTest):
    def test_it_removes_a_leveldb_database_and_nothing_else(self) -> None:
        for script in "destroy", "open close destroy":
            self.make_leveldb()
            (self.db / "notes.log").write_text("mine")
            self.assertEqual(set(self.ours(script)), {"OK"})
            self.assertEqual(tree_of(self.db), {"notes.log": b"mine"})

    def test_it_removes_nothing_of_a_database_in_use(self) -> None:
        self.make_leveldb()
        originals = tree_of(self.db)
        with self.held_open(ON_SKIPSTONE):
            self.assertEqual(self.ours("destroy"), [LOCKED])
            self.assert_imported(originals)
            self.assertEqual(self.theirs("open"), [GUARDED])


if __name__ == "__main__":
    unittest.main()
