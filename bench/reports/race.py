"""Races the working tree against an earlier commit, and lays out the ratios with their spread."""

from __future__ import annotations

import os
import shlex
import statistics
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from builds import LIBRARIES, Build
from measure import BenchError, Measurement, command_of, run_in_scratch
from report import describe_flags, format_figure, format_ratio, format_spread, lay_out
from suites import Contender, Row, Table

# The other programs have the engine compiled in, or reach it through a binding.
PROGRAMS = ("db-bench", "map-bench", "number-map-bench")

API_NAMES = {
    "skipstone": "the native API",
    "compat": "LevelDB's C API",
    "drop-in": "LevelDB's C++ API",
}


@dataclass
class Lane:
    """One subject of a table, on the library of one of the two builds."""

    arguments: list[str]
    environment: dict[str, str]
    measurement: Measurement = field(default_factory=Measurement)

    def rounds(self, subject: Contender, row: Row) -> list[float]:
        name = (row.figure or row.workload) + subject.figure_suffix
        return self.measurement.figures.get(name, [])


def subjects_of(table: Table, engines: list[str] | None) -> list[Contender]:
    """The subjects that can be raced, of those that were asked for."""
    if table.program not in PROGRAMS:
        return []
    return [one for one in table.subjects if one.engine in (engines or LIBRARIES)]


def program_of(table: Table, subject: Contender, today: Build) -> Path:
    return today.directory / "bench" / (subject.program or table.program)


def build_both(
    tables: list[Table], engines: list[str] | None, today: Build, earlier: Build
) -> None:
    """Builds no more than the race needs."""
    entrants = [(table, one) for table in tables for one in subjects_of(table, engines)]
    today.make(program_of(table, one, today) for table, one in entrants)
    earlier.make(earlier.library(one.engine) for _, one in entrants)


def require_loaded(program: Path, library: Path, environment: dict[str, str]) -> None:
    """If the dynamic linker chose another library, the race would be of one build with itself."""
    done = subprocess.run(
        ["ldd", program], env=environment, capture_output=True, text=True, check=True
    )
    if "not found" in done.stdout + done.stderr:
        raise BenchError(f"{program.name} needs a newer interface than that of {library}")
    links = (line.partition(" => ")[2].rpartition(" (")[0] for line in done.stdout.splitlines())
    if library.resolve() not in (Path(link).resolve() for link in links):
        raise BenchError(f"{program.name} does not load {library}")


def make_lane(table: Table, subject: Contender, today: Build, build: Build) -> Lane:
    program, library = program_of(table, subject, today), build.library(subject.engine)
    arguments = [str(program), *shlex.split(command_of(table, subject))[1:]]
    environment = dict(os.environ)
    if subject.engine == "compat":
        arguments.append(f"--compat-library={library}")
    else:
        search_path = [str(library.parent), environment.get("LD_LIBRARY_PATH", "")]
        environment["LD_LIBRARY_PATH"] = ":".join(filter(None, search_path))
        require_loaded(program, library, environment)
    return Lane(arguments, environment)


def ratio_cells(today: list[float], earlier: list[float]) -> list[str]:
    """The ratio of the medians, and the lowest and highest ratio within one round."""
    if not today or not earlier or min(today) <= 0:
        return ["-", "-"]
    ratios = [old / new for new, old in zip(today, earlier, strict=True)]
    return [
        format_ratio(statistics.median(earlier) / statistics.median(today)),
        format_spread(ratios),
    ]


def render(table: Table, subject: Contender, lanes: tuple[Lane, Lane], earlier_name: str) -> str:
    lines = [["", "unit", "today", earlier_name, f"times better than {earlier_name}", "spread"]]
    for row in table.rows:
        both = [lane.rounds(subject, row) for lane in lanes]
        medians = (statistics.median(rounds) if rounds else None for rounds in both)
        figures = (format_figure(median, row.unit) for median in medians)
        lines.append([row.name, row.unit, *figures, *ratio_cells(*both)])
    variant = f", {subject.label}" if subject.engine == "skipstone" else ""
    way = API_NAMES[subject.engine] + variant.removesuffix(", Skipstone")
    title = f"### {table.title}, through {way} ({describe_flags(table)})"
    notes = [table.caveat, ""] if table.caveat else []
    return "\n".join([title, "", *lay_out(lines), "", *notes])


@dataclass(frozen=True)
class Race:
    today: Build
    earlier: Build
    earlier_name: str
    rounds: int
    directory: Path  # for the databases

    def legend(self) -> str:
        return (
            f"A ratio compares the medians of the working tree (today) and {self.earlier_name}. "
            "Its spread runs from the lowest to the highest ratio within one round.\n"
        )

    def run(self, table: Table, subjects: list[Contender]) -> str:
        """Returns the report on one table.

        The two builds run back to back, so that a slow spell of the machine hits both. They take
        turns to go first, since a run can leave work to the kernel that slows the next one.
        """
        pairs = {
            subject: (
                make_lane(table, subject, self.today, self.today),
                make_lane(table, subject, self.today, self.earlier),
            )
            for subject in subjects
        }
        workloads = {row.workload for row in table.rows}
        for number in range(1, self.rounds + 1):
            for subject, pair in pairs.items():
                progress = f"round {number} of {self.rounds}: {table.title}, {subject.label}"
                print(progress, file=sys.stderr, flush=True)
                for lane in pair if number % 2 == 1 else reversed(pair):
                    run_in_scratch(
                        lane.arguments,
                        workloads,
                        self.directory,
                        lane.measurement,
                        lane.environment,
                    )
        return "\n".join(render(table, one, pair, self.earlier_name) for one, pair in pairs.items())
