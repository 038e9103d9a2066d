"""Tables of means over the fading. Each grows to hold what it is asked for, and little more.

The argument u is a logarithm, and the cells and their polynomials are those of `smoothing`.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.breakpoints import Breakpoints
from covert_cli.model.fading.draws import Fading
from covert_cli.model.fading.smoothing import NODES, TERMS, TO_COEFFICIENTS, evaluate, smoother

_CELLS_AT_ONCE = 4000  # bounds the memory of one call of the function
_SPARE_CELLS = 16  # by which a curve grows beyond what was asked for
_CURVE_PIECES, _SURFACE_PIECES = 256, 8  # the kinks and jumps that one cell can hold
_KEYS_PER_COLUMN = 2**24  # more than twice the number of blocks in one column

# A curve cuts each cell into parts. Cubics on them are as accurate as the cell's polynomial, and
# twice as quick to evaluate.
_PARTS = 16
_KNOTS = np.array([0, 0.25, 0.75, 1])
_TO_CUBICS = np.linalg.inv(np.vander(_KNOTS, increasing=True)) @ (
    ((np.arange(_PARTS)[:, None] + _KNOTS) / _PARTS)[..., None] ** np.arange(TERMS)
)


class CurveTable:
    """A smooth function of one argument, as piecewise cubics."""

    def __init__(self, polynomials: Callable[[int, int], Floats], cell: float) -> None:
        """`polynomials(first, count)` gives the coefficients on some cells, (terms, count)."""
        self._polynomials, self._parts_per_unit = polynomials, _PARTS / cell
        self._table: tuple[int, Floats] | None = None  # the first cell, and the cubics from there

    @classmethod
    def of_mean(
        cls, function: Callable[[Floats], Floats], fading: Fading, rounding: float
    ) -> "CurveTable":
        """The mean of function(u + t) over the logarithm t of the fading."""

        def means(first: int, count: int) -> Floats:
            firsts = np.array([first])
            return smoother(fading).means(
                lambda _, u: function(u), firsts, count, rounding, _CURVE_PIECES
            )

        return cls(means, smoother(fading).cell)

    @classmethod
    def through(cls, function: Callable[[Floats], Floats], cell: float) -> "CurveTable":
        """A table of a function that is smooth already, but slow."""

        def fitted(first: int, count: int) -> Floats:
            cells = np.arange(first, first + count)
            return TO_COEFFICIENTS @ function(cell * (NODES[:, None] + cells))

        return cls(fitted, cell)

    def __call__(self, u: Floats) -> Floats:
        if not u.size:
            return np.zeros(u.shape)
        position = u * self._parts_per_unit
        part = np.floor(position)
        first, cubics = self._covering(int(part.min()) // _PARTS, int(part.max()) // _PARTS + 1)
        position -= part
        return evaluate(cubics, (part - first * _PARTS).astype(np.intp), position)

    def _covering(self, low: int, high: int) -> tuple[int, Floats]:
        """The table, after it has grown to cover the cells from `low` up to `high`."""
        first, cubics = self._table or (low, np.zeros((4, 0)))
        last = first + cubics.shape[1] // _PARTS
        if low < first or high > last:
            low = low - _SPARE_CELLS if low < first else first
            high = high + _SPARE_CELLS if high > last else last
            cubics = np.hstack([*self._cubics(low, first), cubics, *self._cubics(last, high)])
            first = low
            self._table = first, cubics
        return first, cubics

    def _cubics(self, low: int, high: int) -> Iterator[Floats]:
        """The cubics of these cells, in blocks of the shape (4, cells × parts)."""
        for first in range(low, high, _CELLS_AT_ONCE):
            coefficients = self._polynomials(first, min(high - first, _CELLS_AT_ONCE))
            yield np.einsum("pkt,tc->kcp", _TO_CUBICS, coefficients).reshape(4, -1)


class SurfaceTable:
    """The mean of function(u + t, column) over the logarithm t of the fading, at whole columns.

    It is sparse. It stores *blocks*, each of which is a run of cells in one column.
    """

    def __init__(
        self,
        function: Callable[[Floats, Floats], Floats],
        breakpoints: Breakpoints,
        fading: Fading,
        rounding: float,
    ) -> None:
        self._function, self._breakpoints = function, breakpoints
        self._smoother, self._rounding = smoother(fading), rounding
        self._block = self._smoother.window  # cells
        # The sorted keys of the blocks, with a sentinel last, and where each block's cells begin.
        self._keys: Indices = np.array([np.iinfo(np.int64).max])
        self._starts: Indices = np.zeros(1, int)
        self._coefficients: Floats = np.zeros((TERMS, 0))

    def __call__(self, u: Floats, columns: Indices) -> Floats:
        position = u / self._smoother.cell
        cell = np.floor(position)
        block, within = np.divmod(cell.astype(np.int64), self._block)
        keys = columns * _KEYS_PER_COLUMN + (block + _KEYS_PER_COLUMN // 2)
        index = self._keys.searchsorted(keys)
        missing = self._keys[index] != keys
        if missing.any():
            self._add(np.unique(keys[missing]))
            index = self._keys.searchsorted(keys)
        return evaluate(self._coefficients, self._starts[index] + within, position - cell)

    def _add(self, keys: Indices) -> None:
        """Computes and stores the blocks with these keys."""
        used = (len(self._keys) - 1) * self._block
        needed = used + self._block * len(keys)
        if needed > self._coefficients.shape[1]:
            spare = np.zeros((TERMS, needed + needed // 2 - used))
            self._coefficients = np.hstack([self._coefficients[:, :used], spare])
        new = self._coefficients[:, used:needed].reshape(TERMS, len(keys), self._block)
        new = new.swapaxes(0, 1)  # a view: (blocks, coefficients, cells)
        new[:] = 0

        columns, blocks = np.divmod(keys, _KEYS_PER_COLUMN)
        firsts = (blocks - _KEYS_PER_COLUMN // 2) * self._block
        indices, positions, weights = self._breakpoints.quadrature(columns)
        batches = math.ceil(len(indices) * self._block / _CELLS_AT_ONCE)
        for batch in np.array_split(np.arange(len(indices)), batches):
            means = self._means(positions[batch], firsts[indices[batch]])
            np.add.at(new, indices[batch], weights[batch, None, None] * means)

        index = self._keys.searchsorted(keys)
        self._keys = np.insert(self._keys, index, keys)
        self._starts = np.insert(self._starts, index, used + self._block * np.arange(len(keys)))

    def _means(self, positions: Floats, firsts: Indices) -> Floats:
        """One block at each of these positions between the columns, (blocks, terms, cells)."""

        def rows(which: Indices, logs: Floats) -> Floats:
            return self._function(logs, positions[which, None])

        means = self._smoother.means(rows, firsts, self._block, self._rounding, _SURFACE_PIECES)
        return means.reshape(TERMS, len(firsts), self._block).swapaxes(0, 1)
