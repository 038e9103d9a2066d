"""A block as people read it: headings, a caption, and numbers with the digits that matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from covert_cli.report.comparison.means import Point
from covert_cli.report.tables.records import Row, Table

_DIGITS, _LONE_DIGITS = 4, 6  # of a point's largest mean, with layouts and without
_LEAST_DIGITS = 2  # of a much smaller mean beside it
_MOST_DECIMALS = 7  # beyond that, numbers take an exponent


class Number(NamedTuple):
    """Digits, perhaps with the half-width of an interval. They are never a user's text."""

    value: str
    half: str = ""

    def __str__(self) -> str:
        return f"{self.value} ± {self.half}" if self.half else self.value


Cell = str | Number


@dataclass(frozen=True)
class FormattedTable:
    """The first `texts` columns are words, and the rest numbers. `groups` are the points' rows."""

    title: str
    caption: str
    headings: list[str]
    texts: int
    groups: list[list[list[Cell]]]


def format_table(block: Table) -> FormattedTable:
    records = [line.record for line in block.lines]
    paired = block.against is not None and any(r["scheme"] != block.against for r in records)
    headings = ["mean" if block.over_layouts else "value", *["difference"] * paired]
    if block.over_layouts:
        lost = any(record["impossible"] or record["failed"] for record in records)
        headings += [*["wins"] * paired, "layouts", *["no plan"] * lost]
    digits = _DIGITS if block.over_layouts else _LONE_DIGITS
    points = [list(lines) for _, lines in groupby(block.lines, _point)]
    decimals = [_decimals([line.record["mean"] for line in lines], digits) for lines in points]
    if max(decimals) - min(decimals) <= 1:  # so that the decimal points line up
        decimals = [max(decimals)] * len(decimals)
    groups = [
        [_row(line, headings, places, at == 0) for at, line in enumerate(lines)]
        for lines, places in zip(points, decimals, strict=True)
    ]
    caption = " ".join([*_explained(block, headings), *block.notes])
    texts = [*block.keys, "scheme"]
    return FormattedTable(block.title, caption, texts + headings, len(texts), groups)


def mean_at(point: Point, scheme: str) -> Cell:
    """Empty if the scheme has no plan there."""
    mean, _, high = point.mean(scheme)
    return _number(mean, high, _decimals([point.mean(s).mean for s in point.values], _DIGITS))


def _point(line: Row) -> tuple[Any, ...]:
    return line.cells, line.record["path"]


def _explained(block: Table, headings: Sequence[str]) -> list[str]:
    label, unit, sign = block.objective
    words = [f"{label[0].upper()}{label[1:]} in {unit}{'; less is better' * (sign < 0)}."]
    if "wins" in headings:
        words.append(
            f"Differences are from {block.against}, layout by layout; wins are the layouts in "
            "which a scheme is the better."
        )
    elif "difference" in headings:
        words.append(f"Differences are from {block.against}.")
    return words


def _decimals(means: Sequence[float | None], digits: int) -> int:
    powers = [math.floor(math.log10(abs(mean))) for mean in means if mean and math.isfinite(mean)]
    if not powers:
        return digits - 1
    enough = min(_LEAST_DIGITS - 1 - min(powers), _MOST_DECIMALS)
    return max(0, digits - 1 - max(powers), enough)


def _row(line: Row, headings: Sequence[str], decimals: int, first: bool) -> list[Cell]:
    record = line.record
    mean = _number(record["mean"], record["ci_high"], decimals) or line.status or "–"
    cells = {
        "mean": mean,
        "value": mean,
        "layouts": f"{record['count']} of {record['layouts']}",
        "no plan": Number(str(record["impossible"] + record["failed"])),
    }
    if record["wins"] is not None and record["scheme"] != record["against"]:
        cells["difference"] = _number(
            record["difference"], record["difference_ci_high"], decimals, "+"
        )
        cells["wins"] = Number(str(record["wins"]))
    place = [_swept(cell) if first else "" for cell in line.cells]
    return [*place, record["scheme"], *(cells.get(heading, "") for heading in headings)]


def _number(value: float | None, high: float | None, decimals: int, sign: str = "") -> Cell:
    if value is None:
        return ""
    style = f".{decimals}f" if decimals <= _MOST_DECIMALS else f".{_DIGITS - 1}e"
    half = "" if high is None else format(high - value, style)
    return Number(format(value, f"{sign}z{style}"), half)


def _swept(value: Any) -> Cell:
    if isinstance(value, int | float):
        return Number(f"{value:.10g}" if isinstance(value, float) else str(value))
    return "null" if value is None else str(value)
