"""What both forms of the convex step share: its variables, the rules of flight, and its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.cone import backends
from covert_cli.solver.cone.backends import SAFETY, Accuracy
from covert_cli.solver.cone.program import FIXED, Program, Solution
from covert_cli.solver.constraints.base import Moves, Step
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.limits import limit_flight, limit_power

if TYPE_CHECKING:
    import cvxpy as cp

# The first damping, against curvatures of about 1: less overshoots, and more takes more steps.
_FIRST_DAMPING = 0.35
# The reach is twice the last step's longest move, in units. Less leaves out rows that the next
# step meets; more solves for rows that it cannot.
_FIRST_REACH, _LEAST_REACH = 3.0, 0.2
_GAP = 1 / 20  # of the tolerance: how near its optimum the cone solver must come

MoreRows = Callable[[Step, "cp.Variable"], "list[cp.Constraint]"]


@dataclass(frozen=True, eq=False)
class Memory:
    """What one step hands on to the next."""

    damping: float = _FIRST_DAMPING
    reach: float = _FIRST_REACH
    users: Floats | None = None  # the multipliers of the users' rows
    wardens: Floats | None = None  # and of the wardens', (slots, cases, listeners)

    def afresh(self) -> "Memory":
        """For a nearby problem: the multipliers stay, but no damping that a kink drove up."""
        return replace(self, damping=min(self.damping, _FIRST_DAMPING), reach=2 * _LEAST_REACH)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A step's answer: a direction, and what the model predicts at its full length."""

    origin: Iterate
    moves: dict[str, Floats]  # (slots, 3) for each UAV, in metres
    power_ratio: Floats
    predicted_gain: float  # in bit/s/Hz
    damping_cost: float  # what one unit more of damping would take off that
    memory: Memory
    reshare: Floats | float = 0.0

    def at(self, size: float) -> Iterate:
        """The guess at that step size, still to be projected and evaluated."""
        origin = self.origin
        paths = {uav: path + size * self.moves[uav] for uav, path in origin.positions.items()}
        power_w = origin.power_w * self.power_ratio**size
        share = origin.share + size * self.reshare
        return origin.with_paths(paths).but(power_w=power_w, share=share)


class Subproblem:
    """A programme round one iterate, with every row but the users' and the wardens'.

    With `restoring`, the rules may be broken, at a price.
    """

    def __init__(self, mission: Mission, at: Iterate, memory: Memory, *, restoring: bool) -> None:
        self.mission, self.at, self.memory = mission, at, memory
        bent = any(kind.bend_m is not None for kind in mission.paths.values())
        # Whether some rule has no exact repair, so that the step itself must keep it.
        self.constrained = bent or len(mission.rules) + len(mission.extra) > mission.budgeted
        self.program, paths = Program(), {}
        for uav, kind in mission.paths.items():
            paths[uav] = np.where(kind.columns == FIXED, FIXED, kind.columns + self.program.size)
            self.program.variables(int(kind.columns.max()) + 1)
        safety = SAFETY[mission.scenario.solver.backend] * self.constrained
        power = self.program.variables(mission.slots)
        self.moves = Moves(self.program, paths, power, safety, memory.reach, restoring)
        limit_power(self.moves, mission, at)
        for uav, kind in mission.paths.items():
            limit_flight(self.moves, uav, kind, at.positions[uav], at.unit_m)
        for rule in mission.rules:
            rule.constrain(self.moves, at)

    def solve(
        self, per_gain: float, *, precise: bool, more: MoreRows | None = None
    ) -> tuple[Solution, Proposal]:
        """`per_gain` is one unit of the objective in bit/s/Hz. `more` states rows in CVXPY."""
        mission, at, moves = self.mission, self.at, self.moves
        solver = mission.scenario.solver
        gap = _GAP * solver.tolerance * min(at.rate, 1) / per_gain
        accuracy = Accuracy(solver.backend, gap, self.constrained, precise)
        if mission.extra or more:
            from covert_cli.solver.sca.cvxpy_rows import solve_with_rows

            matrices, solution = solve_with_rows(mission, at, moves, accuracy, more)
        else:
            solution = backends.solve(matrices := self.program.matrices(), accuracy)
        change = solution.x[moves.power].clip(-20, 50)
        ratio = np.maximum(1 + change, 1e-3) if mission.linear_power else np.exp(change)
        metres = {uav: at.unit_m * solution[columns] for uav, columns in moves.paths.items()}
        longest = max(float(np.abs(move).max()) for move in metres.values()) / at.unit_m
        memory = replace(self.memory, reach=max(2 * longest, _LEAST_REACH))
        predicted = -matrices.objective(solution.x) * per_gain
        moved_sq = sum(float(np.vdot(move, move)) for move in metres.values()) / at.unit_m**2
        cost = per_gain * (moved_sq + _LEAST_REACH**2) / 2
        return solution, Proposal(at, metres, ratio, predicted, cost, memory)
