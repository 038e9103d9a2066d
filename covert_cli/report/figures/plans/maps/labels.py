"""Placing a map's labels where they hide as little as possible.

The placer keeps a grid with one cell for each typographic point (1/72 inch) of the map. Each cell
holds the cost of covering what is drawn there. A label tries twelve directions and a few distances
from its position, and takes the cheapest.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from covert_cli.arrays import Floats, Points, length
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.text import text_width_in

WHITE_OUTLINE = [withStroke(linewidth=2, foreground="white")]

# The directions in the order of preference: above, below, right, left, and then those between.
_ANGLES = np.pi / 6 * np.array([3, 9, 0, 6, 2, 4, 8, 10, 1, 5, 7, 11])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GAP_PT = 4.2  # from a position to its label
_EXTRA_GAPS_PT = (0, 5, 10, 16)  # with an extra gap, a thin line joins the label to its position
_LARGE_DISC_PT = 10  # a label stands inside a disc with this radius or more
# The cost of covering one cell of a disc, a line or a symbol, and that of one point of extra gap.
_DISC_COST, _LINE_COST, _SYMBOL_COST, _DISTANCE_COST = 0.04, 10.0, 100.0, 0.5


class Label(NamedTuple):
    text: str
    positions: Points  # in metres; it stands by the best of them
    size_pt: float = 7  # in the default size of type
    colour: str = "k"
    radius_pt: float = 0  # of the symbol or the disc at its position
    is_optional: bool = False  # if so, it is left out rather than cover a line or a symbol


class _Spot(NamedTuple):
    """Where a label could stand. Its offsets from the `position` are in points."""

    cost: float
    position: Points
    centre: Floats
    leader_end: Floats | None  # where the joining line meets the label, if there is such a line


class LabelPlacer:
    """Tell it what is drawn, add the labels, and then call `draw`."""

    def __init__(
        self,
        axes: Any,
        corners: Points,
        width_pt: float,
        project: Callable[[Any], Any] = np.asarray,
    ) -> None:
        """`width_pt` is an estimate of the map's width, since the layout is not known yet.

        In a 3-D view, `project` takes positions to the plane in which the `corners` lie.
        """
        self.axes = axes
        self.points_per_m = width_pt / np.ptp(corners[:, 0])
        self._origin, self._project = corners[0], project
        self._costs = np.zeros(np.ceil(np.ptp(corners, axis=0) * self.points_per_m).astype(int))
        self._labels: list[Label] = []

    @property
    def map_width_m(self) -> float:
        return float(np.ptp(self.axes.get_xlim()))

    def avoid_line(self, path: Points) -> None:
        np.maximum.at(self._costs, self._cells_on(self._in_points(path)), _LINE_COST)

    def avoid_symbols(self, positions: Points, size_pt: float = 4) -> None:
        for centre in self._in_points(positions).reshape(-1, 2):
            self._occupy(centre, size_pt / 2)

    def avoid_disc(self, centre: Points, radius_m: float) -> None:
        x, y = np.ogrid[: self._costs.shape[0], : self._costs.shape[1]]
        centre_x, centre_y = self._in_points(centre)
        inside = np.hypot(x - centre_x, y - centre_y) < radius_m * self.points_per_m
        self._costs[inside] = np.maximum(self._costs[inside], _DISC_COST)

    def add(self, label: Label) -> None:
        self._labels.append(label)

    def draw(self) -> None:
        """Draw the labels. The optional ones choose their spots last."""
        for label in sorted(self._labels, key=lambda label: label.is_optional):
            spot = min(self._spots(label), key=lambda spot: spot.cost)
            if spot.cost < np.inf:
                self._draw_label(label, spot)

    def moving_offsets(self, texts: Sequence[str], positions: Points) -> list[Floats]:
        """For one frame of an animation: the offset of each moving label, in points."""
        still = self._costs
        self._costs = np.where(still < _SYMBOL_COST, 0, still)  # avoiding lines would flicker
        self.avoid_symbols(positions, 6)
        offsets = []
        for text, anchor in zip(texts, self._in_points(positions), strict=True):
            half_size = _half_size_pt(Label(text, anchor))
            candidates = _DIRECTIONS[:4] * (half_size + _GAP_PT)
            costs = [self._cost_of_box(anchor + offset, half_size) for offset in candidates]
            offsets.append(candidates[np.argmin(costs)])
            self._occupy(anchor + offsets[-1], half_size)
        self._costs = still
        return offsets

    def _spots(self, label: Label) -> Iterator[_Spot]:
        """The spots that are worth trying, in the order of preference."""
        gap = _GAP_PT
        if label.radius_pt < _LARGE_DISC_PT:
            gap = max(gap, label.radius_pt + 1.2)
        half_size = _half_size_pt(label)
        edge_to_centre = 1 / np.max(np.abs(_DIRECTIONS) / half_size, axis=1)  # in each direction
        lowest = np.inf
        for extra in _EXTRA_GAPS_PT:
            for position in np.atleast_2d(label.positions):
                anchor = self._in_points(position)
                for direction, inner in zip(_DIRECTIONS, edge_to_centre, strict=True):
                    if lowest <= _DISTANCE_COST * extra:  # no spot from here on can be cheaper
                        return
                    edge, centre = direction * (gap + extra), direction * (gap + extra + inner)
                    cost = self._cost_of_box(anchor + centre, half_size, label.is_optional)
                    cost += _DISTANCE_COST * extra
                    if extra and cost < lowest:
                        leader = anchor + np.array([direction * gap, edge])
                        cost += 0.1 * self._costs[self._cells_on(leader)].sum()
                    lowest = min(lowest, cost)
                    yield _Spot(cost, position, centre, edge if extra else None)

    def _draw_label(self, label: Label, spot: _Spot) -> None:
        anchor = self._in_points(spot.position)
        self._occupy(anchor + spot.centre, _half_size_pt(label))
        x_in, y_in = spot.centre / 72
        shift = ScaledTranslation(x_in, y_in, self.axes.figure.dpi_scale_trans)
        self.axes.text(
            *spot.position,
            s=label.text,
            fontsize=label.size_pt * style.font_scale(),
            color=label.colour,
            path_effects=WHITE_OUTLINE,
            zorder=6,
            ha="center",
            va="center_baseline",
            transform=self.axes.transData + shift,
            gid="map label",
        )
        if (end := spot.leader_end) is not None:
            np.maximum.at(self._costs, self._cells_on(np.array([anchor, anchor + end])), _LINE_COST)
            self.axes.plot(  # the line is a marker, so that it keeps its length on the page
                *spot.position[:, None],
                marker=Path([end * 2 / length(end), end]),
                markersize=2 * np.abs(end).max(),
                markeredgewidth=0.3,
                color=label.colour,
                zorder=2,
            )

    def _in_points(self, positions: Points) -> Any:
        """Positions in metres, as points from the map's lower left corner."""
        return (self._project(positions) - self._origin) * self.points_per_m

    def _box(self, centre: Floats, half_size: Any) -> Floats:
        """A view of the costs of the cells in a box."""
        corners = [np.floor(centre - half_size), np.ceil(centre + half_size)]
        (left, bottom), (right, top) = np.maximum(corners, 0).astype(int)
        return self._costs[left:right, bottom:top]

    def _occupy(self, centre: Floats, half_size: Any) -> None:
        self._box(centre, half_size)[:] = _SYMBOL_COST

    def _cost_of_box(self, centre: Floats, half_size: Floats, is_optional: bool = False) -> float:
        overhang = [half_size - centre, centre + half_size - self._costs.shape]
        outside_pt = np.maximum(overhang, 0).sum()
        covered = self._box(centre, half_size)
        if is_optional and (outside_pt or covered.max() >= _LINE_COST):
            return np.inf
        return float(covered.sum() + 10 * _SYMBOL_COST * outside_pt)

    def _cells_on(self, line: Floats) -> tuple[Any, ...]:
        """The indices of the cells that a line crosses. Its corners are given in points."""
        distances = np.append(0, length(np.diff(line, axis=0)).cumsum())
        samples = np.linspace(0, distances[-1], int(2 * distances[-1]) + 2)
        cells = np.column_stack([np.interp(samples, distances, values) for values in line.T])
        return tuple(np.clip(cells, 0, np.subtract(self._costs.shape, 1)).astype(int).T)


def _half_size_pt(label: Label) -> Floats:
    """Half the label's width and half its height, with a small margin."""
    width_pt = 72 * text_width_in(label.text) * label.size_pt / style.FONT_PT
    height_pt = 0.84 * label.size_pt * style.font_scale()
    return np.array([width_pt / 2 + 0.8, height_pt / 2 + 0.8])
