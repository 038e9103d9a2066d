"""What both formulations of a convex step share: its variables, flight constraints and answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.solver.cone import backends
from covert_cli.solver.cone.backends import SAFETY, Accuracy
from covert_cli.solver.cone.program import Program, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.constraints.limits import limit_flight
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

if TYPE_CHECKING:
    from covert_cli.solver.sca.cvxpy_rows import MoreRows

# The first damping, against curvatures of about 1. Less overshoots, and more takes more steps.
_FIRST_DAMPING = 0.3
# The reach is twice the last step's longest move, in units. A shorter one leaves out rows that the
# next step violates, and a longer one keeps rows that cannot become active.
_FIRST_REACH, _LEAST_REACH = 1.5, 0.2
_GAP = 1 / 10  # of the tolerance: how near its optimum the cone solver must come
_IDLE = 1e-6  # of a slot: a sender with a smaller share has no variable and no warden's row there


@dataclass(frozen=True, eq=False)
class Memory:
    """What one step hands on to the next."""

    damping: float = _FIRST_DAMPING  # the weight of the step's squared length in its cost
    reach: float = _FIRST_REACH  # how far any coordinate is expected to move
    dual_weights: Floats | None = None  # (users,): ∂(score)/∂(average rate)
    multipliers: Mapping[str, Floats] = field(default_factory=dict)  # the others, slots last

    def afresh(self) -> "Memory":
        """For a nearby problem. The multipliers stay, but not a damping that a kink drove up."""
        return replace(self, damping=min(self.damping, _FIRST_DAMPING), reach=2 * _LEAST_REACH)


class Proposal(NamedTuple):
    """A step's answer: a direction, and the gain that the convex model predicts at full length."""

    problem: Problem
    origin: Iterate
    memory: Memory
    moves: Floats | float = 0.0  # (nodes, slots, 3), in metres
    power_ratio: Floats | float = 1.0  # (powers, slots)
    variable_change: Floats | float = 0.0  # (variables, slots), in their coordinates
    share_change: Floats | float = 0.0  # (users, slots)
    predicted_gain: float = 0.0  # of score
    damping_cost: float = 1.0  # what one more unit of damping would take off that gain
    # Solves the step again, with its rows tightened by what this trial point lacked.
    corrected: "Callable[[Iterate], Proposal] | None" = None

    @property
    def undamped_gain(self) -> float:
        """What the convex model predicts without its damping."""
        return self.predicted_gain + self.memory.damping * self.damping_cost

    def at(self, size: float) -> Iterate:
        """The guess at that step size, which is still to be projected and evaluated."""
        origin = self.origin
        return origin.updated(
            paths=origin.paths + size * self.moves,
            power_w=origin.power_w * self.power_ratio**size,
            variables=self.problem.variables.moved(origin.variables, size * self.variable_change),
            share=origin.share + size * self.share_change,
        )


class Subproblem:
    """A cone programme in the changes from one iterate, without the rates and the covertness.

    With `restoring`, the constraints may be violated at a price.
    """

    def __init__(self, problem: Problem, at: Iterate, memory: Memory, *, restoring: bool) -> None:
        self.problem, self.at, self.memory = problem, at, memory
        self.program = program = Program()
        program.variables(int(problem.path_columns.max()) + 1)
        senders, used = problem.network.senders, np.ones(at.power_w.shape, bool)
        if senders > 1:
            used[:senders] = at.share > _IDLE
        power = problem.powers.variables(program, at.power_w, used, memory.reach)
        self.variable_columns = problem.variables.columns(program, at.variables)

        self.needs_accuracy = _has_constraints_without_projection(problem)
        safety = SAFETY[problem.scenario.solver.backend] if self.needs_accuracy else 0.0
        self.moves = Moves(program, problem.path_columns, power, safety, memory.reach, restoring)
        for node, path in enumerate(problem.paths):
            limit_flight(self.moves, node, path, at.paths[node], at.unit_m)
        for constraint in problem.constraints:
            constraint.constrain(self.moves, at)

    @cached_property
    def slot_columns(self) -> Indices:
        """(coordinates, slots): each coordinate's column. The first sender stands for them all."""
        moves, senders = self.moves, self.problem.network.senders
        paths = moves.paths.swapaxes(1, 2).reshape(-1, self.problem.slots)
        return np.vstack([paths, moves.power[0], moves.power[senders:], self.variable_columns])

    def solve(
        self, score_per_unit: float, *, precise: bool, more: "MoreRows | None" = None
    ) -> tuple[Solution, Proposal]:
        """Solve the programme. One unit of its objective is worth `score_per_unit`.

        `more` gives further rows in CVXPY. Raises `BackendError` if there is no usable point.
        """
        problem, at, moves = self.problem, self.at, self.moves
        gap = _GAP * problem.tolerance(at) / score_per_unit
        accuracy = Accuracy(problem.scenario.solver.backend, gap, self.needs_accuracy, precise)
        if problem.custom_constraints or more:
            from covert_cli.solver.sca.cvxpy_rows import solve_with_rows

            self.matrices, solution = solve_with_rows(problem, at, moves, accuracy, more)
        else:
            self.matrices = self.program.matrices()
            solution = backends.solve(self.matrices, accuracy)

        moved, power_change = solution[moves.paths], solution[moves.power]
        variable_change = solution[self.variable_columns]
        longest = max(
            2 * np.abs(moved).max(),
            np.abs(power_change[problem.network.senders :]).max(initial=0),
            np.abs(variable_change).max(initial=0),
        )
        return solution, Proposal(
            problem,
            at,
            replace(self.memory, reach=max(longest, _LEAST_REACH)),
            moves=at.unit_m * moved,
            power_ratio=problem.powers.ratios(power_change),
            variable_change=variable_change,
            predicted_gain=-self.matrices.objective(solution.x) * score_per_unit,
            damping_cost=score_per_unit * (float(np.vdot(moved, moved)) + _LEAST_REACH**2) / 2,
        )


def _has_constraints_without_projection(problem: Problem) -> bool:
    """Whether the step itself must keep some constraint, because no cheap repair restores it."""
    return bool(
        problem.custom_constraints
        or problem.qos_problem
        or problem.has_slot_constraints
        or any(constraint.on_paths for constraint in problem.constraints)
        or any(path.second_difference_m is not None for path in problem.paths)
    )
