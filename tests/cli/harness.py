"""Runs the built command, named by $SKIPSTONE, in a directory of its own for each test."""

import contextlib
import ctypes
import fcntl
import json
import os
import pathlib
import random
import resource
import signal
import subprocess
import tempfile
import time
import unittest

COMMAND = os.path.abspath(os.environ["SKIPSTONE"])
HAS_LEVELDB = bool(os.environ.get("SKIPSTONE_HAS_LEVELDB"))
ROOT = pathlib.Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 60


def hex_lines(entries):
    return "".join(f"{key.hex()}\t{value.hex()}\n" for key, value in entries.items()).encode()


def bytes_of(member):
    """The bytes that a key or a value in a line of JSON stands for."""
    return member.encode() if isinstance(member, str) else bytes.fromhex(member["hex"])


def awkward_entries():
    """Every byte, the empty key and value, and seeded noise."""
    noise = random.Random(1)
    entries = {bytes([byte]): bytes([byte, 92, byte]) for byte in range(256)}
    entries.update({b"": b"empty key", b"empty value": b"", b"long": noise.randbytes(200_000)})
    for _ in range(300):
        entries[noise.randbytes(noise.randrange(2, 9))] = noise.randbytes(noise.randrange(20))
    return entries


def many_entries(count=3000):
    """Unsorted, and too much for one batch, so that they go straight to tables."""
    noise = random.Random(2)
    return {b"key%08d" % (i * 7919 % count): noise.randbytes(400) for i in range(count)}


def file_size_limit(size):
    """For `preexec_fn`: stands in for a full disk."""
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        os.putenv("TMPDIR", os.devnull)  # or ThreadSanitizer writes a file before main()

    return limit


def default_signals():
    """For `preexec_fn`: a test runner in the background passes on an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def files_of(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


class CommandTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.dir = pathlib.Path(scratch.name)

    def run_command(self, *words, status=0, stdin=b"", **options):
        options.setdefault("stdout", subprocess.PIPE)
        done = subprocess.run([COMMAND, *words], input=stdin, stderr=subprocess.PIPE,
                              cwd=self.dir, timeout=PATIENCE_SECONDS, **options)
        self.assertEqual(done.returncode, status, (words, done.stderr))
        return done

    def output(self, *words, **options):
        return self.run_command(*words, **options).stdout

    def message(self, *words, **options):
        """What a command says that prints no data."""
        done = self.run_command(*words, **options)
        self.assertFalse(done.stdout)
        return done.stderr.decode()

    def start(self, *words, **options):
        for stream in ("stdin", "stdout", "stderr"):
            options.setdefault(stream, subprocess.PIPE)
        process = subprocess.Popen([COMMAND, *words], cwd=self.dir, **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    @contextlib.contextmanager
    def writer_holding(self, db):
        """Keeps a load waiting for more input, with the database open."""
        writer = self.start("load", db, "-")
        writer.stdin.write(b"\n" * 200_000)  # more than a pipe holds, so it has begun to read
        writer.stdin.flush()
        yield writer
        writer.communicate(timeout=PATIENCE_SECONDS)
        self.assertEqual(writer.returncode, 0)

    def arm_signal(self, pid, number, on_creation_in=None, on_read_in=None, on_write_in=None):
        """Has the kernel send a signal to `pid`, once, from within the system call that creates,
        reads or writes a file in a directory."""
        directory = os.open(self.dir / (on_creation_in or on_read_in or on_write_in), os.O_RDONLY)
        self.addCleanup(os.close, directory)
        event = (fcntl.DN_CREATE if on_creation_in else
                 fcntl.DN_ACCESS if on_read_in else fcntl.DN_MODIFY)
        fcntl.fcntl(directory, fcntl.F_SETSIG, number)
        fcntl.fcntl(directory, fcntl.F_NOTIFY, event)
        fcntl.fcntl(directory, fcntl.F_SETOWN, pid)

    def interrupted(self, *words, number=signal.SIGINT, **trigger):
        """What a command says that gets a signal at the trigger, and that dies of it."""
        process = subprocess.Popen(["sh", "-c", 'read -r go && exec "$@"', "sh", COMMAND, *words],
                                   cwd=self.dir, stdin=subprocess.PIPE, stderr=subprocess.PIPE,
                                   preexec_fn=default_signals)
        self.addCleanup(process.kill)
        self.arm_signal(process.pid, number, **trigger)
        _, message = process.communicate(b"\n", timeout=PATIENCE_SECONDS)
        self.assertEqual(process.returncode, -number, message)
        return message.decode()

    def wait_until(self, condition, seconds=PATIENCE_SECONDS):
        deadline = time.monotonic() + seconds
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)

    def fill(self, db, entries):
        self.run_command("load", db, "-", "--hex", stdin=hex_lines(entries))

    def fill_with_every_kind_of_file(self, db):
        """Makes tables of keys and of values, a range delete and a log. Returns the entries."""
        entries = {**many_entries(), b"large": random.Random(3).randbytes(100_000)}
        self.fill(db, entries)
        self.run_command("delete", db, "--prefix", "key000001")
        self.run_command("put", db, "in the log", "1")
        kept = {key: value for key, value in entries.items() if not key.startswith(b"key000001")}
        return {**kept, b"in the log": b"1"}

    def write_protect(self, name):
        """Write-protects a directory and its files. Returns a `preexec_fn` that binds root too."""
        for path in files_of(self.dir / name):
            path.chmod(0o444)
        (self.dir / name).chmod(0o555)
        self.addCleanup((self.dir / name).chmod, 0o755)
        prctl, drop_capability, override_permissions = ctypes.CDLL(None).prctl, 24, 1
        return lambda: prctl(drop_capability, override_permissions, 0, 0, 0)

    def entries(self, db):
        lines = self.output("scan", db, "--hex").decode().splitlines()
        return dict(map(bytes.fromhex, line.split("\t")) for line in lines)

    def stats(self, db):
        return json.loads(self.output("stats", db, "--json"))

    def assert_holds(self, db, expected):
        found = self.entries(db)
        wrong = [key for key in {**found, **expected} if found.get(key) != expected.get(key)]
        self.assertEqual([(key, found.get(key), expected.get(key)) for key in wrong[:3]], [])

    def assert_names(self, *names):
        """The test's directory holds these and nothing else."""
        self.assertCountEqual(os.listdir(self.dir), names)
