"""The point that the search moves: a whole flight, in metres and watts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.nodes import Positions
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Iterate:
    """A flight on the slots of `scenario`, which may be coarser than the user's own."""

    scenario: Scenario
    unit_m: float  # the length that counts as 1 in the convex problem
    paths: Floats  # (nodes, slots, 3)
    power_w: Floats  # (powers, slots)
    share: Floats  # (users, slots)
    average_rates: Floats  # (users,), their mean rates
    level: float = 0.0  # the objective's levels, summed
    energy_j: float = 0.0  # of propulsion, where the objective counts it
    score: float = 0.0  # the true objective, such that more is better
    violation: float = 0.0  # the constraints' negative margins, summed
    priorities: Floats | None = None  # (users,), what a bit/s/Hz for each is worth under TDMA

    @cached_property
    def positions(self) -> Positions:
        return Positions.of(self.paths)

    def updated(self, **changes: Any) -> "Iterate":
        """`dataclasses.replace`, at a tenth of its cost."""
        other = object.__new__(Iterate)
        vars(other).update(vars(self), **changes)
        if "paths" in changes:
            vars(other).pop("positions", None)
        return other

    def with_path(self, node: int, path: Floats) -> "Iterate":
        """A guess: one node on another path, and at other heights if that has three columns."""
        paths = np.array(self.paths)
        paths[node, :, : path.shape[1]] = path
        return self.updated(paths=paths)
