"""Feasibility restoration: from any guess to a first iterate that keeps every constraint."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from covert_cli.model.flight import SLACK_M
from covert_cli.solver.cone.backends import BackendError
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.step import propose, shortest_step
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.variables.iterate import Iterate

_MAX_STEPS = 30
_PROGRESS = 0.97  # a step must lower the smallest violation so far to this fraction of it
_PATIENCE = 2  # the attempt ends after this many steps in a row without such progress
# The first step is damped so that the start stays near its guess. The damping grows with each
# step, so that the error of the linearisation dies out.
_DAMPING, _DAMPING_GROWTH = 0.5, 1.5
# For the minimum rates: the damping of each penalised step, and the progress that each must make.
_QOS_DAMPINGS, _QOS_PROGRESS = (0.3, 1.0, 3.0, 10.0, 30.0), 0.8
_MIN_APPROACH = 1e-3  # `nearest_flyable` stops when the squared distance falls by less than this
_FALLBACK_BENDS = (0.08, 0.3)  # as fractions of the distance that a UAV can fly


def valid_start(problem: Problem, guess: Iterate, *, nearest: bool = False) -> Iterate | None:
    """A feasible iterate near the guess, or None if none is found.

    With `nearest`, it moves as little as possible. Otherwise it raises the objective on the way.
    """
    if problem.qos_problem:
        start = valid_start(problem.qos_problem, guess, nearest=nearest)
        return meet_min_rates(problem, start) if start else None
    iterate = problem.evaluate(problem.project(guess))
    if iterate.violation == 0:
        return iterate
    if not (problem.movable or problem.custom_constraints or problem.is_system):
        return None
    if nearest and (start := restore(problem, iterate, nearest=True)):
        return start

    # A violated constraint may suggest a better guess, such as a detour around a zone.
    movable = [node for node, path in enumerate(problem.paths) if path.bends]
    for constraint in (*problem.constraints, *problem.custom_constraints):
        if (constraint.margin(iterate) < 0).any():
            suggested = constraint.suggest(iterate, movable)
            if suggested is not iterate:
                iterate = problem.evaluate(problem.project(suggested))
    return restore(problem, iterate, nearest=nearest) if iterate.violation else iterate


def restore(problem: Problem, iterate: Iterate, *, nearest: bool = False) -> Iterate | None:
    """Take SCA steps with penalised violations until none is left. None if that fails.

    With `nearest`, the steps ignore the objective. That is also tried if the usual steps stall.
    """
    memory = Memory(damping=_DAMPING)
    smallest_violation, stalled_steps = np.inf, 0
    for _ in range(_MAX_STEPS):
        try:
            if nearest or not iterate.score:
                proposal = shortest_step(problem, iterate, memory)
            else:
                proposal = propose(problem, iterate, memory, restoring=True)
        except BackendError:
            return None
        iterate = problem.evaluate(problem.project(proposal.at(1.0)))
        if iterate.violation == 0:
            return iterate
        if iterate.violation > _PROGRESS * smallest_violation:
            stalled_steps += 1
        else:
            stalled_steps = 0
        if stalled_steps == _PATIENCE:
            break
        smallest_violation = min(smallest_violation, iterate.violation)
        damping = memory.damping * _DAMPING_GROWTH
        memory = replace(proposal.memory, damping=damping, reach=memory.reach)
    return None if nearest else restore(problem, iterate, nearest=True)


def restore_with_min_rates(problem: Problem, iterate: Iterate) -> Iterate | None:
    """Restore an iterate that is nearly feasible: the other constraints first, then the rates."""
    qos_problem = problem.qos_problem
    if qos_problem is None:
        return restore(problem, iterate)
    iterate = qos_problem.with_rates(iterate, reschedule=True)
    start = restore(qos_problem, iterate) if iterate.violation else iterate
    return meet_min_rates(problem, start) if start else None


def meet_min_rates(problem: Problem, start: Iterate) -> Iterate | None:
    """From an iterate that keeps every other constraint, to one that meets the minimum rates too.

    Try penalised steps first, because they keep the objective high. If they fail, maximise
    min(rate / minimum rate) until it reaches 1.
    """
    qos_problem = problem.qos_problem
    assert qos_problem
    iterate = _penalised_steps(problem, problem.with_rates(start, reschedule=True))
    if not iterate.violation:
        return iterate

    first = qos_problem.with_rates(start, reschedule=False)
    solve = LocalSolve(qos_problem, [first], elapsed_s=[0.0], clock=lambda: 0.0)
    while problem.shortfall(solve.best):
        if solve.status or not solve.may_reach(1.0):
            return None
        solve.advance()
    for reschedule in (True, False):  # the objective's best shares may miss a rate by rounding
        iterate = problem.with_rates(solve.best, reschedule=reschedule)
        if not iterate.violation:
            return iterate
    return None


def _penalised_steps(problem: Problem, iterate: Iterate) -> Iterate:
    """A few steps with a penalty on missing the minimum rates, for as long as they help."""
    if not iterate.score:
        return iterate
    for damping in _QOS_DAMPINGS:
        before = iterate.violation
        if not before:
            break
        try:
            proposal = propose(problem, iterate, Memory(damping=damping), restoring=True)
        except BackendError:
            break
        iterate = problem.evaluate(problem.project(proposal.at(1.0)))
        if iterate.violation > _QOS_PROGRESS * before:
            break
    return iterate


def nearest_flyable(problem: Problem, wanted: Iterate, valid: Iterate | None = None) -> Iterate:
    """The paths nearest to `wanted`, in least squares, within the speeds, heights and end points.

    Given a `valid` iterate, it moves from there and keeps every other constraint too.
    """
    if valid:
        iterate = valid
    else:
        problem = replace(problem, constraints=())
        iterate = problem.evaluate(problem.project(wanted), reschedule=False)

    def squared_distance(other: Iterate) -> float:
        return float(((other.paths - wanted.paths) ** 2).sum())

    for _ in range(_MAX_STEPS):
        if not problem.movable or squared_distance(iterate) < SLACK_M**2:
            break
        try:
            proposal = shortest_step(problem, iterate, Memory(reach=np.inf), wanted)
        except BackendError:
            break
        nearer = iterate
        for step_size in (1, 0.5, 0.1):
            trial = problem.evaluate(problem.project(proposal.at(step_size)), reschedule=False)
            if trial.violation == 0:
                nearer = trial
                break
        if squared_distance(nearer) > (1 - _MIN_APPROACH) * squared_distance(iterate):
            return min(iterate, nearer, key=squared_distance)
        iterate = nearer
    return iterate


def fallback_guesses(problem: Problem) -> Iterator[Iterate]:
    """Guesses for when no usual one can be made feasible.

    The straight lines are bent north, south, east or west. Successive UAVs bend to opposite sides,
    and take opposite ends of their ranges of height.
    """
    half_sine = np.sin(np.linspace(0, np.pi, problem.slots))[:, None]
    for depth in _FALLBACK_BENDS:
        for number, heading in enumerate(((0, 1), (0, -1), (1, 0), (-1, 0))):
            paths = []
            for node, limits in enumerate(problem.paths):
                side = (-1) ** node / (1 + node // 2)  # 1, −1, 1/2, −1/2, ...
                range_m = limits.step_m * problem.slots if limits.bends else 30 * problem.unit_m
                shape = half_sine if limits.ground == "given" else half_sine + 1
                path = limits.first.copy()
                path[:, :2] += side * depth * range_m * shape * heading
                path[:, 2] = limits.range_m[(number + (side > 0)) % 2]
                paths.append(limits.project(path))
            yield problem.guess(paths)
