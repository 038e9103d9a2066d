"""The last stage of a solve, which holds its best iterate to the exact covertness constraint.

In three cases the search uses a cheaper constraint:

- Against a warden who keeps the whole flight's samples, it uses a budget for the divergence.
- For a `System`, it searches each warden's disc on a coarser grid.
- On an uplink under fading, it lets users who share a slot each have the whole of ε.

Every plan that leaves the solver passes through `finished`.
"""

import math
from dataclasses import replace

from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.shared_slots import needs_schedule, with_schedules
from covert_cli.solver.starts.restoration import restore_with_min_rates
from covert_cli.solver.variables.iterate import Iterate

_ACCEPTED_LOSS = 10  # tolerances: if the exact constraint costs a System more, its solve goes on


def finished(problem: Problem, at: Iterate, *, improve: bool = True) -> Iterate:
    """`at` under the exact constraint. It has a violation only if no valid iterate was found.

    With `improve`, a local solve under the exact constraint wins back what it can.
    """
    if needs_schedule(problem):
        exact_problems = with_schedules(problem, at)
    elif problem.model.search_is_exact:
        return at
    else:
        final = problem.evaluate(at, final=True)
        lost = at.score - final.score > _ACCEPTED_LOSS * problem.tolerance(at)
        if problem.network.horizon.exact or not (final.violation or lost):
            return final
        exact_problems = [replace(problem, always_final=True)]

    results: list[Iterate] = []
    for exact in exact_problems:
        start = exact.evaluate(at, final=True)
        if improve:
            valid_scores = (each.score for each in results if not each.violation)
            start = _improved(exact, start, max(valid_scores, default=-math.inf))
        results.append(start)
    return min(results, key=lambda each: (each.violation, -each.score))


def _improved(problem: Problem, start: Iterate, score_to_beat: float) -> Iterate:
    """The end of a local solve from `start`, or `start` itself if that cannot be made valid."""
    valid = restore_with_min_rates(problem, start) if start.violation else start
    if valid is None:
        return start
    solve = LocalSolve(problem, [valid], [0.0], clock=float, memory=Memory(damping=0.03))
    while solve.status is None and solve.may_reach(score_to_beat):
        solve.advance()
    return solve.best
