"""A table as people read it: headings, a caption, and numbers with the digits that matter."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from covert_cli.report.comparison import captions
from covert_cli.report.comparison.means import SweepPoint
from covert_cli.report.tables.records import Comparison, Row

VIOLATING_MARK = "†"

_DIGITS_OF_A_MEAN = 4  # significant digits of the largest mean at a point
_DIGITS_OF_ONE_RUN = 6  # the same, in a table without layouts
_MIN_DIGITS = 2  # of a much smaller value at the same point
_MAX_DECIMALS = 7  # a number that needs more is written with an exponent


class Number(NamedTuple):
    """A rounded number. Unlike a cell of text, it never holds anything that a user typed."""

    value: str
    half_width: str = ""  # of its confidence interval
    is_best: bool = False
    is_violating: bool = False

    def __str__(self) -> str:
        text = f"{self.value} ± {self.half_width}" if self.half_width else self.value
        # The mark stands in front, so that the digits of a column stay aligned.
        return VIOLATING_MARK + text if self.is_violating else text


Cell = str | Number


@dataclass(frozen=True)
class FormattedTable:
    title: str
    name: str  # for its LaTeX label
    caption: str
    headings: list[str]
    text_columns: int  # so many columns at the left are aligned as text, and the rest as numbers
    groups: list[list[list[Cell]]]  # the rows of each point
    is_wide: bool = False  # whether it has a column for each scheme


def long_table(table: Comparison) -> FormattedTable:
    """A row for each point and scheme, with the differences from the reference scheme."""
    headings = _headings(table)
    groups = []
    for rows, decimals in zip(table.points, _decimals_by_point(table), strict=True):
        group: list[list[Cell]] = []
        for row, value in zip(rows, _values(table, rows, decimals), strict=True):
            swept = [_swept_value(cell) if not group else "" for cell in row.cells]
            numbers = _other_numbers(row, decimals) | {"mean": value, "value": value}
            scheme = row.record["scheme"] + row.mark
            group.append([*swept, scheme, *(numbers.get(heading, "") for heading in headings)])
        groups.append(group)
    sentences = [_describe_quantity(table)]
    if "wins" in headings:
        sentences.append(
            f"Differences are from {table.against}, layout by layout; wins are the layouts in "
            "which a scheme has a valid and better plan."
        )
    elif "difference" in headings:
        sentences.append(f"Differences are from {table.against}.")
    caption = " ".join([*sentences, *_notes(table)])
    texts = [*table.keys, "scheme"]
    return FormattedTable(table.title, table.name, caption, texts + headings, len(texts), groups)


def wide_table(table: Comparison) -> FormattedTable:
    """A row for each point, and a column for each scheme."""
    counts_differ = any(record["count"] < record["layouts"] for record in table.records)
    shows_layouts = table.over_layouts and counts_differ
    groups = []
    marks: dict[str, str] = dict.fromkeys(table.schemes, "")
    for rows, decimals in zip(table.points, _decimals_by_point(table), strict=True):
        values: dict[str, Cell] = dict.fromkeys(table.schemes, "not run")
        for row, value in zip(rows, _values(table, rows, decimals), strict=True):
            scheme = row.record["scheme"]
            values[scheme] = value
            marks[scheme] = max(marks[scheme], row.mark, key=len)  # "violating" is the longer word
        cells = [*map(_swept_value, rows[0].cells), *values.values()]
        if shows_layouts:
            count = max(row.record["count"] for row in rows)
            cells.append(f"{count} of {rows[0].record['layouts']}")
        groups.append([cells])
    headings = [*table.keys, *(scheme + mark for scheme, mark in marks.items())]
    if shows_layouts:
        headings.append("layouts")
    caption = " ".join([_describe_quantity(table), *_notes(table)])
    name = f"{table.name} wide"
    return FormattedTable(table.title, name, caption, headings, len(table.keys), groups, True)


def mean_at(point: SweepPoint, scheme: str) -> str:
    """A scheme's mean with the digits of a table, and its mark. It is empty if there is no plan."""
    mean, _, high = point.mean(scheme)
    if mean is None:
        return ""
    decimals = _decimals((point.mean(other).mean for other in point.values), _DIGITS_OF_A_MEAN)
    return f"{_mean(mean, high, decimals)}{captions.mark([point], scheme)}"


def _headings(table: Comparison) -> list[str]:
    """The headings of a long table's numbers. A column that would be empty is left out."""
    records = table.records
    has_differences = table.against is not None and table.schemes != [table.against]
    headings = ["mean" if table.over_layouts else "value"]
    if has_differences:
        headings.append("difference")
    if table.over_layouts:
        if has_differences and table.quantity.sign:
            headings.append("wins")
        headings.append("layouts")
        if any(record["impossible"] or record["failed"] for record in records):
            headings.append("no plan")
        if any(record["violating"] for record in records):
            headings.append("violating")
    return headings


def _describe_quantity(table: Comparison) -> str:
    quantity = table.quantity
    words = f"{quantity.heading} in {quantity.unit}" if quantity.unit else quantity.heading
    return f"{words}; less is better." if quantity.sign < 0 else f"{words}."


def _notes(table: Comparison) -> list[str]:
    notes = [table.notes] if table.notes else []
    if any(record["violating"] for record in table.records):
        notes.append(f"A value with {VIOLATING_MARK} includes violating plans.")
    return notes


def _values(table: Comparison, rows: Sequence[Row], decimals: int) -> list[Cell]:
    """Each scheme's mean at one point. The best is marked, with any that is rounded alike.

    A scheme with a violating plan at the point is never the best.
    """
    sign = table.quantity.sign
    valid = [row.record["mean"] for row in rows if not row.record["violating"]]
    signed = [sign * mean for mean in valid if mean is not None]
    best = None
    if sign and signed and len(rows) > 1:
        best = _mean(sign * max(signed), None, decimals).value
    cells: list[Cell] = []
    for row in rows:
        if row.record["mean"] is None:
            cells.append(row.status or "–")
            continue
        number = _mean(row.record["mean"], row.record["ci_high"], decimals)
        violating = bool(row.record["violating"])
        is_best = number.value == best and not violating
        cells.append(Number(number.value, number.half_width, is_best, violating))
    return cells


def _other_numbers(row: Row, decimals: int) -> dict[str, Cell]:
    """The cells of a long table's row that follow the mean, by their headings."""
    record = row.record
    cells: dict[str, Cell] = {
        "layouts": f"{record['count']} of {record['layouts']}",
        "no plan": Number(str(record["impossible"] + record["failed"])),
        "violating": Number(str(record["violating"])),
    }
    if record["difference"] is not None and record["scheme"] != record["against"]:
        high = record["difference_ci_high"]
        cells["difference"] = _number(record["difference"], high, decimals, sign="+")
        cells["wins"] = Number(str(record["wins"]))
    return cells


def _decimals_by_point(table: Comparison) -> list[int]:
    digits = _DIGITS_OF_A_MEAN if table.over_layouts else _DIGITS_OF_ONE_RUN
    decimals = [_decimals((row.record["mean"] for row in rows), digits) for rows in table.points]
    if max(decimals) - min(decimals) <= 1:  # so that the decimal points line up
        return [max(decimals)] * len(decimals)
    return decimals


def _decimals(means: Iterable[float | None], digits: int) -> int:
    """The decimals that give the largest of the means so many significant digits."""
    exponents = [_exponent(mean) for mean in means if mean and math.isfinite(mean)]
    return max(0, digits - 1 - max(exponents, default=0))


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _mean(value: float, high: float | None, decimals: int) -> Number:
    """A mean that is much smaller than the others gets more decimals, so that it is not 0.00."""
    if value and math.isfinite(value):
        decimals = max(decimals, _MIN_DIGITS - 1 - _exponent(value))
    return _number(value, high, decimals)


def _number(value: float, high: float | None, decimals: int, sign: str = "") -> Number:
    """`high` is the upper end of the value's interval. `sign="+"` shows a plus sign too."""
    pattern = f".{decimals}f" if decimals <= _MAX_DECIMALS else f".{_DIGITS_OF_A_MEAN - 1}e"
    half_width = "" if high is None else format(high - value, pattern)
    return Number(format(value, f"{sign}z{pattern}"), half_width)  # z turns −0.00 into 0.00


def _swept_value(value: Any) -> Cell:
    if isinstance(value, float):
        return Number(f"{value:.10g}")
    if isinstance(value, int):
        return Number(str(value))
    return "null" if value is None else str(value)
