"""The mean of one function of one or two powers, under many distributions at once.

The integrals are over the logarithms of the powers. That axis is cut into panels of equal width,
each with a Gauss–Lobatto rule. All distributions share the panels, so the function is evaluated
only once.

A panel is halved until the function is close to a polynomial on each piece. A kink or a jump then
costs no accuracy, and only the densities must be smooth across a whole panel.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from covert_cli.audit.checks import Array

ZERO_POWER = 1e-200  # replaces a power of 0, which has no logarithm
_LOG_OF_SMALLEST_POWER = np.log(1e-170)  # any faded ZERO_POWER is below this, and counts as 0

# The Gauss–Lobatto rule on [−1, 1], and the matrix from values at its nodes to a Legendre series.
_DEGREE = 12
_NODES = np.concatenate([[-1], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [1]])
_WEIGHTS = 2 / (_DEGREE * (_DEGREE + 1) * legendre.Legendre.basis(_DEGREE)(_NODES) ** 2)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))

_TOLERANCE = 1e-8  # of a piece's roughness times its part of a panel
_MAX_HALVINGS = 32
_MAX_ROUGH_PIECES = 8  # for each panel at one time; if there are more, the roughness is noise
_VALUES_PER_BATCH = 100_000


class Distribution(NamedTuple):
    """The distribution of the logarithm of a power, for each of several rows.

    All but 1e-9 of the probability lies from `low` to `high`, which have shape (rows,). `density`
    takes the indices of some rows and some powers, and returns shape (rows, powers).
    """

    low: Array
    high: Array
    density: Callable[[Array, Array], Array]


def _roughness(values: Array) -> Array:
    """The size of the last two Legendre coefficients, from values at the nodes on the last axis."""
    return np.asarray(np.abs(values @ _TO_SERIES[-2:].T).sum(axis=-1))


class Quadrature:
    """The means of `function`, on panels that are `width` wide in ln(power)."""

    def __init__(self, function: Callable[..., Array], width: float) -> None:
        self._function = function
        self._width = width
        # A tile is one panel of each power. It holds the function times the rule's weights, with
        # shape (nodes of the second power, nodes of the first).
        self._tiles: dict[tuple[int, ...], Array] = {}

    def mean(self, *distributions: Distribution) -> Array:
        """The mean in each row, with one independent distribution for each of the arguments."""
        lows = np.column_stack([each.low for each in distributions]) / self._width
        highs = np.column_stack([each.high for each in distributions]) / self._width
        means = np.full(len(lows), np.nan)
        finite = np.flatnonzero(np.isfinite(highs - lows).all(axis=1))
        if not finite.size:
            return means
        windows, window_of_row = _windows(lows[finite], highs[finite])
        self._compute_tiles({tile for window in windows for tile in product(*window)})
        for number, window in enumerate(windows):
            powers = [np.exp(self._logs(np.array(panels), _NODES)).ravel() for panels in window]
            tiles = np.array([self._tiles[tile] for tile in product(*window)])
            tiles = tiles.reshape(len(window[0]), -1, *tiles.shape[1:])
            table = tiles.transpose(0, 3, 1, 2).reshape(len(powers[0]), -1)
            rows = finite[window_of_row == number]
            for batch in np.array_split(rows, 1 + len(rows) * len(table) // _VALUES_PER_BATCH):
                terms = distributions[0].density(batch, powers[0]) @ table
                if len(distributions) == 2:
                    terms *= distributions[1].density(batch, powers[1])
                means[batch] = terms.sum(axis=1)
        return means

    def _logs(self, panels: Array, nodes: Array) -> Array:
        """ln(power) at some nodes from −1 to 1 in each of these panels: (panels, nodes)."""
        return np.asarray(self._width * (panels[:, None] + (nodes + 1) / 2))

    def _compute_tiles(self, needed: set[tuple[int, ...]]) -> None:
        missing = sorted(needed - set(self._tiles))
        size = _VALUES_PER_BATCH // len(_NODES) ** 2
        for first in range(0, len(missing), size):
            batch = missing[first : first + size]
            panels, *second_panels = np.array(batch).T
            weights = _WEIGHTS * self._width / 2 if second_panels else np.ones(1)
            second_logs = [self._logs(each, _NODES).reshape(-1, 1) for each in second_panels]
            moments = self._moments(np.repeat(panels, len(weights)), second_logs)
            tiles = moments.reshape(len(batch), len(weights), -1) * weights[:, None]
            self._tiles.update(zip(batch, tiles, strict=True))

    def _moments(self, panels: Array, second_logs: list[Array]) -> Array:
        """The integrals of the function times each Lagrange polynomial of a panel's nodes.

        The integral is over the first power, in each of `panels`. `second_logs` is empty, or holds
        the logarithm of the second power for each of them. The result is (panels, nodes).
        """
        moments = np.zeros((len(panels), len(_NODES)))
        # Each piece has its panel's index, and its middle in the panel's range from −1 to 1.
        parents, middles = np.arange(len(panels)), np.zeros(len(panels))
        for halvings in range(_MAX_HALVINGS + 1):
            half_width = 0.5**halvings
            nodes = middles[:, None] + half_width * _NODES
            logs = [self._logs(panels[parents], nodes), *(each[parents] for each in second_logs)]
            powers = [np.where(each > _LOG_OF_SMALLEST_POWER, np.exp(each), 0) for each in logs]
            values = self._function(*powers)

            rough = half_width * _roughness(values) > _TOLERANCE
            if halvings == _MAX_HALVINGS or rough.sum() > _MAX_ROUGH_PIECES * len(panels):
                rough[:] = False
            weighted = values[~rough] * (_WEIGHTS * half_width * self._width / 2)
            if halvings:  # the piece's nodes are not the panel's, so evaluate its polynomials there
                series = legendre.legvander(nodes[~rough], _DEGREE)
                weighted = np.einsum("pn,pnd->pd", weighted, series) @ _TO_SERIES
            np.add.at(moments, parents[~rough], weighted)
            if not rough.any():
                break
            parents = np.repeat(parents[rough], 2)
            middles = (middles[rough, None] + [-half_width / 2, half_width / 2]).ravel()
        return moments


def _windows(lows: Array, highs: Array) -> tuple[list[list[range]], Array]:
    """Windows of panels that cover the rows' ranges, and the number of each row's window.

    `lows` and `highs` are in panel widths, with shape (rows, powers). A window has one range of
    panels for each power. Its start is rounded down, so that similar rows share it.
    """
    stride = np.maximum((highs - lows).max(axis=0) // 6, 1)
    firsts = (lows // stride * stride).astype(int)
    counts = np.ceil((highs - firsts).max(axis=0)).astype(int)
    starts, window_of_row = np.unique(firsts, axis=0, return_inverse=True)
    windows = [list(map(range, start, start + counts)) for start in starts]
    return windows, window_of_row.ravel()
