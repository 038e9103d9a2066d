"""The budget for the mean transmit power."""

from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.constraints.base import Moves, Rule
from covert_cli.solver.problem.iterate import Iterate


@dataclass(frozen=True)
class MeanPower(Rule):
    """mean P(n) ≤ budget. The exact evaluation scales the power to it, so it needs no safety."""

    budget_w: float
    on_paths = False

    def margin(self, at: Iterate) -> Floats:
        return np.array([1 - at.power_w.mean() / self.budget_w])

    def constrain(self, moves: Moves, at: Iterate) -> None:
        left = len(at.power_w) * np.clip(self.margin(at), 0, None)
        moves.program.at_most(moves.power[None], at.power_w / self.budget_w, left)
