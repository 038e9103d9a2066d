"""The budget for the mean of one power."""

from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.constraints.base import Moves, ScenarioConstraint
from covert_cli.solver.variables.iterate import Iterate


@dataclass(frozen=True)
class MeanPower(ScenarioConstraint):
    """mean P(n) ≤ budget. The exact evaluation scales the power to it, so it needs no safety."""

    row: int  # in the array of powers
    budget_w: float
    on_paths = False

    def margin(self, at: Iterate) -> Floats:
        return np.array([1 - at.power_w[self.row].mean() / self.budget_w])

    def constrain(self, moves: Moves, at: Iterate) -> None:
        # The variables are the relative changes of P(n), in which the constraint is linear.
        used = at.power_w[self.row] / self.budget_w
        left = len(used) * np.clip(self.margin(at), 0, None)
        moves.program.at_most(moves.power[None, self.row], used, left)
