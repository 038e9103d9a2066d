"""The budget for one UAV's propulsion energy."""

from collections.abc import Collection
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from covert_cli.arrays import Floats, dot, length, turn
from covert_cli.model import propulsion
from covert_cli.model.propulsion import BLADE_W, DRAG, INDUCED_SPEED_MPS, INDUCED_W, TIP_SPEED_MPS
from covert_cli.solver.constraints.base import Constraint
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.routing import arc
from covert_cli.solver.step import Bound, Coefficients, Step

_SPEED_UNIT_MPS = 10.0


@dataclass(frozen=True)
class Energy(Constraint):
    """Σ slot·W(V) ≤ budget, approximated as by Zeng, Xu and Zhang (2019).

    The induced power is INDUCED_W·y with 1/y² = y² + V²/v0². Any y with 1/y² ≤ y² + V²/v0² is at
    least that, and the convex right side may be replaced by its tangent.
    """

    uav: str
    budget_j: float

    def margin(self, at: Iterate) -> Floats:
        used = propulsion.flight_energy(getattr(at, self.uav), at.scenario.flight.slot_s)
        return np.array([1 + 1e-11 - used / self.budget_j])

    def coefficients(self, at: Iterate) -> Coefficients:
        slot_s = at.scenario.flight.slot_s
        velocity = np.diff(getattr(at, self.uav), axis=0) / slot_s
        y = propulsion.induced_fraction(length(velocity))
        per_move = at.unit_m / slot_s
        return {
            "velocity": velocity / _SPEED_UNIT_MPS,
            "per_move": per_move / _SPEED_UNIT_MPS,
            "y": y,
            # With u = y/y⁰, the inequality times y⁰² is 1/u² ≤ 1 + 2·y⁰⁴·(u − 1) + pull·Δstep.
            "y4": y**4,
            "pull": 2 * (y**2)[:, None] * velocity * per_move / INDUCED_SPEED_MPS**2,
            "allowed_w": self.budget_j / (slot_s * len(y)),
        }

    def approximate(self, step: Step, c: Bound, floor: cp.Expression) -> list[cp.Constraint]:
        move = getattr(step, self.uav)
        stretch = move[1:] - move[:-1]
        speed, squared, cubed, u, root = (cp.Variable(stretch.shape[0]) for _ in range(5))
        watts = (
            3 * BLADE_W * (_SPEED_UNIT_MPS / TIP_SPEED_MPS) ** 2 * cp.sum(squared)
            + DRAG * _SPEED_UNIT_MPS**3 * cp.sum(cubed)
            + INDUCED_W * c["y"] @ u
        ) / speed.size + BLADE_W
        tangent = 1 + 2 * cp.multiply(c["y4"], u - 1) + cp.sum(cp.multiply(c["pull"], stretch), 1)
        usable, one = cp.Variable(1), np.ones(speed.size)  # `usable` is a fraction of the budget
        # left·right ≥ middle², row by row. CVXPY's power atoms say the same, and compile slowly.
        left = cp.hstack([squared, cubed, tangent, u])
        right = cp.hstack([one, speed, one, root])
        middle = cp.hstack([speed, squared, root, one])
        return [
            cp.SOC(speed, c["velocity"] + c["per_move"] * stretch, axis=1),
            cp.SOC(left + right, cp.vstack([2 * middle, left - right]).T, axis=1),
            usable <= 1 - floor,
            watts / BLADE_W <= c["allowed_w"] * usable / BLADE_W,
        ]

    def suggest(self, at: Iterate, movable: Collection[str]) -> Iterate:
        """Slow flight is dear, and no small change of it saves anything: fly a faster arc."""
        path, slot_s = getattr(at, self.uav), at.scenario.flight.slot_s
        chord, time_s = path[-1] - path[0], slot_s * (len(path) - 1)
        top_speed = getattr(at.scenario, self.uav).max_speed_mps
        speed = propulsion.thriftiest_speed(float(length(chord)), time_s, top_speed)
        if self.uav not in movable:
            return at
        bulge = dot(path.mean(axis=0) - path[0], turn(chord, np.pi / 2))
        thrifty = arc(path[0], path[-1], len(path), speed * slot_s, 1 if bulge >= -1e-6 else -1)
        return at.with_paths({self.uav: thrifty})
