"""Tables of means over a fade. Each grows to hold what it is asked for, and nothing far from it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.creases import Creases
from covert_cli.model.fading.draws import Fade
from covert_cli.model.fading.smoothing import NODES, TERMS, TO_POWERS, evaluate, smoother

_CELLS_AT_ONCE = 4000  # bounds the memory of one call of the function
_SPARE_CELLS = 16  # by which a curve grows beyond what was asked for
_CURVE_PIECES, _SHEET_PIECES = 256, 8  # kinks and jumps that one cell can hold
_COLUMN_KEYS = 2**24  # more than twice the blocks of one column

_PARTS = 16  # of a curve's cell: cubics on these are as good as its polynomial, and twice as quick
_KNOTS = np.array([0, 0.25, 0.75, 1])
_TO_CUBICS = np.linalg.inv(np.vander(_KNOTS, increasing=True)) @ (
    ((np.arange(_PARTS)[:, None] + _KNOTS) / _PARTS)[..., None] ** np.arange(TERMS)
)


class Curve:
    """A smooth function, as cubics on parts of the cells that `polynomials(first, count)` gives."""

    def __init__(self, polynomials: Callable[[int, int], Floats], cell: float) -> None:
        self._polynomials, self._scale = polynomials, _PARTS / cell
        self._table: tuple[int, Floats] | None = None  # its first cell, and the cubics

    @classmethod
    def of_mean(cls, function: Callable[[Floats], Floats], fade: Fade, noise: float) -> "Curve":
        """The mean of function(u + t) over a fade t."""

        def means(first: int, count: int) -> Floats:
            firsts = np.array([first])
            return smoother(fade).means(
                lambda _, u: function(u), firsts, count, noise, _CURVE_PIECES
            )

        return cls(means, smoother(fade).cell)

    @classmethod
    def through(cls, function: Callable[[Floats], Floats], cell: float) -> "Curve":
        """A function that is smooth already, but slow."""

        def fitted(first: int, count: int) -> Floats:
            return TO_POWERS @ function(cell * (NODES[:, None] + np.arange(first, first + count)))

        return cls(fitted, cell)

    def __call__(self, u: Floats) -> Floats:
        if not u.size:
            return np.zeros(u.shape)
        place = u * self._scale
        part = np.floor(place)
        first, cubics = self._holding(int(part.min()) // _PARTS, int(part.max()) // _PARTS + 1)
        place -= part
        return evaluate(cubics, (part - first * _PARTS).astype(np.intp), place)

    def _holding(self, low: int, high: int) -> tuple[int, Floats]:
        first, cubics = self._table or (low, np.zeros((4, 0)))
        last = first + cubics.shape[1] // _PARTS
        if low < first or high > last:
            low = low - _SPARE_CELLS if low < first else first
            high = high + _SPARE_CELLS if high > last else last
            cubics = np.hstack([*self._cubics(low, first), cubics, *self._cubics(last, high)])
            self._table = first, cubics = low, cubics
        return first, cubics

    def _cubics(self, low: int, high: int) -> Iterator[Floats]:
        for first in range(low, high, _CELLS_AT_ONCE):
            powers = self._polynomials(first, min(high - first, _CELLS_AT_ONCE))
            yield np.einsum("pkt,tc->kcp", _TO_CUBICS, powers).reshape(4, -1)


class Sheet:
    """The mean of function(u + t, column) over a fade t, for whole-numbered columns."""

    def __init__(
        self,
        function: Callable[[Floats, Floats], Floats],
        creases: Creases,
        fade: Fade,
        noise: float,
    ) -> None:
        self._function, self._creases = function, creases
        self._smoother, self._noise = smoother(fade), noise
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
        columns, blocks = np.divmod(keys, _COLUMN_KEYS)
        firsts = (blocks - _COLUMN_KEYS // 2) * self._block
        made = self._powers[:, used:needed].reshape(TERMS, len(keys), self._block).swapaxes(0, 1)
        made[:] = 0
        terms = self._creases.rule(columns)
        batches = math.ceil(len(terms[0]) * self._block / _CELLS_AT_ONCE)
        for owners, at, weights in zip(
            *(np.array_split(each, batches) for each in terms), strict=True
        ):
            np.add.at(made, owners, weights[:, None, None] * self._blocks(at, firsts[owners]))
        positions = self._keys.searchsorted(keys)
        self._keys = np.insert(self._keys, positions, keys)
        self._starts = np.insert(self._starts, positions, starts)

    def _blocks(self, columns: Floats, firsts: Indices) -> Floats:
        """(blocks, powers, cells)."""

        def values(rows: Indices, logs: Floats) -> Floats:
            return self._function(logs, columns[rows, None])

        powers = self._smoother.means(values, firsts, self._block, self._noise, _SHEET_PIECES)
        return powers.reshape(TERMS, len(firsts), self._block).swapaxes(0, 1)
