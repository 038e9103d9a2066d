"""A quadratic objective under linear rows and second-order cones, gathered block by block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices

FIXED = -1  # in place of a column: a quantity that cannot change, whose coefficients are dropped

_Entries = tuple[Indices, Indices, Floats]
_NONE = np.zeros(0, int), np.zeros(0, int), np.zeros(0)


class Sparse(NamedTuple):
    """Compressed columns under SciPy's names, whose own class checks for longer than we solve."""

    data: Floats
    indices: Indices
    indptr: Indices
    shape: tuple[int, int]

    def columns(self) -> Indices:
        """Of each entry."""
        return np.arange(self.shape[1]).repeat(self.indptr[1:] - self.indptr[:-1])

    def scipy(self) -> Any:
        from scipy import sparse

        return sparse.csc_array(self[:3], self.shape)


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise ½·xᵀPx + qᵀx with b − Ax in the cones: `rows` of them ≥ 0, then second-order ones.

    This is the form that Clarabel and SCS share. P holds the upper triangle.
    """

    p: Sparse
    q: Floats
    a: Sparse
    b: Floats
    rows: int
    cones: list[tuple[int, int]]  # how many, and of which width

    def objective(self, x: Floats) -> float:
        p, columns = self.p, self.p.columns()
        halved = p.data * np.where(columns == p.indices, 0.5, 1)
        return float((halved * x[columns]) @ x[p.indices] + self.q @ x)

    def slack(self, x: Floats) -> Floats:
        """b − Ax."""
        a = self.a
        return self.b - np.bincount(a.indices, a.data * x[a.columns()], len(self.b))


@dataclass(frozen=True, eq=False)
class Solution:
    """The variables, and the multipliers of the linear rows."""

    x: Floats
    duals: Floats

    @cached_property
    def _padded(self) -> Floats:
        return np.concatenate([self.x, [0.0]])  # the last one is what is FIXED

    def __getitem__(self, columns: Indices) -> Floats:
        return self._padded[columns]


class Program:
    """Coefficients come with the columns that they multiply, in arrays of one shape."""

    def __init__(self) -> None:
        self.size = self._row_count = self._cone_rows = 0
        self._rows: list[_Entries] = []
        self._cones: list[_Entries] = []
        self._curvature: list[_Entries] = []
        self._bounds: list[Floats] = []
        self._offsets: list[Floats] = []
        self._costs: list[tuple[Indices, Floats | float]] = []

    def variables(self, count: int) -> Indices:
        """The columns of that many new variables."""
        self.size += count
        return np.arange(self.size - count, self.size)

    def at_most(self, columns: Indices, values: Floats | float, bound: Floats) -> slice:
        """Σ values·x ≤ bound, for each row of `columns`. Gives the place of their multipliers."""
        rows = np.arange(len(bound)).repeat(columns.shape[1])
        return self.sums_at_most(rows, columns, values, bound)

    def sums_at_most(
        self, rows: Indices, columns: Indices, values: Floats | float, bound: Floats
    ) -> slice:
        """The same for rows of unequal length: `rows` says where each coefficient belongs."""
        first, self._row_count = self._row_count, self._row_count + len(bound)
        self._rows.append((first + rows, columns.ravel(), _spread(values, columns)))
        self._bounds.append(bound)
        return slice(first, self._row_count)

    def add_to_rows(self, rows: Indices, columns: Indices, values: Floats) -> None:
        """More terms for rows that are there. `rows` and `columns` broadcast to `values`."""
        positions = np.empty((2, *values.shape), int)
        positions[0], positions[1] = rows, columns
        self._rows.append((positions[0].ravel(), positions[1].ravel(), values.ravel()))

    def in_cones(self, columns: Indices, values: Floats | float, offset: Floats) -> None:
        """With y = offset + Σ values·x, (cones, width): y[:, 0] ≥ ‖y[:, 1:]‖."""
        if offset.size:
            rows = np.arange(self._cone_rows, self._cone_rows + offset.size)
            self._cone_rows += offset.size
            entries = rows.repeat(columns.shape[2]), columns.ravel(), -_spread(values, columns)
            self._cones.append(entries)
            self._offsets.append(offset)

    def add_cost(self, columns: Indices, values: Floats | float) -> None:
        """Adds Σ values·x to the objective."""
        self._costs.append((columns, values))

    def add_curvature(self, columns: Indices, blocks: Floats) -> None:
        """Adds ½·xᵀ·block·x for each row of `columns`. `blocks` is (rows, width, width)."""
        width = columns.shape[1]
        rows, across = columns.repeat(width), columns.repeat(width, axis=0).ravel()
        self._curvature.append((rows, np.where(rows <= across, across, FIXED), blocks.ravel()))

    def add_squares(self, columns: Indices, weights: Floats | float) -> None:
        """Adds ½·Σ weights·x²."""
        self._curvature.append((columns.ravel(), columns.ravel(), _spread(weights, columns)))

    def matrices(self) -> Matrices:
        q = np.zeros(self.size + 1)  # the last one takes what is FIXED
        for columns, values in self._costs:
            np.add.at(q, columns, values)
        cones = [(rows + self._row_count, *rest) for rows, *rest in self._cones]
        b = np.concatenate([*self._bounds, *(offset.ravel() for offset in self._offsets), []])
        return Matrices(
            _assemble(self._curvature, (self.size, self.size)),
            q[:-1],
            _assemble([*self._rows, *cones], (len(b), self.size)),  # type: ignore[list-item]
            b,
            self._row_count,
            [(len(offset), offset.shape[1]) for offset in self._offsets],
        )


def _spread(values: Floats | float, columns: Indices) -> Floats:
    spread = np.empty(columns.shape)
    spread[...] = values
    return spread.ravel()


def _assemble(entries: list[_Entries], shape: tuple[int, int]) -> Sparse:
    """Entries at one place are summed. A row or a column that is FIXED is dropped."""
    rows, columns, values = map(np.concatenate, zip(_NONE, *entries, strict=True))
    kept = ((rows | columns) >= 0) & (values != 0)
    positions = (columns * shape[0] + rows)[kept]
    order = positions.argsort()
    positions, values = positions[order], values[kept][order]
    if (repeated := positions[1:] == positions[:-1]).any():
        firsts = np.concatenate([[True], ~repeated]).nonzero()[0]
        positions, values = positions[firsts], np.add.reduceat(values, firsts)
    starts = positions.searchsorted(np.arange(shape[1] + 1) * shape[0])
    return Sparse(values, positions % shape[0], starts, shape)
