"""Runs the benchmark programs, one process for each engine and round, and keeps their figures."""

from __future__ import annotations

import json
import shlex
import statistics
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path

from suites import Contender, Flags, Row, Table


class BenchError(Exception):
    """A failure to explain in one line."""


@dataclass
class Measurement:
    """What one command gave: each figure, once for each round."""

    version: str = ""
    figures: dict[str, list[float]] = field(default_factory=dict)


# The key is the command line, without the workloads and the directory.
Measurements = dict[str, Measurement]


def command_of(table: Table, contender: Contender) -> str:
    flags: Flags = {**table.flags, "engine": contender.engine}
    if "entries" in flags:
        flags["entries"] = int(flags["entries"]) * contender.entries_factor
    if contender.no_mmap:
        flags["no-mmap"] = True
    if contender.budget_mib:
        flags["budget-mib"] = contender.budget_mib
    if contender.engine != "skipstone":
        flags.pop("no-mmap", None)
    words = (
        f"--{flag}" if value is True else f"--{flag}={value}"
        for flag, value in sorted(flags.items())
    )
    return shlex.join((contender.program or table.program, *words))


def rounds_of(found: Measurements, table: Table, contender: Contender, row: Row) -> list[float]:
    figures = found.get(command_of(table, contender), Measurement()).figures
    return figures.get((row.figure or row.workload) + contender.figure_suffix, [])


def median_of(found: Measurements, table: Table, contender: Contender, row: Row) -> float | None:
    rounds = rounds_of(found, table, contender, row)
    return statistics.median(rounds) if rounds else None


def run_in_scratch(
    arguments: list[str],
    workloads: set[str],
    directory: Path,
    into: Measurement,
    environment: dict[str, str] | None = None,
) -> None:
    """Runs a program once, with its databases under `directory`, and adds its figures."""
    chosen = ["--workloads=" + ",".join(sorted(workloads)), "--benchmark_format=json"]
    # A program that is interrupted cannot remove its own files.
    with tempfile.TemporaryDirectory(prefix="skipstone-bench-", dir=directory) as scratch:
        command = [*arguments, f"--directory={scratch}", *chosen]
        done = subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, text=True, check=False
        )
    if done.returncode != 0:
        raise BenchError(f"{' '.join(arguments)} ended with status {done.returncode}")
    output = json.loads(done.stdout)
    into.version = output["context"]["version"]
    for result in output["benchmarks"]:
        for name, figure in result.items():
            # Google Benchmark writes counters, and its own two times, as its only floats.
            if isinstance(figure, float) and name not in ("real_time", "cpu_time"):
                into.figures.setdefault(name, []).append(figure)


def measure(
    table: Table, engines: list[str] | None, rounds: int, programs: Path, directory: Path
) -> Measurements:
    """Engines take turns within each round, so that a slow spell of the machine hits them all."""
    found = {
        command_of(table, contender): Measurement()
        for contender in table.contenders
        if engines is None or contender.engine in engines
    }
    workloads = {row.workload for row in table.rows}
    for number in range(1, rounds + 1):
        for command, measurement in found.items():
            print(f"round {number} of {rounds}: {command}", file=sys.stderr, flush=True)
            program, *flags = shlex.split(command)
            run_in_scratch([str(programs / program), *flags], workloads, directory, measurement)
    return found


def load(path: Path) -> Measurements:
    if not path.exists():
        return {}
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        return {command: Measurement(**fields) for command, fields in saved.items()}
    except (ValueError, TypeError, AttributeError) as error:
        raise BenchError(f"{path} does not hold figures ({error}); delete it") from error


def save(path: Path, found: Measurements) -> None:
    """Adds `found` to the file, in place of older rounds of the same figures."""
    saved = load(path)
    for command, measurement in found.items():
        older = saved.get(command, Measurement()).figures
        saved[command] = Measurement(measurement.version, {**older, **measurement.figures})
    text = json.dumps({command: asdict(one) for command, one in saved.items()}, indent=1)
    path.write_text(text + "\n", encoding="utf-8")
