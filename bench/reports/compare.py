#!/usr/bin/env python3
"""Compares Skipstone with its peers or with an earlier commit. Prints tables, and saves them."""

from __future__ import annotations

import argparse
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import builds
import chart
import measure
import race
import real_data
import report
from measure import BenchError
from suites import COMPAT, CONDA_ROCKSDB, DROP_IN, NAMED_ONLY, ROCKSDB, SUITES
from suites import Flags, Table, other_data_table, threads_tables

# Just enough to run every line of every workload.
SMOKE_FLAGS: Flags = {"entries": 200, "reads": 200, "syncs": 4, "rest-ms": 50}

# The options that are passed on to the programs, where they override a suite's own flags.
PROGRAM_FLAGS = (
    "entries",
    "reads",
    "syncs",
    "cold-gets",
    "rest-ms",
    "keys",
    "value-size",
    "incompressible",
    "no-mmap",
)


def names(text: str) -> list[str]:
    return text.split(",")


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def counts(text: str) -> list[int]:
    return [count(word) for word in names(text)]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"all, or of: {', '.join(SUITES)} (real)")
    engines = "skipstone, compat, drop-in, leveldb, rocksdb, lmdb, std, tbb"
    add("--engines", type=names, help=f"{engines} (all)")
    add("--workloads", type=names, help="rows to run, such as fillrandom,readseq (all)")
    sets = [table.data_set for table in SUITES["real"]]
    add("--set", choices=sets, help="one set of real data (both)")
    add("--against", metavar="COMMIT", help="race the working tree against this commit, not peers")
    add("--rounds", type=count, help="runs to take the median of (3, or 5 with --against)")
    add("--reuse", action="store_true", help="show engines left out with their last figures")
    add("--entries", type=count, help="entries to store (the suite's own)")
    add("--reads", type=count, help="operations in a workload that reads (250000)")
    add("--threads", type=counts, help="for the suite threads, such as 1,4,16 (up to the cores)")
    add("--syncs", type=count, help="synced puts (2000)")
    add("--cold-gets", type=count, help="gets from a cold page cache (500)")
    add("--rest-ms", type=count, help="time with no writing that counts as rest (3000)")
    add("--data", type=Path, help="records for the suite real (bench/workloads/records.h)")
    add("--keys", choices=("decimal", "random", "urls", "paths"), help="the shape of keys")
    add("--value-size", type=count, help="bytes in a value (100)")
    add("--incompressible", action="store_true", help="values of random bytes")
    add("--no-mmap", action="store_true", help="Skipstone's option; leaves out its C API")
    add("--smoke", action="store_true", help="one round at a tiny size, to see that all runs")
    add("--directory", type=Path, default=Path("/var/tmp"), help="for databases (/var/tmp)")
    add("--output", type=Path, help="for the report, chart and figures (beside the programs)")
    add("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    add("--conda-rocksdb", action="store_true", help=argparse.SUPPRESS)
    return parser.parse_args()


def require_known(kind: str, given: list[str] | None, known: set[str]) -> None:
    for name in given or []:
        if name not in known:
            raise BenchError(f"no {kind} here is named '{name}'; try {', '.join(sorted(known))}")


def adjust(table: Table, arguments: argparse.Namespace) -> Table:
    flags = {**table.flags, **(SMOKE_FLAGS if arguments.smoke else {})}
    for flag in PROGRAM_FLAGS:
        if value := getattr(arguments, flag.replace("-", "_")):
            flags[flag] = value
    workloads = arguments.workloads
    rocksdb = CONDA_ROCKSDB if arguments.conda_rocksdb else ROCKSDB
    return replace(
        table,
        flags=flags,
        rows=tuple(row for row in table.rows if workloads is None or row.workload in workloads),
        subjects=tuple(
            one for one in table.subjects if one not in (COMPAT, DROP_IN) or not arguments.no_mmap
        ),
        peers=tuple(rocksdb if one == ROCKSDB else one for one in table.peers),
    )


def choose_tables(arguments: argparse.Namespace) -> list[Table]:
    require_known("suite", arguments.suites, {"all", *SUITES})
    suites = arguments.suites or ["real" if arguments.threads is None else "threads"]
    if "all" in suites:
        suites = [name for name in SUITES if name in suites or name not in NAMED_ONLY]
    offered = dict(SUITES)
    if arguments.data is not None:
        if "real" not in suites:
            raise BenchError("--data is only for the suite real")
        if not arguments.data.is_file():
            raise BenchError(f"--data: {arguments.data} is not a file")
        offered["real"] = (other_data_table(arguments.data),)
    if arguments.threads is not None:
        if "threads" not in suites:
            raise BenchError("--threads is only for the suite threads")
        offered["threads"] = threads_tables(arguments.threads)
    tables = [table for suite in suites for table in offered[suite]]
    if arguments.set is not None:
        if arguments.set not in (table.data_set for table in tables):
            raise BenchError(f"--set: no table of these suites uses {arguments.set}")
        tables = [table for table in tables if table.data_set in ("", "files", arguments.set)]
    require_known("workload", arguments.workloads, {r.workload for t in tables for r in t.rows})
    require_known("engine", arguments.engines, {c.engine for t in tables for c in t.contenders})
    adjusted = (adjust(table, arguments) for table in tables)
    return [table for table in adjusted if table.rows]


def with_data(table: Table, arguments: argparse.Namespace) -> Table:
    """A smoke run must work where the packages that hold the real data are missing."""
    if not table.data_set:
        return table
    stand_in = "few-files" if table.data_set == "files" else "source-lines"
    name = stand_in if arguments.smoke else table.data_set
    file = real_data.ensure(name, arguments.programs / "data")
    flags = {**table.flags, "data": str(file)}
    return replace(table, flags=flags, caveat=real_data.shortfall(name, file))


def compare(table: Table, arguments: argparse.Namespace, figures: Path) -> report.Comparison:
    found = measure.measure(
        table, arguments.engines, arguments.rounds, arguments.programs, arguments.directory
    )
    measure.save(figures, found)
    earlier = measure.load(figures) if arguments.reuse else {}
    reused = tuple(
        one
        for one in table.contenders
        if measure.command_of(table, one) in earlier.keys() - found.keys()
    )
    return report.Comparison(table, {**earlier, **found}, reused)


def compare_with_peers(tables: list[Table], arguments: argparse.Namespace, output: Path) -> None:
    parts = [report.describe_machine(arguments.directory, arguments.rounds)]
    print(parts[0], flush=True)
    # Chart all the sets of real data together. For any other suite, chart the first table.
    to_chart = [table for table in tables if table.data_set] if tables[0].data_set else tables[:1]
    charted = []
    for table in tables:
        comparison = compare(with_data(table, arguments), arguments, output / "figures.json")
        parts.append(report.render(comparison))
        print(parts[-1], flush=True)
        (output / "report.md").write_text("\n".join(parts), encoding="utf-8")
        if table in to_chart:
            charted.append(comparison)
            (output / "chart.svg").write_text(chart.draw(charted), encoding="utf-8")
    print(f"The report and the chart are in {output}", file=sys.stderr)


def choose_race_tables(tables: list[Table], arguments: argparse.Namespace) -> list[Table]:
    if arguments.reuse:
        raise BenchError("--against measures both sides in one run, so it takes no --reuse")
    require_known("engine of a race", arguments.engines, set(builds.LIBRARIES))
    chosen = []
    for table in tables:
        if race.subjects_of(table, arguments.engines):
            chosen.append(table)
        else:
            print(f"left out, since it has nothing to race: {table.title}", file=sys.stderr)
    if not chosen:
        raise BenchError("--against needs a table that measures one of the shared libraries")
    return chosen


def race_against_commit(tables: list[Table], arguments: argparse.Namespace, output: Path) -> None:
    tables = choose_race_tables(tables, arguments)
    commit = builds.resolve_commit(arguments.against)
    today = builds.Build(arguments.programs.resolve().parent)
    earlier = builds.set_up_commit(commit, today)
    race.build_both(tables, arguments.engines, today, earlier)
    contest = race.Race(today, earlier, commit[:7], arguments.rounds, arguments.directory)
    parts = [report.describe_machine(arguments.directory, arguments.rounds) + contest.legend()]
    print(parts[0], flush=True)
    for table in tables:
        subjects = race.subjects_of(table, arguments.engines)
        parts.append(contest.run(with_data(table, arguments), subjects))
        print(parts[-1], flush=True)
        (output / "race.md").write_text("\n".join(parts), encoding="utf-8")
    print(f"The report is in {output / 'race.md'}", file=sys.stderr)


def run(arguments: argparse.Namespace) -> None:
    tables = choose_tables(arguments)
    usual_rounds = 3 if arguments.against is None else 5
    arguments.rounds = 1 if arguments.smoke else arguments.rounds or usual_rounds
    if not arguments.directory.is_dir():
        raise BenchError(f"--directory: {arguments.directory} is not a directory")
    output: Path = arguments.output or arguments.programs / "results"
    output.mkdir(parents=True, exist_ok=True)
    if arguments.against is None:
        compare_with_peers(tables, arguments, output)
    else:
        race_against_commit(tables, arguments, output)


def main() -> int:
    try:
        run(parse_arguments())
    except (BenchError, OSError, subprocess.CalledProcessError) as error:
        print(f"scripts/bench: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
