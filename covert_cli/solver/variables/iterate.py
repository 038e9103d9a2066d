"""The point that the solver moves: all decision variables of a flight, with their evaluation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.decisions import Decisions
from covert_cli.model.nodes import Positions
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Iterate:
    """The decision variables on the slots of `scenario`, which may be coarser than the user's.

    An iterate that has not passed `Problem.evaluate` is called a *guess*. In a guess, the fields
    from `average_rates` on mean nothing yet.
    """

    scenario: Scenario
    unit_m: float  # the length that counts as 1 in the convex subproblem
    paths: Floats  # (nodes, slots, 3), in metres
    power_w: Floats  # (powers, slots): each sender, then each jammer that is on
    share: Floats  # (users, slots)
    variables: Floats  # (variables, slots): those of a System, in the units of its class
    average_rates: Floats  # (users,), in bit/s/Hz
    level: float = 0.0  # the objective's rate term, such as the minimum average rate
    energy_j: float = 0.0  # of propulsion, where the objective counts it
    score: float = 0.0  # the true objective, turned so that more is better
    violation: float = 0.0  # the sum of the constraints' negative margins
    priorities: Floats | None = None  # (users,): the dual weights of the shares' linear programme
    worst_case: Any = None  # what the slot model found out about the wardens, kept for the step

    @cached_property
    def positions(self) -> Positions:
        return Positions.of(self.paths)

    @property
    def decisions(self) -> Decisions:
        """The iterate as a batch of one."""
        return Decisions(self.paths[:, None], self.power_w[:, None], self.variables[:, None])

    def updated(self, **changes: Any) -> "Iterate":
        """A copy with other values in some fields: `dataclasses.replace` at a tenth of its cost."""
        other = object.__new__(Iterate)
        vars(other).update(vars(self))
        if "paths" in changes:
            vars(other).pop("positions", None)
            vars(other)["worst_case"] = None
        vars(other).update(changes)
        return other

    def with_path(self, node: int, path: Floats) -> "Iterate":
        """A guess with one node on another path. With two columns, the heights stay as they are."""
        paths = np.array(self.paths)
        paths[node, :, : path.shape[1]] = path
        return self.updated(paths=paths)
