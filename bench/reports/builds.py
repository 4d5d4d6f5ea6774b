"""Builds the libraries of an earlier commit, with the options of today's build.

Only the libraries come from the earlier commit. Today's benchmark programs load them in place of
today's, so both sides of a race run the same workloads in the same machine code.
"""

from __future__ import annotations

import hashlib
import json
import shutil
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import BenchError
from suites import BENCH

# For each engine that is Skipstone, the Meson target of its shared library.
LIBRARIES = {"skipstone": "skipstone", "compat": "skipstone-leveldb", "drop-in": "leveldb"}

# The options of Meson that change the machine code.
CODE_OPTIONS = (
    *("optimization", "debug", "assertions", "b_lto", "b_ndebug", "b_sanitize"),
    *("c_args", "c_link_args", "cpp_args", "cpp_link_args"),
)


def output_of(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise BenchError(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def git(*arguments: str | Path) -> str:
    return output_of("git", "-C", BENCH.parent, *arguments)


@dataclass(frozen=True)
class Build:
    """A build directory that Meson has set up."""

    directory: Path

    def introspect(self, topic: str) -> Any:
        return json.loads((self.directory / "meson-info" / f"intro-{topic}.json").read_bytes())

    def code_options(self) -> list[str]:
        """As arguments for `meson setup`. Meson reads a list in the form that Python prints."""
        values = {option["name"]: option["value"] for option in self.introspect("buildoptions")}
        return [f"-D{name}={values[name]}" for name in CODE_OPTIONS if name in values]

    def library(self, engine: str) -> Path:
        for target in self.introspect("targets"):
            if (target["name"], target["type"]) == (LIBRARIES[engine], "shared library"):
                return Path(target["filename"][0])
        raise BenchError(f"{self.directory} has no library for the engine '{engine}'")

    def make(self, files: Iterable[Path]) -> None:
        targets = sorted({str(file.relative_to(self.directory)) for file in files})
        subprocess.run(["ninja", "-C", self.directory, *targets], stdout=sys.stderr, check=True)


def resolve_commit(name: str) -> str:
    try:
        return git("rev-parse", "--verify", "--end-of-options", name + "^{commit}")
    except BenchError as error:
        raise BenchError(f"--against: this repository has no commit '{name}'") from error


def set_up_commit(commit: str, today: Build) -> Build:
    """The source and the build are kept under today's build, one for each commit and options."""
    options = ["-Dauto_features=disabled", "-Ddrop_in=auto", *today.code_options()]
    options_hash = hashlib.sha256(" ".join(options).encode()).hexdigest()
    place = today.directory / "against" / f"{commit[:12]}-{options_hash[:8]}"
    source, build, finished = place / "source", place / "build", place / "finished"
    if not finished.exists():
        print(f"setting up {place}", file=sys.stderr, flush=True)
        if place.exists():
            shutil.rmtree(place)
        source.mkdir(parents=True)
        archive = place / "source.tar"
        git("archive", "--output", archive, commit)
        output_of("tar", "--extract", "--touch", "--file", archive, "--directory", source)
        archive.unlink()
        output_of("meson", "setup", build, source, *options)
        finished.touch()
    return Build(build)
