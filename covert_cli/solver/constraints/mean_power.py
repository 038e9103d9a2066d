"""The budget for the mean transmit power."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.constraints.base import Constraint
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.step import Bound, Coefficients, Step


@dataclass(frozen=True)
class MeanPower(Constraint):
    """mean P(n) ≤ budget."""

    budget_w: float

    def margin(self, at: Iterate) -> Floats:
        return np.array([1 - at.power_w.mean() / self.budget_w])

    def coefficients(self, at: Iterate) -> Coefficients:
        return {"spent": at.power_w / (self.budget_w * len(at.power_w))}

    def approximate(self, step: Step, c: Bound, floor: cp.Expression) -> list[cp.Constraint]:
        power = cp.Variable(step.power.shape)
        return [step.power <= power, 1 - c["spent"] @ power >= floor]
