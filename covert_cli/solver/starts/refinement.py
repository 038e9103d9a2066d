"""Refinement: from a solve on few, long slots to a start on many short ones."""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats, resample, smooth
from covert_cli.model.decisions import Decisions
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.restoration import restore_with_min_rates
from covert_cli.solver.variables.iterate import Iterate

# A long flight runs its multistart on _COARSE_SLOTS, and each finer level has _REFINEMENT times as
# many. An iteration's cost is proportional to the slots, and a finer level needs only one or two.
_COARSE_SLOTS, _REFINEMENT = 50, 10


def coarser_slots(slots: int) -> int | None:
    """The number of slots on which to solve first, or None if the flight has few already."""
    if slots <= 2 * _COARSE_SLOTS:
        return None
    fewer = slots // _REFINEMENT
    return fewer if fewer > 4 * _COARSE_SLOTS else _COARSE_SLOTS


def refine(coarse: LocalSolve, problem: Problem) -> LocalSolve | None:
    """The coarse solve on the problem's slots, ready to continue; None if it is infeasible there.

    Its history keeps those coarse iterates that are feasible on the fine slots, at their true
    scores, so that the plan's convergence table covers the whole solve.
    """
    history = list(zip(coarse.iterates, coarse.elapsed_s, strict=True))
    if problem.is_system:  # its evaluations are costly, so only the first and the last are kept
        del history[1:-1]
    iterates = [_resample(problem, each, reschedule=each is coarse.best) for each, _ in history]
    elapsed_s = [time_s for _, time_s in history]
    if iterates[-1].violation:
        start = restore_with_min_rates(problem, iterates[-1])
        if start is None:
            return None
        iterates[-1], elapsed_s[-1] = start, coarse.clock()

    multipliers = {
        name: _resample_values(values, problem.slots)
        for name, values in coarse.memory.multipliers.items()
    }
    memory = replace(coarse.memory, multipliers=multipliers).afresh()
    fine = LocalSolve(problem, [], [], coarse.clock, coarse.origin, memory)
    if coarse.is_trusted and coarse.status == "converged":
        fine.gains.append(np.inf)  # with this history, one small gain counts as convergence
    else:
        fine.gains.extend(coarse.gains)
    for iterate, time_s in zip(iterates, elapsed_s, strict=True):
        if iterate.violation == 0 and (not fine.iterates or iterate.score >= fine.best.score):
            fine.iterates.append(iterate)
            fine.elapsed_s.append(time_s)
    fine.stop_at_limit()
    return fine


def resample_decisions(problem: Problem, decisions: Decisions) -> Decisions:
    """A batch of one, interpolated linearly to the problem's slots.

    Where a UAV's acceleration is limited, the corners of a path on more slots are rounded.
    """
    slots, old_slots = problem.slots, decisions.paths.shape[2]
    paths = np.array([resample(path, slots) for path in decisions.paths[:, 0]])
    for path, limits in zip(paths, problem.paths, strict=True):
        if limits.second_difference_m is not None and old_slots < slots:
            path[:, :2] = smooth(path[:, :2], (slots - 1) / (old_slots - 1))
    power_w = _resample_values(decisions.power_w, slots)
    return Decisions(paths[:, None], power_w, _resample_values(decisions.variables, slots))


def _resample_values(values: Floats, slots: int) -> Floats:
    """The values, interpolated linearly to this many slots along their last axis."""
    return resample(values.T, slots).T


def _resample(problem: Problem, coarse: Iterate, *, reschedule: bool) -> Iterate:
    """A coarse iterate, interpolated to the problem's slots and evaluated there."""
    decisions = resample_decisions(problem, coarse.decisions)
    guess = coarse.updated(
        scenario=problem.scenario,
        unit_m=problem.unit_m,
        paths=decisions.paths[:, 0],
        power_w=decisions.power_w[:, 0],
        variables=decisions.variables[:, 0],
        share=_resample_values(coarse.share, problem.slots),
    )
    return problem.evaluate(problem.project(guess), reschedule=reschedule)
