"""Runs programs on the real LevelDB or on the drop-in. $BUILD is the build directory."""

from __future__ import annotations

import os
import subprocess
import tempfile
import unittest
from collections.abc import Mapping
from pathlib import Path

BUILD = Path(os.environ["BUILD"]).resolve()
DROP_IN = BUILD / "compat/cxx/libleveldb.so.1d"
SKIPSTONE = BUILD / "cli/skipstone"
ON_LEVELDB = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
ON_SKIPSTONE = {**ON_LEVELDB, "LD_LIBRARY_PATH": str(DROP_IN.parent)}


class ProgramTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)

    def run_program(
        self,
        *command: str | Path,
        env: Mapping[str, str] = ON_SKIPSTONE,
        status: int = 0,
        cwd: Path | None = None,
    ) -> str:
        """Returns what it printed. The time limit turns a deadlock into a failure."""
        result = subprocess.run(
            command,
            env=env,
            cwd=cwd or self.scratch,
            timeout=120,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual(result.returncode, status, result.stdout[-2000:] + result.stderr[-4000:])
        return result.stdout

    def assert_is_skipstone(self, directory: Path) -> None:
        self.assertTrue((directory / "skipstone.manifest").exists())
        self.assertFalse((directory / "CURRENT").exists())
