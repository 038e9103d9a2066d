"""How every figure looks: IEEE column widths, 8 pt type, and one look for each scheme.

Nothing is transparent, so every format shows the same picture, EPS included.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.colors import to_hex, to_rgb

from covert_cli.objectives import Wording
from covert_cli.report.figures.drawing.fonts import OWN_FONTS
from covert_cli.scenario.text import printable

COLUMN_IN, PAGE_IN = 3.5, 7.16
DPI = 300
WORST_RATE = "Minimum average rate (bit/s/Hz)"
TIME = "Time (s)"
LIMIT: dict[str, Any] = {"color": "k", "linewidth": 0.6, "linestyle": "-"}


@dataclass(frozen=True)
class LineStyle:
    """Colours are Okabe and Ito's, for colour-blind readers. Dashes and markers work in grey."""

    color: str
    linestyle: Any
    marker: str
    stagger: float  # from 0 to 1; it shifts markers and arrows, so that coinciding lines all show
    hollow_pt: float = 0  # the size of its markers, if they are hollow

    def line(self, **changes: Any) -> dict[str, Any]:
        line = {"color": self.color, "linestyle": self.linestyle, "marker": self.marker}
        hollow = {"markersize": self.hollow_pt, "markerfacecolor": "none"} if self.hollow_pt else {}
        return line | hollow | changes

    def marks(self, points: int, about: int = 8) -> list[int]:
        """Which points of a line get a marker."""
        every = max(1, round(points / about))
        return list(range(int(self.stagger * every), points, every))


SCHEME_STYLES = {
    "proposed": LineStyle("#0072B2", "-", "o", 0),
    "fixed-s": LineStyle("#D55E00", (0, (4, 1.5)), "s", 0.25),
    "fixed-j": LineStyle("#009E73", (0, (5, 1.2, 1, 1.2)), "^", 0.5),
    "hover-j": LineStyle("#CC79A7", (0, (1, 1)), "D", 0.75),
}
# For other names. The three lengths share no factor, so a look is slow to repeat. Black, grey and
# crosses are kept for a map's users and wardens.
_COLOURS = ("#E69F00", "#882255", "#56B4E9", "#999933", "#5E3CB9", "#44AA99", "#8C510A")
_DASHES = ((0, (7, 1.5)), (0, (2, 1)), (0, (4, 1, 1, 1, 1, 1)), (0, (3, 3)))
_MARKERS = "vh<pP"
_HOLLOW_PT = 3.4  # the smallest of the hollow markers
_EVEN = {"D": 0.85}  # Matplotlib draws it larger than others of its size

_SETTINGS = {
    "font.family": list(OWN_FONTS),
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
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
    "legend.columnspacing": 0.9,
    "legend.handletextpad": 0.4,
    "legend.handlelength": 2.3,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0.1,
}
FILE_SETTINGS = {
    "savefig.dpi": DPI,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "pdf.use14corefonts": False,
    "ps.useafm": False,
    "svg.fonttype": "path",
    "svg.hashsalt": "covert",
}


@contextmanager
def styled() -> Iterator[None]:
    """Our settings over Matplotlib's defaults. How files are written stays as it is set."""
    files = {key: matplotlib.rcParams[key] for key in FILE_SETTINGS}  # type: ignore[index]
    with matplotlib.style.context(["default", _SETTINGS, files]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph .* missing|Matplotlib currently does not)")
        yield


def looks(schemes: Sequence[str]) -> list[LineStyle]:
    """Our schemes' own looks, each used once, and a different one for everything else."""
    spare = (
        LineStyle(
            _COLOURS[n % len(_COLOURS)],
            _DASHES[n % len(_DASHES)],
            _MARKERS[n % len(_MARKERS)],
            (0.375 + 0.25 * n) % 1,
        )
        for n in count()
    )
    own = dict(SCHEME_STYLES)
    return [own.pop(scheme) if scheme in own else next(spare) for scheme in schemes]


def see_through(looks: Sequence[LineStyle]) -> list[LineStyle]:
    """For markers at the same places: hollow and each of its own size, so none hides another."""
    sizes = _HOLLOW_PT + min(0.85, 3.6 / len(looks)) * np.arange(len(looks))
    return [
        replace(look, hollow_pt=size * _EVEN.get(look.marker, 1))
        for look, size in zip(looks, sizes, strict=True)
    ]


def axis_label(objective: Wording, most: int = 37) -> str:
    """Its name and its unit, on two lines if they take more than `most` characters."""
    text = f"{objective.label.capitalize()} ({objective.unit})"
    text += ", less is better" * (objective.sign < 0)
    return text.replace(" (", "\n(") if len(text) > most else text


def tint(*colours: str, strength: float = 0.16) -> str:
    """The solid colour that these would give as see-through layers on white."""
    return to_hex(tuple(np.prod([1 - strength * (1 - np.array(to_rgb(c))) for c in colours], 0)))


def literal(text: str, most: int = 200) -> str:
    """A user's text, so that Matplotlib reads no formula in it. A long one loses its middle."""
    text = printable(text)
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
    return text.replace("$", r"\$")
