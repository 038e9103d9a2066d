"""A step with rows that are written in CVXPY: a user's constraints, and the paper's form."""

import cvxpy as cp

from covert_cli.solver.cone import modelled
from covert_cli.solver.cone.backends import Accuracy
from covert_cli.solver.cone.modelled import pick
from covert_cli.solver.cone.program import Matrices, Solution
from covert_cli.solver.constraints.base import Moves, Step
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.subproblem import MoreRows


def solve_with_rows(
    mission: Mission, at: Iterate, moves: Moves, accuracy: Accuracy, more: MoreRows | None
) -> tuple[Matrices, Solution]:
    """The step's own matrices, and their solution under those rows."""
    margins = [rule.margin(at) for rule in mission.extra]
    shortfalls = [moves.shortfalls(margin.size).reshape(margin.shape) for margin in margins]

    def rows(x: cp.Variable) -> list[cp.Constraint]:
        change = pick(x, moves.power)
        source, jammer = moves.paths.values()
        step = Step(
            source=pick(x, source[:, :2]),
            jammer=pick(x, jammer[:, :2]),
            power=1 + change if mission.linear_power else cp.inv_pos(1 - change),  # ≥ e^change
            source_altitude=pick(x, source[:, 2]),
            jammer_altitude=pick(x, jammer[:, 2]),
        )
        found = more(step, x) if more else []
        for rule, margin, shortfall in zip(mission.extra, margins, shortfalls, strict=True):
            numbers = {name: cp.Constant(value) for name, value in rule.coefficients(at).items()}
            found += rule.approximate(step, numbers, moves.floor(margin) - pick(x, shortfall))
        return found

    matrices = moves.program.matrices()
    return matrices, modelled.solve(matrices, accuracy, rows)
