"""Turns figures into ratios, and lays them out as a Markdown table that also reads as text."""

from __future__ import annotations

import os
import platform
import subprocess
from dataclasses import dataclass
from pathlib import Path

from measure import Measurements, command_of, median_of, rounds_of
from suites import Contender, Row, Table

UNIT_SIZES = {"ns": 1.0, "µs": 1e3, "ms": 1e6, "B": 1.0, "KiB": 1024.0, "MB": 1e6, "MiB": 2.0**20}


@dataclass(frozen=True)
class Comparison:
    """One table with its figures. `reused` are the contenders measured in an earlier run."""

    table: Table
    found: Measurements
    reused: tuple[Contender, ...] = ()

    def measured(self, contenders: tuple[Contender, ...]) -> list[Contender]:
        return [one for one in contenders if command_of(self.table, one) in self.found]

    def figure(self, contender: Contender, row: Row) -> float | None:
        return median_of(self.found, self.table, contender, row)

    def ratio(self, contender: Contender, row: Row) -> float | None:
        """How many times better `contender` is than the best peer."""
        figures = (self.figure(peer, row) for peer in self.table.peers)
        best = min((figure for figure in figures if figure is not None), default=None)
        own = self.figure(contender, row)
        return best / own if best is not None and own else None

    def ratios_by_round(self, contender: Contender, row: Row) -> list[float]:
        """Figures from an earlier run belong to none of this run's rounds."""
        if self.reused:
            return []
        own = rounds_of(self.found, self.table, contender, row)
        peers = (rounds_of(self.found, self.table, peer, row) for peer in self.table.peers)
        best = map(min, zip(*filter(None, peers)))
        return [theirs / ours for theirs, ours in zip(best, own) if ours]

    def verdict(self, row: Row) -> str:
        target = self.table.target(row)
        ratios = [self.ratio(subject, row) for subject in self.measured(self.table.subjects)]
        met = [ratio >= target for ratio in ratios if ratio is not None and target is not None]
        if not met:
            return ""
        return "yes" if all(met) else "partly" if any(met) else "NO"


def format_figure(figure: float | None, unit: str) -> str:
    if figure is None:
        return "-"
    scaled = figure / UNIT_SIZES[unit]
    return f"{scaled:,.0f}" if scaled >= 100 else f"{scaled:.1f}"


def format_ratio(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:.2f}"


def format_spread(ratios: list[float]) -> str:
    return f"{min(ratios):.2f} to {max(ratios):.2f}" if len(ratios) > 1 else "-"


def lay_out(lines: list[list[str]]) -> list[str]:
    """The first line is the heading. The first column is aligned left and the others right."""
    widths = [max(3, *(len(cell) for cell in column)) for column in zip(*lines)]
    rule = ["-" * widths[0]] + ["-" * (width - 1) + ":" for width in widths[1:]]
    padded = (
        [line[0].ljust(widths[0])] + [cell.rjust(n) for cell, n in zip(line[1:], widths[1:])]
        for line in [lines[0], rule, *lines[1:]]
    )
    return ["| " + " | ".join(line) + " |" for line in padded]


def describe_flags(table: Table) -> str:
    words = []
    for flag, value in table.flags.items():
        shown = value if isinstance(value, str) else f"{value:,}"
        if flag == "data":
            shown = Path(shown).name
        words.append(flag if value is True else f"{flag} {shown}")
    return ", ".join(words)


def describe_contenders(comparison: Comparison) -> str:
    versions = {}
    for one in comparison.measured(comparison.table.contenders):
        product = "Skipstone" if one.engine in ("skipstone", "compat", "drop-in") else one.label
        versions[product] = comparison.found[command_of(comparison.table, one)].version
    text = "Versions: " + ", ".join(f"{name} {number}" for name, number in versions.items()) + "."
    if comparison.reused:
        text += f" From an earlier run: {', '.join(one.label for one in comparison.reused)}."
    return text


def render(comparison: Comparison) -> str:
    table = comparison.table
    columns = comparison.measured(table.contenders)
    peers = comparison.measured(table.peers)
    judged = comparison.measured(table.subjects) if peers else []
    heading = ["", "unit", *(one.label for one in columns)]
    heading += [f"ratio, {one.label}" if index else "ratio" for index, one in enumerate(judged)]
    lines = [heading + (["spread", "target", "met"] if judged else [])]
    for row in table.rows:
        line = [row.name, row.unit]
        line += [format_figure(comparison.figure(one, row), row.unit) for one in columns]
        line += [format_ratio(comparison.ratio(one, row)) for one in judged]
        if judged:
            line.append(format_spread(comparison.ratios_by_round(judged[0], row)))
            line += [format_ratio(table.target(row)), comparison.verdict(row)]
        lines.append(line)

    notes = [describe_contenders(comparison)]
    if judged:
        names = " and ".join(peer.label for peer in peers)
        best = f"the better of {names}" if len(peers) > 1 else names
        notes[:0] = [
            f"A ratio is how many times better than {best}.",
            "The spread runs from the lowest to the highest value of the first ratio in one round.",
        ]
    if table.caveat:
        notes.append(table.caveat)
    title = f"### {table.title} ({describe_flags(table)})"
    return "\n".join([title, "", *lay_out(lines), "", " ".join(notes), ""])


def describe_machine(directory: Path, rounds: int) -> str:
    lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    file_system = subprocess.run(
        ["df", "--output=fstype", str(directory)], stdout=subprocess.PIPE, text=True, check=True
    ).stdout.split()[-1]
    kernel = ".".join(platform.release().split(".")[:2])
    return (
        f"{len(os.sched_getaffinity(0))} cores of {models[0] if models else platform.machine()}, "
        f"{memory:.0f} GiB of memory, {file_system}, Linux {kernel}. "
        + ("One round." if rounds == 1 else f"The median of {rounds} rounds.")
        + " Smaller figures are better.\n"
    )
