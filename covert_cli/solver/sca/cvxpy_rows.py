"""A step with rows that are written in CVXPY: a user's constraints, and the paper's form."""

from collections.abc import Callable

import cvxpy as cp

from covert_cli.arrays import TINY
from covert_cli.solver.cone import modelled
from covert_cli.solver.cone.backends import Accuracy
from covert_cli.solver.cone.modelled import pick
from covert_cli.solver.cone.program import Matrices, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.constraints.custom import Step, nodes_seen, sent_w
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

MoreRows = Callable[[Step, cp.Variable], list[cp.Constraint]]


def solve_with_rows(
    problem: Problem, at: Iterate, moves: Moves, accuracy: Accuracy, more: MoreRows | None
) -> tuple[Matrices, Solution]:
    """The step's own matrices, and their solution under those rows."""
    margins = [rule.margin(at) for rule in problem.custom_constraints]
    shortfalls = [moves.shortfalls(margin.size).reshape(margin.shape) for margin in margins]
    source, jammer = moves.paths[list(nodes_seen(at.scenario).values())]
    sent = sent_w(at, problem.network.senders) + TINY

    def rows(x: cp.Variable) -> list[cp.Constraint]:
        change = pick(x, moves.power[: len(sent)])
        ratios = 1 + change if problem.powers.linear[0] else cp.inv_pos(1 - change)  # ≥ e^change
        step = Step(
            source=pick(x, source[:, :2]),
            jammer=pick(x, jammer[:, :2]),
            power=cp.sum(cp.multiply(sent / sent.sum(axis=0), ratios), axis=0),
            source_altitude=pick(x, source[:, 2]),
            jammer_altitude=pick(x, jammer[:, 2]),
        )
        found = more(step, x) if more else []
        for own, margin, shortfall in zip(
            problem.custom_constraints, margins, shortfalls, strict=True
        ):
            rule, floor = own.constraint, moves.floor(margin) - pick(x, shortfall)
            numbers = rule.coefficients(own.seen(at)).items()
            found += rule.approximate(step, {name: cp.Constant(n) for name, n in numbers}, floor)
        return found

    matrices = moves.program.matrices()
    return matrices, modelled.solve(matrices, accuracy, rows)
