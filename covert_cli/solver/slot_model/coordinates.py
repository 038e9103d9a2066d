"""The coordinates of one slot: the numbers in which the solver moves and differentiates.

In order, they are x, y and the height of each planned node (in units of `unit_m`), ln of the
senders' power, ln of each jammer's power, and the coordinate of each variable of a `System`.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices


class Freedom(NamedTuple):
    """Which positions and jamming powers the solver may change."""

    unit_m: float  # the length that counts as 1
    dimensions: tuple[int, ...]  # of each node: 0 if it cannot move, 3 if its height is free, or 2
    controlled_jammers: tuple[int, ...] = ()  # numbered among the jammers that are on


class Change(NamedTuple):
    """One number for each coordinate, such as a shift or a gradient, with any axes `...`."""

    paths: Floats  # (nodes, ..., 3)
    power: Floats  # (1 + jammers, ...); the first row stands for every sender
    variables: Floats  # (variables, ...)


@dataclass(frozen=True)
class Coordinates:
    """How many coordinates a slot has, and which of them are free.

    The free ones are grouped in `blocks`. Mixed second derivatives are taken inside a block only.
    """

    nodes: int
    jammers: int
    variables: int
    blocks: tuple[tuple[int, ...], ...]

    @property
    def sender_power(self) -> int:
        """The number of the coordinate for the senders' power."""
        return 3 * self.nodes

    @property
    def first_variable(self) -> int:
        return self.sender_power + 1 + self.jammers

    @property
    def count(self) -> int:
        return self.first_variable + self.variables

    def split(self, values: Floats) -> Change:
        """The (coordinates, ...) values, sorted by their kind."""
        paths = values[: self.sender_power].reshape(self.nodes, 3, *values.shape[1:])
        power = values[self.sender_power : self.first_variable]
        return Change(np.moveaxis(paths, 1, -1), power, values[self.first_variable :])

    @cached_property
    def hessian_index(self) -> Indices:
        """(coordinates, coordinates): where each entry of a Hessian is stored, or −1 if nowhere.

        The diagonal is stored first, in the order of the coordinates.
        """
        index = np.full((self.count, self.count), -1)
        np.fill_diagonal(index, np.arange(self.count))
        pairs = [pair for block in self.blocks for pair in combinations(block, 2)]
        for number, (one, other) in enumerate(pairs, self.count):
            index[one, other] = index[other, one] = number
        return index

    @cached_property
    def blocks_by_size(self) -> list[Indices]:
        """The blocks, as one (blocks, size) array for each size."""
        sizes = sorted({len(block) for block in self.blocks})
        return [np.array([block for block in self.blocks if len(block) == n]) for n in sizes]


def position_blocks(freedom: Freedom) -> list[tuple[int, ...]]:
    """The free coordinates of each node that can move."""
    return [
        tuple(range(3 * node, 3 * node + dimensions))
        for node, dimensions in enumerate(freedom.dimensions)
        if dimensions
    ]


def jamming_blocks(freedom: Freedom) -> list[tuple[int, ...]]:
    """The coordinate of each controlled jammer's power."""
    first = 3 * len(freedom.dimensions) + 1
    return [(first + int(jammer),) for jammer in freedom.controlled_jammers]
