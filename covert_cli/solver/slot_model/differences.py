"""Derivatives from values alone, by finite differences over the coordinates of a slot.

The slots do not depend on each other. So one coordinate is shifted in every slot at once, and all
the shifted points are evaluated in one call. With a width h, the formulas are

    ∂f/∂a    ≈ [f(a + h) − f(a − h)] / 2h
    ∂²f/∂a²  ≈ [f(a + h) − 2·f + f(a − h)] / h²
    ∂²f/∂a∂b ≈ [f(a + h, b + h) − f(a + h) − f(b + h) + f] / h²
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.solver.slot_model.coordinates import Change, Coordinates

Order = Literal[0, 1, 2]  # of the highest derivative

_FORWARD_WIDTH = 1e-4  # of a forward difference, whose error is in proportion to its width


@dataclass(frozen=True, eq=False)
class Stencil:
    """The points at which a function is evaluated.

    The first point is not shifted. From order 1, each of the `shifted` coordinates is raised in
    turn. At order 2, each is then lowered in turn, and at last each pair in a block is raised.
    """

    coordinates: Coordinates
    shifted: Indices
    widths: Floats  # one for each shifted coordinate
    order: Order

    @cached_property
    def pairs(self) -> Indices:
        """(2, pairs): the positions in `shifted` of the coordinates that share a block."""
        index, shifted = self.coordinates.hessian_index, self.shifted
        every_pair = combinations(range(len(shifted)), 2)
        pairs = [(a, b) for a, b in every_pair if index[shifted[a], shifted[b]] >= 0]
        return np.array(pairs, int).reshape(-1, 2).T

    @cached_property
    def shifts(self) -> Change:
        """How far each point is shifted. The axis `...` holds the points."""
        raised = np.zeros((self.coordinates.count, len(self.shifted)))
        raised[self.shifted, np.arange(len(self.shifted))] = self.widths
        points = [np.zeros((self.coordinates.count, 1))]
        if self.order >= 1:
            points.append(raised)
        if self.order == 2:
            points += [-raised, raised[:, self.pairs[0]] + raised[:, self.pairs[1]]]
        return self.coordinates.split(np.hstack(points))

    @property
    def points(self) -> int:
        return len(self.shifts.power[0])

    @cached_property
    def power_factors(self) -> Floats:
        """(1 + jammers, points): the factor on the senders' power and on each jammer's."""
        return np.exp(self.shifts.power)

    @cached_property
    def power_row(self) -> int:
        """The position of the senders' power in `shifted`."""
        return int(self.shifted.searchsorted(self.coordinates.sender_power))

    def gradient(self, samples: Floats) -> Floats:
        """From the (points, ...) values to the (shifted, ...) first derivatives."""
        count = len(self.shifted)
        widths = self.widths.reshape(-1, *[1] * (samples.ndim - 1))
        raised = samples[1 : 1 + count]
        if self.order == 1:
            return np.asarray((raised - samples[0]) / widths)
        return np.asarray((raised - samples[1 + count : 1 + 2 * count]) / (2 * widths))

    @cached_property
    def entries(self) -> Indices:
        """(2, entries): the two positions in `shifted` of each entry, with the diagonal first."""
        diagonal = np.arange(len(self.shifted))
        return np.hstack([[diagonal, diagonal], self.pairs])

    @cached_property
    def stored_at(self) -> Indices:
        """Where each entry belongs in a Hessian over all coordinates."""
        return np.asarray(self.coordinates.hessian_index[*self.shifted[self.entries]])

    @cached_property
    def second_differences(self) -> Floats:
        """(entries, points): the matrix that turns the values into second derivatives."""
        count, (one, other) = len(self.shifted), self.entries
        entry = np.arange(len(one))
        matrix = np.zeros((len(entry), self.points))
        diagonal, mixed = entry[:count], entry[count:]
        matrix[diagonal, 0] = -2
        matrix[diagonal, 1 + diagonal] = matrix[diagonal, 1 + count + diagonal] = 1
        matrix[mixed, 0] = matrix[mixed, 1 + count + mixed] = 1
        matrix[mixed, 1 + one[mixed]] = matrix[mixed, 1 + other[mixed]] = -1
        return np.asarray(matrix / (self.widths[one] * self.widths[other])[:, None])


@lru_cache(maxsize=256)
def stencil_of(
    coordinates: Coordinates, shifted: tuple[int, ...], widths: tuple[float, ...], order: Order
) -> Stencil:
    """The stencil of that order, which is built once. `widths` has one for every coordinate."""
    chosen = np.array(shifted, int)
    if order == 1:
        return Stencil(coordinates, chosen, np.full(len(chosen), _FORWARD_WIDTH), order)
    return Stencil(coordinates, chosen, np.array(widths)[chosen], order)


class RowIndex(NamedTuple):
    """Where the rows of a function lie among all rows, if it holds only those that matter."""

    senders: Indices  # (groups, slots)
    rows: Indices  # (rows, slots)
    full_shape: tuple[int, int, int]  # (all senders, all rows, slots)


@dataclass(frozen=True, eq=False)
class SlotFunction:
    """Some quantities near given decisions. Their array is (groups, rows, batch, slots).

    `sample` evaluates them at a stencil's points, along a new first axis. Where those values are
    only good for differences, `exact` turns the first point's into the true ones.
    """

    stencil: Callable[[Order], Stencil]
    sample: Callable[[Stencil], Floats]
    exact: Callable[[Floats], Floats] = np.asarray
    other_powers: Indices | None = None  # the coordinates of covert powers beside the senders'
    # Between two slots, a node's position is a mean of both. For each such node, this is the weight
    # of the later slot, as (groups, rows, slots).
    instants: Mapping[int, Floats] = field(default_factory=dict)
    index: RowIndex | None = None

    def values(self) -> Floats:
        return self.exact(self.sample(self.stencil(0))[0])

    def derivatives(self) -> "Derivatives":
        """The values and first derivatives for a batch of flights, by forward differences."""
        stencil = self.stencil(1)
        samples = self.sample(stencil)
        return Derivatives(self, stencil, self.exact(samples[0]), stencil.gradient(samples))

    def expansion(self) -> "Expansion":
        """The values and two derivatives for one flight, without the batch axis."""
        stencil = self.stencil(2)
        samples = self.sample(stencil)
        changes = samples[:, :, :, 0] - samples[0, :, :, 0]
        values = self.exact(samples[0])[:, :, 0]
        return Expansion(self, stencil, values, stencil.gradient(changes), changes)


@dataclass(frozen=True, eq=False)
class Derivatives:
    """A `SlotFunction` to first order."""

    function: SlotFunction
    stencil: Stencil
    values: Floats
    gradient: Floats  # (shifted coordinates, and the axes of `values`)

    @cached_property
    def power_slope(self) -> Floats:
        """The derivative in ln of a common factor on the covert powers, in the values' shape."""
        slope = self.gradient[self.stencil.power_row]
        if self.function.other_powers is not None:
            rows = self.stencil.shifted.searchsorted(self.function.other_powers)
            slope = slope + self.gradient[rows].sum(axis=0)
        return np.asarray(slope)

    def weighted_gradient(self, weights: Floats) -> Floats:
        """(coordinates, batch, slots): the gradient of Σ weights·values, and 0 in a fixed one.

        The weights have the four axes of the values, and broadcast against them.
        """
        gradient = np.zeros((self.stencil.coordinates.count, *self.values.shape[2:]))
        gradient[self.stencil.shifted] = np.einsum("cgrbn,grbn->cbn", self.gradient, weights)
        return gradient


@dataclass(frozen=True, eq=False)
class Expansion(Derivatives):
    """A `SlotFunction` to second order. Its values are (groups, rows, slots)."""

    changes: Floats  # (points, ...): the value at each point of the stencil, less the first

    @cached_property
    def power_curvature(self) -> Floats:
        """The second derivative in ln of the sender's power."""
        stencil, row = self.stencil, self.stencil.power_row
        raised, lowered = self.changes[1 + row], self.changes[1 + len(stencil.shifted) + row]
        return np.asarray((raised + lowered) / stencil.widths[row] ** 2)

    def hessian(self, weights: Floats) -> Floats:
        """(the stencil's entries, slots): the Hessian of Σ weights·values in each slot."""
        weighted = np.einsum("pgrn,grn->pn", self.changes, weights)
        return np.asarray(self.stencil.second_differences @ weighted)

    def outer_products(self, weights: Floats) -> Floats:
        """Σ weights·gradient·gradientᵀ in each slot, in the layout of `hessian`."""
        one, other = self.gradient[self.stencil.entries]
        return np.asarray(np.einsum("egrn,egrn,grn->en", one, other, weights))
