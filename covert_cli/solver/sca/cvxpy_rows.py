"""A convex step with further rows in CVXPY: those of custom constraints, and the paper's own."""

from collections.abc import Callable

import cvxpy as cp

from covert_cli.arrays import TINY
from covert_cli.solver.cone import cvxpy_backend
from covert_cli.solver.cone.backends import Accuracy
from covert_cli.solver.cone.cvxpy_backend import pick
from covert_cli.solver.cone.program import Matrices, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.constraints.custom import Step, nodes_seen, sent_w
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

# Gives further rows from the step's named variables, and from all variables of its programme.
MoreRows = Callable[[Step, cp.Variable], list[cp.Constraint]]


def solve_with_rows(
    problem: Problem, at: Iterate, moves: Moves, accuracy: Accuracy, more: MoreRows | None
) -> tuple[Matrices, Solution]:
    """The step's own matrices, and their solution under the custom constraints and `more`."""
    customs = problem.custom_constraints
    margins = [custom.margin(at) for custom in customs]
    shortfalls = [moves.shortfalls(margin.size).reshape(margin.shape) for margin in margins]

    def rows(x: cp.Variable) -> list[cp.Constraint]:
        step = _named_variables(problem, at, moves, x)
        found = more(step, x) if more else []
        for custom, margin, shortfall in zip(customs, margins, shortfalls, strict=True):
            coefficients = custom.constraint.coefficients(custom.seen(at))
            constants = {name: cp.Constant(value) for name, value in coefficients.items()}
            floor = moves.floor(margin) - pick(x, shortfall)
            found += custom.constraint.approximate(step, constants, floor)
        return found

    matrices = moves.program.matrices()
    return matrices, cvxpy_backend.solve(matrices, accuracy, rows)


def _named_variables(problem: Problem, at: Iterate, moves: Moves, x: cp.Variable) -> Step:
    """The moves of the source and the first jammer, and the new power over the old."""
    source, jammer = moves.paths[list(nodes_seen(at.scenario).values())]
    each_sender_w = sent_w(at, problem.network.senders) + TINY
    change = pick(x, moves.power[: len(each_sender_w)])
    # Where the variable is the change of ln P, 1/(1 − change) is a convex bound above e^change.
    ratios = 1 + change if problem.powers.linear[0] else cp.inv_pos(1 - change)
    return Step(
        source=pick(x, source[:, :2]),
        jammer=pick(x, jammer[:, :2]),
        power=cp.sum(cp.multiply(each_sender_w / each_sender_w.sum(axis=0), ratios), axis=0),
        source_altitude=pick(x, source[:, 2]),
        jammer_altitude=pick(x, jammer[:, 2]),
    )
