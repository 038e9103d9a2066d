"""What both forms of the convex step share: its variables, the rules of flight, and its answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.cone import backends
from covert_cli.solver.cone.backends import SAFETY, Accuracy
from covert_cli.solver.cone.program import Program, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.constraints.limits import limit_flight
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

if TYPE_CHECKING:
    from covert_cli.solver.sca.cvxpy_rows import MoreRows

# The first damping, against curvatures of about 1: less overshoots, and more takes more steps.
_FIRST_DAMPING = 0.3
# The reach is twice the last step's longest move, in units. Less leaves out rows that the next
# step meets; more solves for rows that it cannot.
_FIRST_REACH, _LEAST_REACH = 1.5, 0.2
_GAP = 1 / 10  # of the tolerance: how near its optimum the cone solver must come
_IDLE = 1e-6  # of a slot: a sender with no more of it has no variable there, and no warden's row


@dataclass(frozen=True, eq=False)
class Memory:
    """What one step hands on to the next."""

    damping: float = _FIRST_DAMPING
    reach: float = _FIRST_REACH
    users: Floats | None = None  # the multipliers of the users' rows
    heard: Mapping[str, Floats] = field(default_factory=dict)  # and the listeners', slots last

    def afresh(self) -> "Memory":
        """For a nearby problem: the multipliers stay, but no damping that a kink drove up."""
        return replace(self, damping=min(self.damping, _FIRST_DAMPING), reach=2 * _LEAST_REACH)


class Proposal(NamedTuple):
    """A step's answer: a direction, and what the model predicts at its full length."""

    origin: Iterate
    moves: Floats  # (nodes, slots, 3), in metres
    power_ratio: Floats
    predicted_gain: float  # of score
    damping_cost: float  # what one unit more of damping would take off that
    memory: Memory
    reshare: Floats | float = 0.0
    corrected: "Callable[[Iterate], Proposal] | None" = None  # for a trial that lacks a least rate

    @property
    def modelled_gain(self) -> float:
        """What the model predicts without its damping."""
        return self.predicted_gain + self.memory.damping * self.damping_cost

    def at(self, size: float) -> Iterate:
        """The guess at that step size, still to be projected and evaluated."""
        origin = self.origin
        return origin.updated(
            paths=origin.paths + size * self.moves,
            power_w=origin.power_w * self.power_ratio**size,
            share=origin.share + size * self.reshare,
        )


class Subproblem:
    """A programme round one iterate, with every row but the users' and the wardens'.

    With `restoring`, the rules may be broken, at a price.
    """

    def __init__(self, problem: Problem, at: Iterate, memory: Memory, *, restoring: bool) -> None:
        self.problem, self.at, self.memory = problem, at, memory
        bent = any(kind.second_difference_m is not None for kind in problem.paths)
        # Whether some rule has no exact repair, so that the step itself must keep it.
        ruled = (
            problem.custom_constraints
            or problem.qos_problem
            or any(rule.on_paths for rule in problem.constraints)
        )
        self.constrained = bent or bool(ruled)
        self.program = program = Program()
        program.variables(problem.moves)
        senders, used = problem.network.senders, np.ones(at.power_w.shape, bool)
        if senders > 1:
            used[:senders] = at.share > _IDLE
        power = problem.powers.variables(program, at.power_w, used, memory.reach)
        safety = SAFETY[problem.scenario.solver.backend] * self.constrained
        self.moves = Moves(program, problem.columns, power, safety, memory.reach, restoring)
        for node, kind in enumerate(problem.paths):
            limit_flight(self.moves, node, kind, at.paths[node], at.unit_m)
        for rule in problem.constraints:
            rule.constrain(self.moves, at)

    def solve(
        self, per_gain: float, *, precise: bool, more: "MoreRows | None" = None
    ) -> tuple[Solution, Proposal]:
        """`per_gain` is the score in one unit of the objective. `more` states rows in CVXPY."""
        problem, at, moves = self.problem, self.at, self.moves
        gap = _GAP * problem.tolerance(at) / per_gain
        accuracy = Accuracy(problem.scenario.solver.backend, gap, self.constrained, precise)
        if problem.custom_constraints or more:
            from covert_cli.solver.sca.cvxpy_rows import solve_with_rows

            self.matrices, solution = solve_with_rows(problem, at, moves, accuracy, more)
        else:
            self.matrices = self.program.matrices()
            solution = backends.solve(self.matrices, accuracy)
        moved, changes = solution[moves.paths], solution[moves.power]
        longest = 2 * np.abs(moved).max()
        if problem.freedom.controlled_jammers:
            longest = max(longest, np.abs(changes[problem.network.senders :]).max())
        ratios = problem.powers.ratios(changes)
        memory = replace(self.memory, reach=max(longest, _LEAST_REACH))
        predicted = -self.matrices.objective(solution.x) * per_gain
        cost = per_gain * (float(np.vdot(moved, moved)) + _LEAST_REACH**2) / 2
        return solution, Proposal(at, at.unit_m * moved, ratios, predicted, cost, memory)
