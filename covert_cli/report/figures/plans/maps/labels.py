"""Placing a map's labels where they hide nothing."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from covert_cli.arrays import Points, length
from covert_cli.report.figures.drawing.legend import text_width_in

HALO = [withStroke(linewidth=2, foreground="white")]

_TURNS = np.pi / 6 * np.array([3, 9, 0, 6, 2, 4, 8, 10, 1, 5, 7, 11])  # the best sides first
_SIDES = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_FARTHER_PT = (0, 5, 10, 16)  # beyond the first, a leader ties the label to its place
# What a label pays for each square point that it covers, and for each point of distance.
_AREA, _LINE, _SOLID, _DISTANCE = 0.04, 10.0, 100.0, 0.5
_GAP_PT = 4.2  # from a place to its label


class Label(NamedTuple):
    """It stands by the best of its `places`. One that is not `needed` covers no line or point."""

    text: str
    places: Points
    size: float = 7
    colour: str = "k"
    beyond_pt: float = 0  # it clears a small disc of this radius, and goes inside a large one
    needed: bool = True


def _half_size(label: Label) -> Any:
    return np.array([4.5 * label.size * text_width_in(label.text), 0.42 * label.size]) + 0.8


class LabelPlacer:
    """Keeps a picture of what is drawn, in typographic points, and finds its clear spots."""

    def __init__(
        self, axes: Any, corners: Any, width_pt: float, project: Callable[[Any], Any] = np.asarray
    ) -> None:
        """`width_pt` is about that between the `corners`: the layout is not known yet.

        `project` gives the places of a 3-D view in the plane in which the corners lie.
        """
        self.axes, self.origin, self.project = axes, corners[0], project
        self.points_per_m = width_pt / np.ptp(corners[:, 0])
        self.cost = np.zeros(np.ceil(np.ptp(corners, axis=0) * self.points_per_m).astype(int))
        self.waiting: list[Label] = []

    def _on_page(self, places: Points) -> Any:
        return (self.project(places) - self.origin) * self.points_per_m

    def _cover(self, low: Any, high: Any, cost: float) -> None:
        patch = self._patch(low, high)
        np.maximum(patch, cost, out=patch)

    def _patch(self, low: Any, high: Any) -> Any:
        (x0, y0), (x1, y1) = np.maximum([np.floor(low), np.ceil(high)], 0).astype(int)
        return self.cost[x0:x1, y0:y1]

    def _cells(self, line: Any) -> tuple[Any, ...]:
        """Those that a line on the page crosses."""
        along = np.append(0, length(np.diff(line, axis=0)).cumsum())
        steps = np.linspace(0, along[-1], int(2 * along[-1]) + 2)
        spots = np.column_stack([np.interp(steps, along, axis) for axis in line.T])
        return tuple(np.clip(spots, 0, np.subtract(self.cost.shape, 1)).astype(int).T)

    def avoid_line(self, path: Points) -> None:
        np.maximum.at(self.cost, self._cells(self._on_page(path)), _LINE)

    def avoid_points(self, places: Points, size_pt: float = 4) -> None:
        for at in self._on_page(places).reshape(-1, 2):
            self._cover(at - size_pt / 2, at + size_pt / 2, _SOLID)

    def avoid_disc(self, centre: Points, radius_m: float) -> None:
        """Only if there is room."""
        x, y = np.ogrid[: self.cost.shape[0], : self.cost.shape[1]]
        at = self._on_page(centre)
        inside = np.hypot(x - at[0], y - at[1]) < radius_m * self.points_per_m
        self.cost[inside] = np.maximum(self.cost[inside], _AREA)

    def add(self, label: Label) -> None:
        self.waiting.append(label)

    def place(self) -> None:
        """Call it once all is drawn. The labels that are needed choose first."""
        for label in sorted(self.waiting, key=lambda label: not label.needed):
            self._place(label)

    def beside(self, texts: Sequence[str], places: Points) -> list[Any]:
        """For one frame: the offset of each moving name, above its place unless that is taken."""
        still, offsets = self.cost, []
        self.cost = np.where(still < _SOLID, 0, still)  # a name that shunned lines would flicker
        self.avoid_points(places, 6)
        for text, at in zip(texts, self._on_page(places), strict=True):
            half = _half_size(Label(text, at))
            sides = _SIDES[:4] * (half + _GAP_PT)
            offsets.append(min(sides, key=lambda side: self._cost(at + side, half, needed=True)))
            self._cover(at + offsets[-1] - half, at + offsets[-1] + half, _SOLID)
        self.cost = still
        return offsets

    def _place(self, label: Label) -> None:
        gap = max(_GAP_PT, label.beyond_pt + 1.2) if label.beyond_pt < 10 else _GAP_PT
        half = _half_size(label)
        reach = 1 / np.max(np.abs(_SIDES) / half, axis=1)  # from the label's centre to its edge
        best: tuple[float, Any, Any, Any] = (np.inf, None, None, None)
        for farther in _FARTHER_PT:
            for place in np.atleast_2d(label.places) if _DISTANCE * farther < best[0] else ():
                at = self._on_page(place)
                for side, inner in zip(_SIDES, reach, strict=True):
                    edge, offset = side * (gap + farther), side * (gap + farther + inner)
                    cost = self._cost(at + offset, half, needed=label.needed) + _DISTANCE * farther
                    if farther and cost < best[0]:
                        crossed = self.cost[self._cells(at + np.array([side * gap, edge]))]
                        cost += 0.1 * crossed.sum()
                    if cost < best[0]:
                        best = (cost, place, offset, edge if farther else None)
        _, place, offset, edge = best
        if place is None:
            return
        at = self._on_page(place)
        self._cover(at + offset - half, at + offset + half, _SOLID)
        shift = ScaledTranslation(offset[0] / 72, offset[1] / 72, self.axes.figure.dpi_scale_trans)
        look = {"fontsize": label.size, "color": label.colour, "path_effects": HALO, "zorder": 6}
        look |= {"ha": "center", "va": "center_baseline", "transform": self.axes.transData + shift}
        self.axes.text(*place, s=label.text, **look)
        if edge is not None:  # a marker, which keeps its size on the page
            np.maximum.at(self.cost, self._cells(np.array([at, at + edge])), _LINE)
            leader = Path([edge * 2 / length(edge), edge])
            look = {"markersize": 2 * np.abs(edge).max(), "markeredgewidth": 0.3, "zorder": 2}
            self.axes.plot(*place[:, None], marker=leader, color=label.colour, **look)

    def _cost(self, centre: Any, half: Any, *, needed: bool) -> float:
        low, high = centre - half, centre + half
        outside = np.maximum([-low, high - self.cost.shape], 0).sum()
        covered = self._patch(low, high)
        if not needed and (outside or covered.max() >= _LINE):
            return np.inf
        return float(covered.sum() + 10 * _SOLID * outside)
