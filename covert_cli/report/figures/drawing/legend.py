"""Legends. They stand above the axes, where they can cover no data."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.fonts import OWN_FONTS, is_foreign

_ROW_IN = 0.14
_HANDLE_IN = 0.39  # the sample of the line, and the gaps on both sides
_SCHEMES = 4  # so many columns, where they fit, give our schemes the first row


@dataclass(frozen=True)
class LegendEntry:
    """One entry: a line or a marker, an area, or words alone."""

    label: str
    look: Mapping[str, Any]
    area: bool = False


def line_entry(name: str, look: style.LineStyle) -> LegendEntry:
    """A long name is broken after its commas, since any part may be what tells it from others."""
    room, lines = style.COLUMN_IN - 0.5, [""]
    for part in re.split("(?<=,) ", name):
        if (
            lines[-1]
            and text_width_in(style.literal(f"{lines[-1]} {part}")) > room
            and len(lines) < 4
        ):
            lines.append("")
        lines[-1] += f" {part}" if lines[-1] else part
    return LegendEntry("\n".join(fitted(line, room) for line in lines), look.line())


def add_legend(figure: FigureBase, keys: Sequence[LegendEntry], width_in: float) -> None:
    """It fills its rows from the left. Keys with no look are its heading."""
    if keys:
        heading, keys = _parted(keys)
        columns = _columns(keys, width_in)
        ordered = [key for column in range(columns) for key in keys[column::columns]]
        handles = [Patch(**key.look) if key.area else Line2D([], [], **key.look) for key in ordered]
        legend = figure.legend(
            handles, ["."] * len(keys), loc="outside upper center", ncols=columns, title=heading
        )
        for text, key in zip(legend.get_texts(), ordered, strict=True):
            text.set_text(key.label)  # only now, or one that begins with _ may be left out


def legend_height_in(keys: Sequence[LegendEntry], width_in: float) -> float:
    if not keys:
        return 0
    heading, keys = _parted(keys)
    lines, columns = [key.label.count("\n") + 1 for key in keys], _columns(keys, width_in)
    rows = max(sum(lines[at::columns]) for at in range(columns))
    return 0.1 + _ROW_IN * (rows + len(heading.splitlines()))


def _parted(keys: Sequence[LegendEntry]) -> tuple[str, list[LegendEntry]]:
    return "\n".join(key.label for key in keys if not key.look), [key for key in keys if key.look]


def fitted(text: str, width_in: float) -> str:
    """A user's text, as `style.literal` gives it, cut to fit a width."""
    most = min(len(text), 200)
    while most > 3 and text_width_in(style.literal(text, most)) > width_in:
        most = int(0.93 * most)
    return style.literal(text, most if most < len(text) else 200)


def _columns(keys: Sequence[LegendEntry], width_in: float) -> int:
    widths = [_HANDLE_IN + max(map(text_width_in, key.label.split("\n"))) for key in keys]
    for rows in range(1, len(keys)):
        fewest = math.ceil(len(keys) / rows)
        for each in (max(fewest, min(len(keys), _SCHEMES)), fewest):
            if sum(max(widths[column::each]) for column in range(each)) <= width_in - 0.05:
                return each
    return 1


@cache
def text_width_in(label: str) -> float:
    """About, at 8 pt. A character of another script counts as a square."""
    seen = label.replace(r"\$", "S").replace("$", "")
    seen = "".join("—" if is_foreign(char) else char for char in seen)
    font = FontProperties(family=list(OWN_FONTS), size=8, style="normal", weight="normal")
    return float(text_to_path.get_text_width_height_descent(seen, font, False)[0] / 72)
