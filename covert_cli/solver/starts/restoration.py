"""From any guess to a valid first iterate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from covert_cli.model.flight import SLACK_M
from covert_cli.solver.cone.backends import BackendError
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.step import propose
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem
from covert_cli.solver.variables.iterate import Iterate

_MOST_STEPS = 30
_PROGRESS = 0.97  # a step must cut the least violation so far to this part of it
_PATIENCE = 2  # or this many steps in a row that do not will end the attempt
# The damping of the first step: a start should stay the guess that it was. It grows with each
# step, so that the linearisations' own error dies out.
_DAMPING, _GROWTH = 0.5, 1.5
# The same for the least rates: the dampings of the steps, and the part that each must cut to.
_MINDFUL_DAMPINGS, _MINDFUL_PROGRESS = (0.3, 1.0, 3.0, 10.0, 30.0), 0.8
_NEARER = 1e-3  # of the squared distance: a step that comes less near ends the approach
_BOWS = (0.08, 0.3)  # the last resorts' depths, as parts of the distance that a UAV can fly


def valid_start(problem: Problem, guess: Iterate, *, nearest: bool = False) -> Iterate | None:
    """A valid flight near the guess, if one is found. Unless `nearest`, it gains on the way."""
    if problem.qos_problem:
        start = valid_start(problem.qos_problem, guess, nearest=nearest)
        return start and meet_min_rates(problem, start)
    at = problem.evaluate(problem.project(guess))
    if at.violation == 0:
        return at
    if not problem.movable and not problem.custom_constraints:
        return None
    if nearest and (found := restore(problem, at, nearest=True)):
        return found
    movable = [node for node, kind in enumerate(problem.paths) if kind.bends]
    for rule in (*problem.constraints, *problem.custom_constraints):
        if (rule.margin(at) < 0).any() and (suggested := rule.suggest(at, movable)) is not at:
            at = problem.evaluate(problem.project(suggested))
    return restore(problem, at, nearest=nearest) if at.violation else at


def restored(problem: Problem, at: Iterate) -> Iterate | None:
    """A valid flight from one that is nearly so."""
    if not problem.qos_problem:
        return restore(problem, at)
    start = problem.qos_problem.with_rates(at, reschedule=True)
    valid = restore(problem.qos_problem, start) if start.violation else start
    return valid and meet_min_rates(problem, valid)


def meet_min_rates(problem: Problem, start: Iterate) -> Iterate | None:
    """From a flight that keeps every other rule, to one that has the least rates too.

    Steps that mind the objective come first, for a climb on the least rates alone forgets it.
    """
    assert problem.qos_problem
    at = problem.with_rates(start, reschedule=True)
    if not (at := _repaired(problem, at)).violation:
        return at
    solve = LocalSolve(
        problem.qos_problem, [problem.qos_problem.with_rates(start, reschedule=False)], [0.0], float
    )
    while problem.shortfall(solve.best):
        if solve.status or not solve.may_reach(1.0):
            return None
        solve.advance()
    shared = (problem.with_rates(solve.best, reschedule=anew) for anew in (True, False))
    return next((at for at in shared if not at.violation), None)


def _repaired(problem: Problem, at: Iterate) -> Iterate:
    """A few steps that ask for the least rates at a price, while they come nearer."""
    for damping in _MINDFUL_DAMPINGS if at.score else ():
        if not (before := at.violation):
            break
        try:
            proposal = propose(problem, at, Memory(damping=damping), restoring=True)
        except BackendError:
            break
        at = problem.evaluate(problem.project(proposal.at(1.0)))
        if at.violation > _MINDFUL_PROGRESS * before:
            break
    return at


def restore(problem: Problem, at: Iterate, *, nearest: bool = False) -> Iterate | None:
    """Steps in which the rules may be broken at a price, until none is."""
    memory, least, idle = Memory(damping=_DAMPING), np.inf, 0
    for _ in range(_MOST_STEPS):
        try:
            if nearest or not at.score:
                proposal = _shortest_step(problem, at, memory)
            else:
                proposal = propose(problem, at, memory, restoring=True)
        except BackendError:
            return None
        at = problem.evaluate(problem.project(proposal.at(1.0)))
        if at.violation == 0:
            return at
        idle = idle + 1 if at.violation > _PROGRESS * least else 0
        if idle == _PATIENCE:
            break
        least = min(least, at.violation)
        memory = replace(proposal.memory, damping=memory.damping * _GROWTH, reach=memory.reach)
    return None if nearest else restore(problem, at, nearest=True)


def nearest_flyable(problem: Problem, wanted: Iterate, valid: Iterate | None = None) -> Iterate:
    """The flight nearest to `wanted`, in least squares, that is inside the limits of flight.

    From a `valid` flight, it is the nearest that can be reached without breaking any rule.
    """
    problem = problem if valid else replace(problem, constraints=())
    at = valid or problem.evaluate(problem.project(wanted), reschedule=False)

    def distance(flight: Iterate) -> float:
        return float(((flight.paths - wanted.paths) ** 2).sum())

    for _ in range(_MOST_STEPS):
        if not problem.movable or distance(at) < SLACK_M**2:
            break
        try:
            proposal = _shortest_step(problem, at, Memory(reach=np.inf), wanted)
        except BackendError:
            break
        trials = (problem.project(proposal.at(size)) for size in (1, 0.5, 0.1))
        with_rates = (problem.evaluate(trial, reschedule=False) for trial in trials)
        nearer = next((trial for trial in with_rates if trial.violation == 0), at)
        if distance(nearer) > (1 - _NEARER) * distance(at):
            return min(at, nearer, key=distance)
        at = nearer
    return at


def _shortest_step(
    problem: Problem, at: Iterate, memory: Memory, wanted: Iterate | None = None
) -> Proposal:
    """The step that keeps the linearised rules and ends nearest to `wanted`, whatever the rate.

    With nothing wanted it stays nearest to `at`, which need not keep the rules yet.
    """
    subproblem = Subproblem(problem, at, memory, restoring=wanted is None)
    program, moves = subproblem.program, subproblem.moves
    program.add_squares(moves.power, _DAMPING)
    program.add_squares(moves.paths, _DAMPING)
    program.add_cost(moves.paths, _DAMPING * (at.paths - (wanted or at).paths) / at.unit_m)
    return subproblem.solve(1.0, precise=True)[1]


def fallback_guesses(problem: Problem) -> Iterator[Iterate]:
    """Guesses for when the usual ones fail: bows, flying early or late, and heights far apart."""
    hump = np.sin(np.linspace(0, np.pi, problem.slots))[:, None]
    for depth in _BOWS:
        for number, heading in enumerate(((0, 1), (0, -1), (1, 0), (-1, 0))):
            paths = []
            for node, kind in enumerate(problem.paths):
                path, sign = kind.first.copy(), (-1) ** node / (1 + node // 2)
                far_m = kind.step_m * problem.slots if kind.bends else 30 * problem.unit_m
                shape = hump if kind.ground == "given" else hump + 1
                path[:, :2] += sign * depth * far_m * shape * heading
                path[:, 2] = kind.range_m[(number + (sign > 0)) % 2]
                paths.append(kind.project(path))
            yield problem.guess(paths)
