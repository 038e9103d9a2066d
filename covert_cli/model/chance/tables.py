"""Tables of means over a fade. Each grows to hold what it is asked for, and nothing far from it."""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.chance.draws import Fade
from covert_cli.model.chance.smoothing import TERMS, evaluate, smoother

_CELLS_AT_ONCE = 4000  # bounds the memory of one call of the function
_SPARE_CELLS = 16  # by which a curve grows beyond what was asked for
_CURVE_PIECES, _SHEET_PIECES = 256, 8  # kinks and jumps that one cell can hold
_COLUMN_KEYS = 2**24  # more than twice the blocks of one column


class Curve:
    """The mean of function(u + t) over a fade t."""

    def __init__(self, function: Callable[[Floats], Floats], fade: Fade, noise: float) -> None:
        self._function, self._smoother, self._noise = function, smoother(fade), noise
        self._table: tuple[int, Floats] | None = None  # its first cell, and the polynomials

    def __call__(self, u: Floats) -> Floats:
        if not u.size:
            return np.zeros(u.shape)
        place = u / self._smoother.cell
        cell = np.floor(place)
        first, powers = self._holding(int(cell.min()), int(cell.max()) + 1)
        return evaluate(powers, cell.astype(np.intp) - first, place - cell)

    def _holding(self, low: int, high: int) -> tuple[int, Floats]:
        first, powers = self._table or (low, np.zeros((TERMS, 0)))
        last = first + powers.shape[1]
        if low < first or high > last:
            low = low - _SPARE_CELLS if low < first else first
            high = high + _SPARE_CELLS if high > last else last
            powers = np.hstack([*self._cells(low, first), powers, *self._cells(last, high)])
            self._table = first, powers = low, powers
        return first, powers

    def _cells(self, low: int, high: int) -> list[Floats]:
        return [
            self._smoother.means(
                lambda _, logs: self._function(logs),
                np.array([first]),
                min(high - first, _CELLS_AT_ONCE),
                self._noise,
                _CURVE_PIECES,
            )
            for first in range(low, high, _CELLS_AT_ONCE)
        ]


class Sheet:
    """The mean of function(u + t, column) over a fade t, for whole-numbered columns."""

    def __init__(
        self, function: Callable[[Floats, Indices], Floats], fade: Fade, noise: float
    ) -> None:
        self._function, self._smoother, self._noise = function, smoother(fade), noise
        self._block = self._smoother.reach  # cells of one column that are made together
        self._keys: Indices = np.array([np.iinfo(np.int64).max])  # of the blocks, sorted
        self._starts: Indices = np.zeros(1, int)  # where each of them lies in `_powers`
        self._powers: Floats = np.zeros((TERMS, 0))

    def __call__(self, u: Floats, columns: Indices) -> Floats:
        place = u / self._smoother.cell
        cell = np.floor(place)
        block, within = np.divmod(cell.astype(np.int64), self._block)
        keys = columns * _COLUMN_KEYS + (block + _COLUMN_KEYS // 2)
        at = self._keys.searchsorted(keys)
        if (missing := self._keys[at] != keys).any():
            self._add(np.unique(keys[missing]))
            at = self._keys.searchsorted(keys)
        return evaluate(self._powers, self._starts[at] + within, place - cell)

    def _add(self, keys: Indices) -> None:
        used = (len(self._keys) - 1) * self._block
        starts = used + self._block * np.arange(len(keys))
        if (needed := used + self._block * len(keys)) > self._powers.shape[1]:
            spare = np.zeros((TERMS, needed + needed // 2 - used))
            self._powers = np.hstack([self._powers[:, :used], spare])
        batch = math.ceil(_CELLS_AT_ONCE / self._block)
        for at in range(0, len(keys), batch):
            powers = self._blocks(keys[at : at + batch])
            self._powers[:, starts[at] : starts[at] + powers.shape[1]] = powers
        places = self._keys.searchsorted(keys)
        self._keys = np.insert(self._keys, places, keys)
        self._starts = np.insert(self._starts, places, starts)

    def _blocks(self, keys: Indices) -> Floats:
        columns, blocks = np.divmod(keys, _COLUMN_KEYS)
        return self._smoother.means(
            lambda rows, logs: self._function(logs, columns[rows, None]),
            (blocks - _COLUMN_KEYS // 2) * self._block,
            self._block,
            self._noise,
            _SHEET_PIECES,
        )
