"""What the planner chooses in each slot: positions, powers and a system's own variables."""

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
