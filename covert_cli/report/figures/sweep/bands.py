"""Confidence bands that show through each other without transparency, which EPS lacks."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from covert_cli.arrays import Floats
from covert_cli.report.figures.drawing import style

_STEPS = 24  # between two points of a sweep, to find where two bands begin to overlap
_MAX_STEPS = 600  # along the whole axis
_BELOW_THE_GRID = 0.4  # a z-order
_TINT = 0.16


class Band(NamedTuple):
    name: str
    colour: str
    low: Floats  # at each position, with NaN for a gap
    high: Floats


def draw_bands(axes: Axes, positions: Floats, bands: Sequence[Band]) -> None:
    """Draw each band, and then each overlap of several in the mixture of their colours."""
    for band in bands:
        axes.fill_between(positions, band.low, band.high, gid=f"{band.name} band", **_fill([band]))
    steps = max(1, min(_STEPS, _MAX_STEPS // len(positions)))
    x_scale, y_scale = axes.xaxis.get_transform(), axes.yaxis.get_transform()
    x = _subdivided(positions, steps, x_scale)
    fine_bands = [
        Band(name, colour, _subdivided(low, steps, y_scale), _subdivided(high, steps, y_scale))
        for name, colour, low, high in bands
    ]
    for count in range(2, len(bands) + 1):
        for overlapping in combinations(fine_bands, count):
            low = np.max([band.low for band in overlapping], axis=0)
            high = np.min([band.high for band in overlapping], axis=0)
            if (low < high).any():
                # One more step on each side lets the overlap close to a point.
                where = np.convolve(low < high, np.ones(3))[1:-1] > 0
                axes.fill_between(x, low, np.maximum(low, high), list(where), **_fill(overlapping))


def _subdivided(values: Floats, steps: int, scale: Any) -> Floats:
    """The values with so many steps between neighbours, on lines that are straight on the page."""
    indices = np.arange(steps * (len(values) - 1) + 1) / steps
    on_page = np.interp(indices, np.arange(len(values)), scale.transform(values))
    return np.asarray(scale.inverted().transform(on_page))


def _fill(bands: Sequence[Band]) -> dict[str, Any]:
    strength = _TINT * min(1, 2 / len(bands))  # many full layers would hide the curves
    colour = style.tint(*(band.colour for band in bands), strength=strength)
    return {"facecolor": colour, "linewidth": 0, "zorder": _BELOW_THE_GRID}
