"""A convex programme with a quadratic cost, linear rows and second-order cones.

It is built block by block, straight into sparse matrices. That is many times as fast as a modelling
language, and a solve builds hundreds of such programmes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices

FIXED = -1  # in place of a column: a quantity that cannot change, whose coefficients are dropped

_Entries = tuple[Indices, Indices, Floats]  # rows, columns and values, each (entries,)
_NO_ENTRIES = np.zeros(0, int), np.zeros(0, int), np.zeros(0)


class Sparse(NamedTuple):
    """A matrix in compressed sparse columns. SciPy's own class spends too long on its checks."""

    data: Floats
    indices: Indices
    indptr: Indices
    shape: tuple[int, int]

    def columns(self) -> Indices:
        """The column of each entry."""
        return np.arange(self.shape[1]).repeat(self.indptr[1:] - self.indptr[:-1])

    def scipy(self) -> Any:
        """The same matrix as a SciPy array."""
        from scipy import sparse

        return sparse.csc_array((self.data, self.indices, self.indptr), self.shape)


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise ½·xᵀPx + qᵀx, subject to b − Ax lying in the cones.

    The first `rows` entries of b − Ax must be at least 0, and the rest form second-order cones.
    Clarabel and SCS both take this form. `p` holds only the upper triangle of P.
    """

    p: Sparse
    q: Floats
    a: Sparse
    b: Floats
    rows: int
    cones: list[tuple[int, int]]  # for each run of equal cones, their number and their width

    def objective(self, x: Floats) -> float:
        """½·xᵀPx + qᵀx."""
        rows, columns = self.p.indices, self.p.columns()
        weights = self.p.data * np.where(rows == columns, 0.5, 1)
        return float((weights * x[columns]) @ x[rows] + self.q @ x)

    def slack(self, x: Floats) -> Floats:
        """b − Ax."""
        a = self.a
        return self.b - np.bincount(a.indices, a.data * x[a.columns()], len(self.b))


@dataclass(frozen=True, eq=False)
class Solution:
    """The variables, and the multipliers of the linear rows."""

    x: Floats
    duals: Floats

    def __getitem__(self, columns: Indices) -> Floats:
        """The values of the variables in these columns, with 0 for each that is FIXED."""
        return self._with_fixed[columns]

    @cached_property
    def _with_fixed(self) -> Floats:
        return np.append(self.x, 0.0)  # FIXED is −1, so it picks this last entry


class Program:
    """The builder. Coefficients come with their columns, in arrays of the same shape."""

    def __init__(self) -> None:
        self.size = 0  # the number of variables
        self._row_count = self._cone_row_count = 0
        self._rows: list[_Entries] = []
        self._bounds: list[Floats] = []
        self._cones: list[_Entries] = []
        self._cone_offsets: list[Floats] = []
        self._curvature: list[_Entries] = []
        self._costs: list[tuple[Indices, Floats | float]] = []

    def variables(self, count: int) -> Indices:
        """Add that many variables, and return their columns."""
        self.size += count
        return np.arange(self.size - count, self.size)

    def at_most(self, columns: Indices, values: Floats | float, bound: Floats) -> slice:
        """Add Σ values·x ≤ bound for each row of the (rows, terms) `columns`.

        Returns where these rows' multipliers are in `Solution.duals`.
        """
        rows = np.arange(len(bound)).repeat(columns.shape[1])
        return self.sums_at_most(rows, columns, values, bound)

    def sums_at_most(
        self, rows: Indices, columns: Indices, values: Floats | float, bound: Floats
    ) -> slice:
        """The same for rows of unequal length. `rows` says to which each coefficient belongs."""
        first = self._row_count
        self._row_count += len(bound)
        self._rows.append((first + rows, columns.ravel(), _flat(values, columns.shape)))
        self._bounds.append(bound)
        return slice(first, self._row_count)

    def add_to_rows(self, rows: Indices, columns: Indices, values: Floats) -> None:
        """Add terms to existing rows. `rows` and `columns` broadcast to the shape of `values`."""
        positions = np.empty((2, *values.shape), int)
        positions[0], positions[1] = rows, columns
        self._rows.append((positions[0].ravel(), positions[1].ravel(), values.ravel()))

    def in_cones(self, columns: Indices, values: Floats | float, offset: Floats) -> None:
        """Add the cones y[:, 0] ≥ ‖y[:, 1:]‖, where y = offset + Σ values·x.

        `offset` is (cones, width), and `columns` is (cones, width, terms).
        """
        if not offset.size:
            return
        rows = self._cone_row_count + np.arange(offset.size).repeat(columns.shape[2])
        self._cone_row_count += offset.size
        self._cones.append((rows, columns.ravel(), -_flat(values, columns.shape)))
        self._cone_offsets.append(offset)

    def add_cost(self, columns: Indices, values: Floats | float) -> None:
        """Add Σ values·x to the cost."""
        self._costs.append((columns, values))

    def add_curvature(self, columns: Indices, blocks: Floats) -> None:
        """Add ½·xᵀ·block·x to the cost, for (n, size) columns and (n, size, size) blocks."""
        size = columns.shape[1]
        entry_rows, entry_columns = columns.repeat(size), columns.repeat(size, axis=0).ravel()
        upper_triangle = np.where(entry_rows <= entry_columns, entry_columns, FIXED)
        self._curvature.append((entry_rows, upper_triangle, blocks.ravel()))

    def add_squares(self, columns: Indices, weights: Floats | float) -> None:
        """Add ½·Σ weights·x² to the cost."""
        self._curvature.append((columns.ravel(), columns.ravel(), _flat(weights, columns.shape)))

    def matrices(self) -> Matrices:
        """The programme as it stands now."""
        q = np.zeros(self.size + 1)  # the last entry takes the costs of what is FIXED
        for columns, values in self._costs:
            np.add.at(q, columns, values)
        cones = [(rows + self._row_count, columns, values) for rows, columns, values in self._cones]
        offsets = [offset.ravel() for offset in self._cone_offsets]
        b = np.concatenate([np.zeros(0), *self._bounds, *offsets])
        return Matrices(
            _assemble(self._curvature, (self.size, self.size)),
            q[:-1],
            _assemble([*self._rows, *cones], (len(b), self.size)),
            b,
            self._row_count,
            [(len(offset), offset.shape[1]) for offset in self._cone_offsets],
        )


def _flat(values: Floats | float, shape: tuple[int, ...]) -> Floats:
    """The values, broadcast to that shape and flattened."""
    full = np.empty(shape)
    full[...] = values
    return full.ravel()


def _assemble(entries: list[_Entries], shape: tuple[int, int]) -> Sparse:
    """The sparse matrix. Entries at one position are summed, and FIXED ones are dropped."""
    rows, columns, values = (
        np.concatenate(part) for part in zip(_NO_ENTRIES, *entries, strict=True)
    )
    kept = (rows != FIXED) & (columns != FIXED) & (values != 0)
    positions = (columns * shape[0] + rows)[kept]  # numbered down each column in turn
    order = positions.argsort(kind="stable")  # the quickest, as long runs are in order already
    positions, values = positions[order], values[kept][order]
    repeated = positions[1:] == positions[:-1]
    if repeated.any():
        firsts = np.flatnonzero(np.append(True, ~repeated))
        positions, values = positions[firsts], np.add.reduceat(values, firsts)
    column_starts = positions.searchsorted(np.arange(shape[1] + 1) * shape[0])
    return Sparse(values, positions % shape[0], column_starts, shape)
