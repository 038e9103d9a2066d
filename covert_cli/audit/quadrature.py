"""The mean of one function of one or two powers, under many distributions at once.

The integrals are over the logarithms of the powers. That axis is cut into panels of equal width,
each with a Gauss–Lobatto rule. All distributions share the panels, so the function is evaluated
only once.

A panel is halved until the function is close to a polynomial on each piece. A kink or a jump then
costs no accuracy, and only the densities must be smooth across a whole panel.
"""

from collections.abc import Callable, Sequence
from itertools import chain, compress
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
_OUTER_TOLERANCE = 1e-7  # of a piece of the second power: its roughness times its probability
_MAX_HALVINGS = 32
_MAX_ROUGH_PIECES = 8  # for each panel at one time; if there are more, the roughness is noise
_MAX_ROUGH_OUTER = 1.5  # likewise for the second power, whose pieces cost much more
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
    """The means of `function`, on panels that are `width` wide in ln(power).

    With `refine_second`, the panels of the second power are halved too. That is needed where the
    function has a kink or a jump at one value of the second power, whatever the first is.
    """

    def __init__(
        self, function: Callable[..., Array], width: float, *, refine_second: bool = False
    ) -> None:
        self._function = function
        self._width = width
        self._max_second_halvings = _MAX_HALVINGS if refine_second else 0
        # A tile holds `_moments` for one panel of the first power. With one power, its key is
        # (panel,) and its shape is (1, nodes). With two, the key is (panel, halvings, piece) for a
        # piece of the second power, and there is a row for each node of that piece.
        self._tiles: dict[tuple[int, ...], Array] = {}

    def mean(self, first: Distribution, second: Distribution | None = None) -> Array:
        """The mean in each row, with an independent distribution for each of the powers."""
        distributions = [first] if second is None else [first, second]
        lows = np.column_stack([each.low for each in distributions]) / self._width
        highs = np.column_stack([each.high for each in distributions]) / self._width
        means = np.full(len(lows), np.nan)
        finite = np.flatnonzero(np.isfinite(highs - lows).all(axis=1))
        if not finite.size:
            return means
        windows, window_of_row = _windows(lows[finite], highs[finite])
        # One call for all windows is much faster than one for each.
        keys = (_tile_keys(window[0], window[1] if second else ()) for window in windows)
        self._compute_tiles(set(chain.from_iterable(keys)))
        for number, window in enumerate(windows):
            powers = np.exp(self._logs(np.array(window[0]), _NODES)).ravel()
            rows = finite[window_of_row == number]
            for batch in np.array_split(rows, 1 + len(rows) * len(powers) // _VALUES_PER_BATCH):
                density = first.density(batch, powers)
                if second is None:
                    means[batch] = (density @ self._table(window[0]))[:, 0]
                else:
                    means[batch] = self._outer_integral(density, second, batch, *window)
        return means

    def _outer_integral(
        self,
        density: Array,
        second: Distribution,
        rows: Array,
        panels: range,
        pieces: Sequence[int],
    ) -> Array:
        """Integrate over the second power, starting from whole panels as its `pieces`.

        `density` is that of the first power at the nodes of its `panels`, for each of the rows.
        """
        total, max_rough = np.zeros(len(rows)), _MAX_ROUGH_OUTER * len(pieces)
        for halvings in range(self._max_second_halvings + 1):
            shape, width = (len(rows), len(pieces), len(_NODES)), self._width / 2**halvings
            inner = (density @ self._table(panels, pieces, halvings)).reshape(shape)
            powers = np.exp(self._logs(np.array(pieces), _NODES) / 2**halvings)
            outer = second.density(rows, powers.ravel()).reshape(shape)

            errors = width * _roughness(inner) * np.abs(outer).max(axis=-1)
            rough = (errors > _OUTER_TOLERANCE).any(axis=0)
            if halvings == self._max_second_halvings or rough.sum() > max_rough:
                rough[:] = False
            total += ((inner * outer)[:, ~rough] @ _WEIGHTS).sum(axis=1) * width / 2
            pieces = [2 * piece + half for piece in compress(pieces, rough) for half in (0, 1)]
            if not pieces:
                break
        return total

    def _table(self, panels: range, pieces: Sequence[int] = (), halvings: int = 0) -> Array:
        """The tiles as one matrix: (nodes of the first power, nodes of the second or 1)."""
        keys = _tile_keys(panels, pieces, halvings)
        self._compute_tiles(set(keys))
        tiles = np.array([self._tiles[key] for key in keys]).reshape(len(panels), -1, len(_NODES))
        return tiles.swapaxes(1, 2).reshape(len(panels) * len(_NODES), -1)

    def _logs(self, panels: Array, nodes: Array) -> Array:
        """ln(power) at some nodes from −1 to 1 in each of these panels: (panels, nodes)."""
        return np.asarray(self._width * (panels[:, None] + (nodes + 1) / 2))

    def _compute_tiles(self, needed: set[tuple[int, ...]]) -> None:
        missing = sorted(key for key in needed if key not in self._tiles)
        size = _VALUES_PER_BATCH // len(_NODES) ** 2
        for first in range(0, len(missing), size):
            batch = missing[first : first + size]
            panels, *second = np.array(batch).T
            second_logs = []
            if second:
                halvings, pieces = second
                logs = self._logs(pieces, _NODES) / 2.0 ** halvings[:, None]
                panels, second_logs = np.repeat(panels, len(_NODES)), [logs.reshape(-1, 1)]
            tiles = self._moments(panels, second_logs).reshape(len(batch), -1, len(_NODES))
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


def _tile_keys(
    panels: range, pieces: Sequence[int] = (), halvings: int = 0
) -> list[tuple[int, ...]]:
    if not pieces:
        return [(panel,) for panel in panels]
    return [(panel, halvings, piece) for panel in panels for piece in pieces]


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
