"""A test with a directory of its own, and a database in it."""

import concurrent.futures
import pathlib
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
import unittest

import skipstone

FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))

# From 3.12 on, Python warns of any fork beside threads, and the engine has threads.
FORK_WARNING = "ignore:This process:DeprecationWarning"


class ScratchTest(unittest.TestCase):
    def setUp(self):
        self.dir = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.db = self.open("db")

    def open(self, name, **options):
        return self.enterContext(skipstone.open(self.dir / name, **options))

    def run_threads(self, work, count=4):
        """Returns what work returns on each of several threads."""
        with concurrent.futures.ThreadPoolExecutor(count) as pool:
            return [future.result() for future in [pool.submit(work) for _ in range(count)]]

    def run_program(self, source):
        """Returns what it prints. It must end well, and say nothing on the side."""
        program = "import os, skipstone, sys, threading, time\n" + textwrap.dedent(source)
        done = subprocess.run(
            [sys.executable, "-W", FORK_WARNING, "-c", program],
            cwd=self.dir,
            capture_output=True,
            timeout=120,
        )
        self.assertEqual((done.returncode, done.stderr.decode()), (0, ""))
        return done.stdout.decode()
