"""Placing a map's labels where they hide the least."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from covert_cli.arrays import Points, length, resample

_AXES_WIDTH_PT = 205  # about; the layout is not known yet
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_HALO = [withStroke(linewidth=1.4, foreground="white")]


class Labeller:
    """Puts each label on the side of its point that is clearest of paths, points and labels."""

    def __init__(self, axes: Axes, span_m: float, paths: list[Points], points: Points) -> None:
        self.axes, self.points_per_m = axes, _AXES_WIDTH_PT / span_m
        self.lines = np.vstack([np.empty((0, 2)), *(resample(path, 200) for path in paths)])
        self.solid = points  # what a label must not cover

    def add(
        self,
        text: str,
        at: Points,
        size: float,
        colour: str = "k",
        *,
        beyond_m: float = 0,
        needed: bool = True,
    ) -> None:
        """The label clears a small disc of radius `beyond_m`, and goes inside a large one.

        One that is not `needed` is left out where it would cover a point or a label.
        """
        disc = beyond_m * self.points_per_m
        gap = max(3.2, disc + 1.2) if disc < 10 else 3.2
        half = np.array([0.27 * size * len(text), 0.45 * size])  # in points
        offsets = _SIDES * (half + gap / length(_SIDES.astype(float))[:, None])
        centres = at + offsets / self.points_per_m

        def covered(things: Points, border: float) -> Any:
            apart = np.abs(things - centres[:, None]) * self.points_per_m
            return (apart < half + border).all(axis=2).sum(axis=1)

        clashes = covered(self.solid, 2.2)
        side = int((1000 * clashes + covered(self.lines, 1)).argmin())
        if clashes[side] and not needed:
            return
        ends = np.array([[-1, 0], [0, 0], [1, 0]]) * (half - 2) / self.points_per_m
        self.solid = np.vstack([self.solid, centres[side] + ends])
        self.axes.annotate(
            text,
            tuple(at),
            tuple(offsets[side]),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            fontsize=size,
            color=colour,
            path_effects=_HALO,
            zorder=6,
        )
