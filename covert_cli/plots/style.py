"""How every figure looks: IEEE column widths, 8 pt type, and one look for each scheme."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import FigureBase
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D

COLUMN_IN, PAGE_IN = 3.5, 7.16
DPI = 300
RATE = "Rate (bit/s/Hz)"
TIME = "Time (s)"


@dataclass(frozen=True)
class Look:
    """Colours are Okabe and Ito's, for colour-blind readers. Dashes and markers work in grey."""

    color: str
    linestyle: Any
    marker: str

    def line(self, **changes: Any) -> dict[str, Any]:
        return {"color": self.color, "linestyle": self.linestyle, "marker": self.marker} | changes


LOOKS = {
    "proposed": Look("#0072B2", "-", "o"),
    "fixed-s": Look("#D55E00", (0, (4, 1.5)), "s"),
    "fixed-j": Look("#009E73", (0, (5, 1.2, 1, 1.2)), "^"),
    "hover-j": Look("#CC79A7", (0, (1, 1)), "D"),
}

# The first two ship with Matplotlib. The others draw names in East Asian scripts, where installed.
_FONTS = ("STIXGeneral", "DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
_SETTINGS = {
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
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
    "pdf.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "covert",
}


@contextmanager
def styled() -> Iterator[None]:
    """Our settings over Matplotlib's own defaults, whatever the user's matplotlibrc says."""
    installed = set(fontManager.get_font_names())
    fonts = {"font.family": [font for font in _FONTS if font in installed]}
    with matplotlib.style.context(["default", _SETTINGS, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        yield


def legend(figure: FigureBase, schemes: Sequence[str], others: Sequence[Artist] = ()) -> None:
    """Above the axes, where it can cover no data. It fills its rows from the left."""
    handles = [*(Line2D([], [], label=s, **LOOKS[s].line()) for s in schemes), *others]
    columns = min(len(handles), 4)
    by_column = [handle for column in range(columns) for handle in handles[column::columns]]
    figure.legend(handles=by_column, loc="outside upper center", ncols=columns)


def sparse_markers(count: int, scheme: str) -> list[int]:
    """About eight markers on a line, staggered so that coinciding schemes all show."""
    every = max(1, round(count / 8))
    return list(range(list(LOOKS).index(scheme) * every // 4, count, every))
