"""Confidence bands that show through each other with no transparency, which EPS lacks."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from covert_cli.report.figures.drawing import style

_STEPS = 24  # between two points: enough to find where two bands part
_BELOW_THE_GRID = 0.4
_TINT = 0.16


class Band(NamedTuple):
    name: str
    colour: str
    low: Any
    high: Any


def draw_bands(axes: Axes, places: Any, bands: Sequence[Band]) -> None:
    """Each band, and then each overlap in the mixture of its colours. NaN is a gap."""
    for band in bands:
        axes.fill_between(places, band.low, band.high, gid=f"{band.name} band", **_fill([band]))
    steps = max(1, min(_STEPS, 600 // len(places)))
    fine = np.arange(steps * (len(places) - 1) + 1) / steps

    def refined(values: Any, scale: Any) -> Any:
        """Straight on the page, whatever the axis's scale."""
        between = np.interp(fine, np.arange(len(places)), scale.transform(values))
        return scale.inverted().transform(between)

    x, y = refined(places, axes.xaxis.get_transform()), axes.yaxis.get_transform()
    finer = [b._replace(low=refined(b.low, y), high=refined(b.high, y)) for b in bands]
    for count in range(2, len(bands) + 1):
        for some in combinations(finer, count):
            low, high = np.max([b.low for b in some], 0), np.min([b.high for b in some], 0)
            if (low < high).any():
                axes.fill_between(
                    x, low, np.maximum(low, high), where=_widened(low < high), **_fill(some)
                )


def _widened(mask: Any) -> Any:
    """By one place each way, where the overlap closes to a point."""
    return np.convolve(mask, np.ones(3))[1:-1] > 0


def _fill(bands: Sequence[Band]) -> dict[str, Any]:
    strength = _TINT * min(1, 2 / len(bands))  # many layers would hide the curves
    colour = style.tint(*(band.colour for band in bands), strength=strength)
    return {"facecolor": colour, "linewidth": 0, "zorder": _BELOW_THE_GRID}
