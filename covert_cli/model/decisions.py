"""What the planner chooses in each slot: positions, powers and a system's own variables."""

import math
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices


class Decisions(NamedTuple):
    """The decision variables of some slots. `...` stands for any batch axes.

    The three arrays have the same number of batch axes, and broadcast against each other on them.
    """

    paths: Floats  # (nodes, ..., slots, 3) in m, in the order of `fleet`
    power_w: Floats  # (senders + jammers that are on, ..., slots)
    variables: Floats  # (variables, ..., slots), those of a `System`, in the user's units
    slots: slice | Indices = slice(None)  # which of the scenario's slots the slot axis holds

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch axes and the slot axis."""
        return np.broadcast_shapes(
            self.paths.shape[1:-1], self.power_w.shape[1:], self.variables.shape[1:]
        )

    @property
    def slot_indices(self) -> Indices:
        """`slots`, as an array."""
        if isinstance(self.slots, slice):
            return (self.slots.start or 0) + (self.slots.step or 1) * np.arange(self.shape[-1])
        return self.slots

    def of_slots(self, chosen: slice | Indices) -> "Decisions":
        """Some entries of the slot axis."""
        count = self.shape[-1]
        return Decisions(
            self.paths if self.paths.shape[-2] < count else self.paths[..., chosen, :],
            self.power_w if self.power_w.shape[-1] < count else self.power_w[..., chosen],
            self.variables if self.variables.shape[-1] < count else self.variables[..., chosen],
            self.slot_indices[chosen],
        )

    def with_axes(self, count: int) -> "Decisions":
        """With further batch axes of the length 1 in front, so that `shape` has `count` axes."""
        index = (slice(None), *[None] * (count + 1 - self.power_w.ndim))
        return Decisions(self.paths[index], self.power_w[index], self.variables[index], self.slots)

    def flattened(self) -> "Decisions":
        """With the batch axes merged into the slot axis."""
        shape, size = self.shape, math.prod(self.shape)

        def flat(array: Floats, *last: int) -> Floats:
            return np.broadcast_to(array, (len(array), *shape, *last)).reshape(
                len(array), size, *last
            )

        slots = np.broadcast_to(self.slot_indices, shape).ravel()
        return Decisions(flat(self.paths, 3), flat(self.power_w), flat(self.variables), slots)
