"""Draws the ratios of tables as SVG bars on a logarithmic scale."""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.sax.saxutils import escape

from report import Comparison
from suites import Contender, Row

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 820, 250, 770, 70, 36
BAR, GAP = 10, 9
SUBJECT_COLOURS = ("#1f6fb2", "#7db8e8")
REFERENCE_COLOUR = "#b9b9b9"


@dataclass(frozen=True)
class Axis:
    """From 2**low to 2**high. A ratio beyond an end is drawn at that end."""

    low: int
    high: int

    def x(self, ratio: float) -> float:
        power = min(max(math.log2(ratio), self.low), self.high)
        return LEFT + (RIGHT - LEFT) * (power - self.low) / (self.high - self.low)


def text(x: float, y: float, words: str, anchor: str = "start", size: int = 12) -> str:
    style = f'text-anchor="{anchor}" font-size="{size}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{colour}"/>'


def draw_grid(axis: Axis, bottom: int) -> list[str]:
    shapes = []
    for power in range(axis.low, axis.high + 1):
        x = axis.x(2.0**power)
        shapes.append(box(x - 0.5, TOP - 6, 1, bottom - TOP + 6, "#e3e3e3" if power else "#333"))
        shapes.append(text(x, bottom + 16, f"{2.0**power:g}", "middle"))
    return shapes


def draw_legend(colours: dict[Contender, str]) -> list[str]:
    entries = [(one.label, colour) for one, colour in colours.items()]
    shapes = []
    for index, (label, colour) in enumerate(entries):
        x = LEFT + 120 * index
        shapes += [box(x, 40, BAR, BAR, colour), text(x + BAR + 5, 49, label)]
    return shapes


def draw_row(
    comparison: Comparison, row: Row, colours: dict[Contender, str], axis: Axis, top: int
) -> list[str]:
    height = BAR * len(colours)
    shapes = [text(LEFT - 12, top + height / 2 + 4, row.name, "end")]
    bars = []
    for index, (contender, colour) in enumerate(colours.items()):
        ratio = comparison.ratio(contender, row)
        if ratio is None or ratio <= 0:
            continue
        start, end = sorted((axis.x(1), axis.x(ratio)))
        y = top + BAR * index
        bars.append(box(start, y, end - start, BAR - 1, colour))
        shapes.append(text(end + 4, y + BAR - 2, f"{ratio:.2f}", size=9))
    return bars + shapes


def draw_table(comparison: Comparison) -> tuple[list[str], int]:
    """Returns the shapes and their height."""
    table = comparison.table
    colours = dict(zip(comparison.measured(table.subjects), SUBJECT_COLOURS))
    rows = [row for row in table.rows if row.target is not None] or list(table.rows)
    ratios = [comparison.ratio(one, row) for one in colours for row in rows]
    powers = [math.log2(ratio) for ratio in ratios if ratio is not None and ratio > 0]
    axis = Axis(math.floor(min([-2.0, *powers])), math.ceil(max([2.0, *powers])))
    colours.update((one, REFERENCE_COLOUR) for one in comparison.measured(table.references))

    pitch = BAR * len(colours) + GAP
    bottom = TOP + pitch * len(rows)
    peers = " or ".join(peer.label for peer in comparison.measured(table.peers))
    shapes = [
        box(0, 0, WIDTH, bottom + BOTTOM, "#fff"),
        text(WIDTH / 2, 24, f"{table.title}: times better than {peers} at best", "middle", 15),
        *draw_legend(colours),
        *draw_grid(axis, bottom),
    ]
    for index, row in enumerate(rows):
        shapes += draw_row(comparison, row, colours, axis, TOP + pitch * index)
    return shapes, bottom + BOTTOM


def draw(comparisons: list[Comparison]) -> str:
    shapes, top = [], 0
    for comparison in comparisons:
        panel, height = draw_table(comparison)
        shapes += [f'<g transform="translate(0 {top})">', *panel, "</g>"]
        top += height
    size = f'width="{WIDTH}" height="{top}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">'
    return "\n".join([opening, *shapes, "</svg>\n"])
