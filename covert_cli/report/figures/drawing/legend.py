"""Legends. By default they stand above the axes, where they can cover no data."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.figure import all_axes
from covert_cli.report.figures.drawing.text import fitted, literal, text_width_in, wrapped
from covert_cli.report.figures.drawing.theme import ABOVE, NOWHERE, current_theme

_ROW_IN = 0.14  # the height of one row, in the default size of type
_SAMPLE_IN = 0.39  # the width of an entry's sample of its line, with the gaps on both sides
_PREFERRED_COLUMNS = 4  # where these fit, the four built-in schemes fill the first row
_MAX_LINES = 4  # of one name


@dataclass(frozen=True)
class LegendEntry:
    """`label` is already escaped. `options` are for a `Line2D`, or for an area's `Patch`."""

    label: str
    options: Mapping[str, Any]
    is_area: bool = False


def line_entry(name: str, line: style.LineStyle, mark: str = "") -> LegendEntry:
    """The entry of a scheme. Its `mark`, such as " (violating)", is never shortened.

    A long name is broken after its commas, since any part may be what tells it from the others.
    """
    room_in = style.COLUMN_IN - 0.5 - text_width_in(mark)
    has_formula = any(formula in name for formula in current_theme().naming.formulas)
    first, *parts = [name] if has_formula else re.split("(?<=,) ", name)
    lines = [first]
    for part in parts:
        longer = f"{lines[-1]} {part}"
        if text_width_in(literal(longer)) > room_in and len(lines) < _MAX_LINES:
            lines.append(part)
        else:
            lines[-1] = longer
    return LegendEntry("\n".join(fitted(line, room_in) for line in lines) + mark, line.options())


@dataclass(frozen=True)
class Legend:
    """The entries of a figure, and sentences that stand above them whatever their `location`."""

    entries: Sequence[LegendEntry]
    remarks: Sequence[str]  # not yet escaped
    width_in: float
    location: str = ABOVE

    @property
    def height_in(self) -> float:
        """The room that it takes above the axes."""
        rows = 1.15 * len(self._remark_lines())  # lines of text are farther apart than entries
        if self.entries and self.location == ABOVE:
            lines = [entry.label.count("\n") + 1 for entry in self.entries]
            columns = self._columns()
            rows += max(sum(lines[column::columns]) for column in range(columns))
        return 0.1 + _ROW_IN * style.font_scale() * rows if rows else 0

    def draw(self, figure: FigureBase) -> None:
        remarks = "\n".join(self._remark_lines())
        if self.entries and self.location == ABOVE:
            # Matplotlib fills a legend column by column, and a reader reads it row by row.
            columns = self._columns()
            entries = [entry for at in range(columns) for entry in self.entries[at::columns]]
            _add_legend(figure, entries, loc="outside upper center", ncols=columns, title=remarks)
            return
        if remarks:
            figure.suptitle(remarks, fontsize="medium")
        if self.entries and self.location != NOWHERE:
            panels = all_axes(figure)
            axes = next((axes for axes in panels if axes.lines), panels[0])
            _add_legend(axes, self.entries, loc=self.location, frameon=True, borderpad=0.4)

    def _remark_lines(self) -> list[str]:
        return [line for remark in self.remarks for line in wrapped(remark, self.width_in - 0.2)]

    def _columns(self) -> int:
        """The number of columns that needs the fewest rows and still fits the width."""
        count = len(self.entries)
        widths = [
            _SAMPLE_IN * style.font_scale() + max(map(text_width_in, entry.label.split("\n")))
            for entry in self.entries
        ]
        for rows in range(1, count):
            fewest = math.ceil(count / rows)
            for columns in (max(fewest, min(count, _PREFERRED_COLUMNS)), fewest):
                needed_in = sum(max(widths[column::columns]) for column in range(columns))
                if needed_in <= self.width_in - 0.05:
                    return columns
        return 1


def _add_legend(parent: Any, entries: Sequence[LegendEntry], **options: Any) -> None:
    """`parent` is a figure or axes."""
    samples = [
        Patch(**entry.options) if entry.is_area else Line2D([], [], **entry.options)
        for entry in entries
    ]
    # Matplotlib may drop a label that begins with `_`, so the labels are set afterwards.
    legend = parent.legend(samples, ["."] * len(entries), **options)
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set_text(entry.label)
    legend.get_title().set_multialignment("center")
    legend.set_zorder(10)
