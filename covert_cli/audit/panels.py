"""Means of one function under many laws, by Gauss–Lobatto panels over the logarithms of powers.

The panels lie on one lattice, so the function is evaluated once for all the laws. Along its first
argument, a panel is halved until the function is a polynomial on each piece. A kink or a jump then
costs no accuracy: only the law's density must be smooth across a whole panel.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from covert_cli.audit.detection import Array

_DEGREE = 12
_NODES = np.concatenate([[-1], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [1]])
_WEIGHTS = 2 / (_DEGREE * (_DEGREE + 1) * legendre.Legendre.basis(_DEGREE)(_NODES) ** 2)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))

_ROUGH = 1e-8  # the most that a piece may have of its series' last terms × its share of a panel
_MOST_HALVINGS = 32
_MOST_PIECES = 8  # rough ones at a time, for each panel; beyond that, the roughness is noise
_VALUES_AT_ONCE = 100_000
NOTHING = 1e-200  # stands for a power of 0, which has no logarithm
_LOG_OF_SOMETHING = np.log(1e-170)  # whatever a fade makes of NOTHING is below this


class Law(NamedTuple):
    """Of the logarithm of a power, for each of some rows. All but 1e-9 lies from `low` to `high`.

    `density` takes some of the rows and some powers, and gives (rows, powers).
    """

    low: Array
    high: Array
    density: Callable[[Array, Array], Array]


class Panels:
    """A function of one or two powers, on panels of this width."""

    def __init__(self, function: Callable[..., Array], width: float) -> None:
        self._function, self._width = function, width
        self._tiles: dict[tuple[int, ...], Array] = {}  # the function times the rule's weights

    def mean(self, *laws: Law) -> Array:
        """For each row, with one independent law for each argument."""
        lows, highs = np.array([(law.low, law.high) for law in laws]).transpose(1, 2, 0)
        means = np.full(len(lows), np.nan)
        known = np.flatnonzero(np.isfinite(highs - lows).all(axis=1))
        if not known.size:
            return means
        lows, highs = lows[known] / self._width, highs[known] / self._width
        stride = np.maximum((highs - lows).max(axis=0) // 6, 1)  # so that near rows share panels
        firsts = (lows // stride * stride).astype(int)
        counts = np.ceil((highs - firsts).max(axis=0)).astype(int)
        corners, group = np.unique(firsts, axis=0, return_inverse=True)
        windows = [list(map(range, corner, corner + counts)) for corner in corners]
        self._fill({tile for window in windows for tile in product(*window)} - set(self._tiles))
        for index, window in enumerate(windows):
            powers = [np.exp(self._logs(np.array(panels), _NODES)).ravel() for panels in window]
            tiles = np.array([self._tiles[tile] for tile in product(*window)])
            tiles = tiles.reshape(counts[0], -1, *tiles.shape[1:])
            table = tiles.transpose(0, 3, 1, 2).reshape(len(powers[0]), -1)
            rows = known[group.ravel() == index]
            for some in np.array_split(rows, 1 + len(rows) * len(table) // _VALUES_AT_ONCE):
                inner = laws[0].density(some, powers[0]) @ table
                outer = laws[1].density(some, powers[1]) if laws[1:] else 1
                means[some] = (inner * outer).sum(axis=1)
        return means

    def _logs(self, panels: Array, nodes: Array) -> Array:
        return np.asarray(self._width * (panels[:, None] + (nodes + 1) / 2))

    def _fill(self, wanted: set[tuple[int, ...]]) -> None:
        """A tile is (nodes of the second argument, nodes of the first)."""
        missing, at_once = sorted(wanted), _VALUES_AT_ONCE // len(_NODES) ** 2
        for first in range(0, len(missing), at_once):
            some = missing[first : first + at_once]
            panels, *others = np.array(some).T
            across = _WEIGHTS * self._width / 2 if others else np.ones(1)
            held = [self._logs(other, _NODES).reshape(-1, 1) for other in others]
            weighed = self._weighed(np.repeat(panels, len(across)), held)
            tiles = weighed.reshape(len(some), len(across), -1) * across[:, None]
            self._tiles.update(zip(some, tiles, strict=True))

    def _weighed(self, panels: Array, held: list[Array]) -> Array:
        """On each panel, the function's integral against each of its Lagrange polynomials."""
        totals = np.zeros((len(panels), len(_NODES)))
        owner, middle, half = np.arange(len(panels)), np.zeros(len(panels)), 1.0
        for halvings in range(_MOST_HALVINGS + 1):
            nodes = middle[:, None] + half * _NODES
            logs = self._logs(panels[owner], nodes), *(other[owner] for other in held)
            values = self._function(*(np.exp(x) * (x > _LOG_OF_SOMETHING) for x in logs))
            rough = half * np.abs(values @ _TO_SERIES[-2:].T).sum(axis=1) > _ROUGH
            rough &= halvings < _MOST_HALVINGS and rough.sum() <= _MOST_PIECES * len(panels)
            weighed = values[~rough] * (_WEIGHTS * half * self._width / 2)
            if halvings:
                series = legendre.legvander(nodes[~rough], _DEGREE)
                weighed = np.einsum("pn,pnd->pd", weighed, series) @ _TO_SERIES
            np.add.at(totals, owner[~rough], weighed)
            if not rough.any():
                break
            half /= 2
            owner, middle = (
                np.repeat(owner[rough], 2),
                (middle[rough, None] + [-half, half]).ravel(),
            )
        return totals
