"""The default look of every figure: IEEE column widths, 8 pt type, and a line style per scheme.

Nothing is transparent, because EPS has no transparency and every format must show the same picture.
"""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex, to_rgb

from covert_cli.objectives import Wording
from covert_cli.report.figures.drawing.fonts import BUNDLED_FONTS

COLUMN_IN, PAGE_IN = 3.5, 7.16  # the widths of one column and of two, in inches
FONT_PT = 8
TIME_LABEL = "Time (s)"
LIMIT_LINE: dict[str, Any] = {"color": "k", "linewidth": 0.6, "linestyle": "-"}

SETTINGS = {
    "font.family": list(BUNDLED_FONTS),
    "mathtext.fontset": "stix",
    "font.size": FONT_PT,
    "figure.labelsize": "medium",
    "axes.titlesize": "medium",
    "axes.titlepad": 3,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.framealpha": 1,
    "legend.columnspacing": 0.9,
    "legend.handletextpad": 0.4,
    "legend.handlelength": 2.3,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0.1,
}
FILE_SETTINGS = {
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3 fonts
    "ps.fonttype": 42,
    "pdf.use14corefonts": False,
    "ps.useafm": False,
    "svg.fonttype": "path",
    "svg.hashsalt": "covert",  # so that the same figure gives the same file
}


@dataclass(frozen=True)
class LineStyle:
    """How one scheme is drawn. Its dashes and its marker tell it from others in grey, too."""

    color: str
    linestyle: Any
    marker: str
    offset: float  # from 0 to 1; it shifts markers and arrows, so that coinciding lines all show
    hollow_pt: float = 0  # the size of its markers if they are hollow, and otherwise 0

    def options(self, **changes: Any) -> dict[str, Any]:
        """The keyword arguments of Matplotlib's `plot`."""
        options = {"color": self.color, "linestyle": self.linestyle, "marker": self.marker}
        if self.hollow_pt:
            options |= {"markersize": self.hollow_pt, "markerfacecolor": "none"}
        return options | changes

    def marked_points(self, points: int) -> list[int]:
        """Which of a line's points get a marker, so that it has about eight."""
        step = max(1, round(points / 8))
        return list(range(int(self.offset * step), points, step))


# The colours are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart. Black,
# grey, stars and crosses are kept for the users and wardens on a map.
SCHEME_STYLES = {
    "proposed": LineStyle("#0072B2", "-", "o", 0),
    "fixed-s": LineStyle("#D55E00", (0, (4, 1.5)), "s", 0.25),
    "fixed-j": LineStyle("#009E73", (0, (5, 1.2, 1, 1.2)), "^", 0.5),
    "hover-j": LineStyle("#CC79A7", (0, (1, 1)), "D", 0.75),
}
# For other labels. The three lengths share no factor, so 140 labels all get different styles.
_COLOURS = ("#E69F00", "#882255", "#56B4E9", "#999933", "#5E3CB9", "#44AA99", "#8C510A")
_DASHES = ((0, (7, 1.5)), (0, (2, 1)), (0, (4, 1, 1, 1, 1, 1)), (0, (3, 3)))
_MARKERS = "vh<pP"
_SMALLEST_HOLLOW_PT = 3.4
_MARKER_SCALE = {"D": 0.85}  # Matplotlib draws a diamond larger than other markers of its size


def spare_style(number: int) -> LineStyle:
    """One of an endless series of styles that no built-in scheme has."""
    return LineStyle(
        color=_COLOURS[number % len(_COLOURS)],
        linestyle=_DASHES[number % len(_DASHES)],
        marker=_MARKERS[number % len(_MARKERS)],
        offset=(0.375 + 0.25 * number) % 1,
    )


def default_styles(schemes: Iterable[str]) -> dict[str, LineStyle]:
    """A different style for each scheme, including the four built-in ones.

    A label's colour follows from its text, so it stays the same when other labels come and go. If
    two labels want the same colour, the later in the alphabet takes the next free one.
    """
    labels = sorted(set(schemes) - set(SCHEME_STYLES))
    numbers: dict[str, int] = {}
    wanted = {label: zlib.crc32(ascii(label).encode()) % len(_COLOURS) for label in labels}
    for label in labels:
        if wanted[label] not in numbers.values():
            numbers[label] = wanted[label]
    free = [n for n in range(len(_COLOURS) + len(labels)) if n not in numbers.values()]
    numbers |= zip([label for label in labels if label not in numbers], free, strict=False)
    return SCHEME_STYLES | {label: spare_style(number) for label, number in numbers.items()}


def variants(style: LineStyle, count: int) -> list[LineStyle]:
    """Styles for several points of one scheme, from a dark shade of its colour to a light one."""
    dashes, markers = ("-", *_DASHES), "osD^vP"
    styles = []
    for index, lightness in enumerate(np.linspace(-0.65, 0.5, count)):
        rgb = np.array(to_rgb(style.color))
        shade = rgb * (1 + lightness) if lightness < 0 else rgb + lightness * (1 - rgb)
        dash, marker = dashes[index % len(dashes)], markers[index % len(markers)]
        styles.append(LineStyle(to_hex(tuple(shade)), dash, marker, index / count))
    return styles


def with_hollow_markers(styles: Sequence[LineStyle]) -> list[LineStyle]:
    """For markers that may coincide: each is hollow and of its own size, so none hides another."""
    growth_pt = min(0.85, 3.6 / len(styles))
    hollow = []
    for index, style in enumerate(styles):
        size_pt = (_SMALLEST_HOLLOW_PT + growth_pt * index) * _MARKER_SCALE.get(style.marker, 1)
        hollow.append(replace(style, hollow_pt=size_pt))
    return hollow


def font_scale() -> float:
    """The current size of the type over the default one. A style file may change it."""
    return float(matplotlib.rcParams["font.size"] / FONT_PT)


def axis_label(quantity: Wording, line_length: int = 37) -> str:
    """The quantity's name and unit. They take two lines if one would be too long."""
    rest = f"({quantity.unit})" if quantity.unit else ""
    if quantity.sign < 0:
        rest += ", less is better"
    separator = " " if quantity.unit else ""
    if (len(quantity.heading) + 1 + len(rest)) * font_scale() > line_length and quantity.unit:
        separator = "\n"
    return quantity.heading + separator + rest


def tint(*colours: str, strength: float = 0.16) -> str:
    """The solid colour that these would give as transparent layers on white paper."""
    layers = [1 - strength * (1 - np.array(to_rgb(colour))) for colour in colours]
    return to_hex(tuple(np.prod(layers, axis=0)))
