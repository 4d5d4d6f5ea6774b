"""import-leveldb and export-leveldb, against the real library.

$SKIPSTONE_LEVELDB_DIRS may name a folder of directories that other programs wrote.
"""

import contextlib
import ctypes
import ctypes.util
import fcntl
import os
import pathlib
import unittest

from harness import (HAS_LEVELDB, CommandTest, awkward_entries, file_size_limit, files_of,
                     many_entries)

LIBRARY = ctypes.util.find_library("leveldb")
SAMPLES = os.environ.get("SKIPSTONE_LEVELDB_DIRS")


def call(name, *arguments):
    """Calls LevelDB. Every argument and result used here fits a pointer's register."""
    function = ctypes.CDLL(LIBRARY)["leveldb_" + name]
    function.restype = ctypes.c_void_p
    function.argtypes = [ctypes.c_void_p] * len(arguments)
    return function(*arguments)


def checked(name, *arguments):
    error = ctypes.c_char_p()
    result = call(name, *arguments, ctypes.byref(error))
    assert error.value is None, error.value
    return result


@contextlib.contextmanager
def opened(path, comparator=None):
    options = call("options_create")
    call("options_set_create_if_missing", options, 1)
    if comparator:
        call("options_set_comparator", options, comparator)
    db = checked("open", options, bytes(path))
    yield db
    call("close", db)


def write(db, entries):
    options = call("writeoptions_create")
    for key, value in entries.items():
        if value is None:
            checked("delete", db, options, key, len(key))
        else:
            checked("put", db, options, key, len(key), value, len(value))


def read(db, key):
    size = ctypes.c_size_t()
    value = checked("get", db, call("readoptions_create"), key, len(key), ctypes.byref(size))
    return ctypes.string_at(value, size.value) if value else None


def permissions(path):
    return path.stat().st_mode & 0o777


def give_up_roots_access():
    """Makes the permissions of files apply to the next program, even if root runs it."""
    pr_capbset_drop, cap_dac_override, cap_dac_read_search = 24, 1, 2
    if os.geteuid() == 0:
        for capability in cap_dac_override, cap_dac_read_search:
            assert ctypes.CDLL(None).prctl(pr_capbset_drop, ctypes.c_ulong(capability)) == 0


def masked_crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    crc ^= 0xFFFFFFFF
    return (((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF).to_bytes(4, "little")


@unittest.skipUnless(HAS_LEVELDB and LIBRARY, "needs the leveldb feature")
class LevelDb(CommandTest):
    def make_source(self, in_tables, in_log=None):
        source = self.dir / "source"
        with opened(source) as db:
            write(db, in_tables)
            call("compact_range", db, None, 0, None, 0)
            write(db, in_log or {})
        return source

    def assert_refused(self, source, cause):
        before, names = files_of(source), os.listdir(self.dir)
        message = self.message("import-leveldb", source, "db", status=3)
        self.assertRegex(message, cause)
        self.assertNotIn("import-", message)
        self.assertEqual(files_of(source), before)
        self.assert_names(*names)

    def test_import_reads_tables_and_log_and_leaves_the_source_alone(self):
        source = self.make_source({**awkward_entries(), b"gone": b"1"},
                                  {b"gone": None, b"a": b"new"})
        before = files_of(source)
        self.run_command("import-leveldb", "source", "db")
        self.assert_holds("db", {**awkward_entries(), b"a": b"new"})
        self.assertEqual(files_of(source), before)
        self.assertEqual(list(self.dir.glob("db/import-*")), [])

    def test_leveldb_reads_an_export(self):
        self.fill("db", awkward_entries())
        self.run_command("put", "db", "session", "1", "--ttl", "3600")
        self.assertIn("1 key will not expire", self.message("export-leveldb", "db", "out/"))
        self.assert_names("db", "out")
        with opened(self.dir / "out") as db:
            for key, value in {**awkward_entries(), b"session": b"1"}.items():
                self.assertEqual(read(db, key), value)

    def test_a_large_export_into_an_empty_directory_imports_again(self):
        self.fill("db", many_entries())
        (self.dir / "out").mkdir(mode=0o750)
        self.run_command("export-leveldb", "db", "out")
        self.assertEqual((self.dir / "out").stat().st_mode & 0o777, 0o750)
        self.assertIn("imported 3000 keys", self.message("import-leveldb", "out", "back"))
        self.assert_holds("back", many_entries())

    def test_both_commands_work_under_an_ancestor_that_may_not_be_searched(self):
        self.fill("db", {b"k": b"v"})
        closed = self.dir / "closed"
        work = closed / "work"
        for name in "empty", "linked", "dotted", "current":
            (work / name).mkdir(parents=True)
        (work / "link").symlink_to("linked/")
        (work / "chain").symlink_to("link")
        (self.dir / "db").rename(work / "db")

        def run(*words, inside=".", status=0):
            def enter():
                os.chdir(work / inside)
                closed.chmod(0)
                give_up_roots_access()

            try:
                return self.message(*words, status=status, preexec_fn=enter)
            finally:
                closed.chmod(0o700)

        self.assertIn("Permission denied", run("scan", work / "db", status=3))
        for destination in "new", "empty/", "chain/", "dotted/.":
            run("export-leveldb", "db", destination)
        run("export-leveldb", "../db", ".", inside="current")
        for source in "new", "empty", "linked", "dotted", "current":
            run("import-leveldb", source, source + ".db")
            self.assert_holds(work / f"{source}.db", {b"k": b"v"})
        (work / "linked/deep").mkdir()
        for destination in "linked", "chain/db", "linked/deep/db":
            self.assertIn("outside", run("import-leveldb", "link", destination, status=2))

    def test_an_export_follows_the_umask_but_others_never_write(self):
        self.fill("db", {b"k": b"v"})
        for umask, directory, file in [(0, 0o775, 0o664), (0o002, 0o775, 0o664),
                                       (0o022, 0o755, 0o644), (0o077, 0o700, 0o600)]:
            with self.subTest(umask=oct(umask)):
                out = self.dir / f"out{umask}"
                self.run_command("export-leveldb", "db", out, umask=umask)
                self.assertEqual(permissions(out), directory)
                self.assertEqual({permissions(path) for path in out.iterdir()}, {file})

    def test_the_copy_that_an_import_reads_is_private_under_any_umask(self):
        source = self.make_source({b"k": b"v"})
        os.mkfifo(source / "999999.log")  # opening it holds the import up
        self.start("import-leveldb", "source", "db", umask=0)
        self.wait_until(lambda: list(self.dir.glob("db/import-*")))
        self.assertEqual([permissions(path) for path in self.dir.glob("db/import-*")], [0o700])

    def test_an_empty_database_is_exported_and_imported(self):
        self.fill("db", {})
        self.assertIn("exported 0 keys", self.message("export-leveldb", "db", "out"))
        self.assertIn("imported 0 keys", self.message("import-leveldb", "out", "back"))
        self.assert_holds("back", {})

    def test_running_out_of_space_leaves_nothing_in_either_direction(self):
        self.make_source(awkward_entries())
        self.fill("db", many_entries())
        for words in [["export-leveldb", "db", "out"], ["import-leveldb", "source", "new"]]:
            message = self.message(*words, status=3, preexec_fn=file_size_limit(100_000))
            self.assertIn("too large", message)
            self.assert_names("db", "source")

    def test_export_overwrites_nothing(self):
        source = self.make_source({b"k": b"theirs"})
        before = files_of(source)
        self.run_command("put", "db", "k", "ours")
        self.assertIn("already exists", self.message("export-leveldb", "db", "source", status=3))
        self.assertEqual(files_of(source), before)

    def test_other_commands_point_to_import(self):
        source = self.make_source({b"k": b"v"})
        before = files_of(source)
        self.assertIn("import-leveldb", self.message("put", "source", "k", "v", status=3))
        self.assertIn("import-leveldb", self.message("scan", "source", status=3))
        self.assertIn("outside", self.message("import-leveldb", "source", "source/db", status=2))
        self.assertEqual(files_of(source), before)

    def test_a_source_in_use_is_refused(self):
        source = self.make_source({b"k": b"v"})
        with opened(source):
            self.assertIn("in use", self.message("import-leveldb", "source", "db", status=3))
        with open(source / "LOCK") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self.assert_refused(source, "in use")

    def test_a_damaged_source_is_refused(self):
        source = self.make_source(awkward_entries(), {b"a": b"1" * 50, b"b": b"2"})
        for pattern in ["*.ldb", "*.log", "MANIFEST-*"]:
            with self.subTest(pattern):
                (file,) = source.glob(pattern)
                data = file.read_bytes()
                file.write_bytes(data[:30] + bytes([data[30] ^ 1]) + data[31:])
                self.assert_refused(source, "damaged")
                file.unlink()
                self.assert_refused(source, "damaged")
                file.write_bytes(data)

    def test_a_manifest_that_has_lost_its_last_record_is_refused(self):
        source = self.dir / "source"
        with opened(source) as db:
            write(db, {b"a": b"1"})
            call("compact_range", db, b"a", 1, b"a", 1)
            (manifest,) = source.glob("MANIFEST-*")
            earlier = manifest.read_bytes()
            write(db, {b"b": b"2"})
            call("compact_range", db, b"z", 1, b"z", 1)
        manifest.write_bytes(earlier)
        self.assert_refused(source, "damaged.*manifest has lost its end")
        (source / "000000.log").touch()
        self.run_command("import-leveldb", "source", "db")
        self.assert_holds("db", {b"a": b"1"})

    def test_a_repaired_source_is_imported_although_it_has_no_log(self):
        source = self.make_source(many_entries(), {b"in the log": b"1"})
        checked("repair_db", call("options_create"), bytes(source))
        self.assertEqual(list(source.glob("*.log")), [])
        self.run_command("import-leveldb", "source", "db")
        self.assert_holds("db", {**many_entries(), b"in the log": b"1"})

    def test_another_comparator_is_refused_by_name(self):
        name = ctypes.create_string_buffer(b"by.length")
        callbacks = [ctypes.CFUNCTYPE(ctypes.c_void_p)(answer)
                     for answer in (lambda: 0, lambda: 0, lambda: ctypes.addressof(name))]
        with opened(self.dir / "source", call("comparator_create", None, *callbacks)):
            pass
        self.assert_refused(self.dir / "source", "comparator by.length")

    def test_another_compression_is_refused_by_name(self):
        source = self.make_source({b"k": b"v"})
        (table,) = source.glob("*.ldb")
        data = table.read_bytes()
        end = next(i for i in range(1, len(data)) if masked_crc32c(data[:i]) == data[i:i + 4])
        block = data[:end - 1] + b"\x04"
        table.write_bytes(block + masked_crc32c(block) + data[end + 4:])
        self.assert_refused(source, "unknown block compression")

    def test_what_is_not_leveldb_is_refused(self):
        source = self.make_source({b"k": b"v"})
        (source / "OPTIONS-000007").touch()
        self.assert_refused(source, "not a LevelDB database.*RocksDB")
        self.run_command("put", "ours", "k", "v")
        self.assert_refused(self.dir / "ours", "not a LevelDB database")
        self.assert_refused(self.dir / "absent", "absent: cannot open")

    @unittest.skipUnless(SAMPLES and os.path.isdir(SAMPLES), "needs $SKIPSTONE_LEVELDB_DIRS")
    def test_directories_from_other_programs_give_the_right_results(self):
        samples = pathlib.Path(SAMPLES).resolve()
        self.assert_refused(samples / "refuse-other-comparator", "comparator idb_cmp1")
        self.assert_refused(samples / "refuse-zlib-blocks", "unknown block compression")
        self.assert_refused(samples / "refuse-pebble", "not a LevelDB database")
        self.run_command("import-leveldb", samples / "old-sst-suffix", "old")
        self.assertEqual(len(self.entries("old")), 2)
        self.run_command("import-leveldb", samples / "value-across-log-blocks", "long")
        sizes = [len(value) for value in self.entries("long").values()]
        self.assertEqual((len(sizes), max(sizes)), (3, 97_270))


@unittest.skipIf(HAS_LEVELDB, "needs a build without the leveldb feature")
class WithoutLevelDb(CommandTest):
    def test_both_commands_name_the_build_option(self):
        for command in ["import-leveldb", "export-leveldb"]:
            self.assertIn("-Dleveldb=enabled", self.message(command, "a", "b", status=2))


if __name__ == "__main__":
    unittest.main()
