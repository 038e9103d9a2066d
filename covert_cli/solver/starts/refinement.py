"""From coarse slots to fine ones."""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats, resample, smooth
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.restoration import restored
from covert_cli.solver.variables.iterate import Iterate

# A long flight chooses its start on _COARSE_SLOTS, and then takes _REFINEMENT times as many at a
# time. A step costs in proportion to its slots, and one or two are enough on each finer level.
_COARSE_SLOTS, _REFINEMENT = 50, 10


def coarser_slots(slots: int) -> int | None:
    """The slots to solve on first, unless the flight is short."""
    if slots <= 2 * _COARSE_SLOTS:
        return None
    fewer = slots // _REFINEMENT
    return fewer if fewer > 4 * _COARSE_SLOTS else _COARSE_SLOTS


def lifted_paths(problem: Problem, paths: Floats) -> Floats:
    """The same paths on the mission's slots, with their corners rounded if turning is limited."""
    fine, slots = np.array([resample(path, problem.slots) for path in paths]), paths.shape[1]
    for path, kind in zip(fine, problem.paths, strict=True):
        if kind.second_difference_m is not None and slots < problem.slots:
            path[:, :2] = smooth(path[:, :2], (problem.slots - 1) / (slots - 1))
    return fine


def lifted_values(problem: Problem, values: Floats) -> Floats:
    """The same values on the mission's slots, which are the last axis."""
    return resample(values.T, problem.slots).T


def _lifted(problem: Problem, at: Iterate, *, reschedule: bool) -> Iterate:
    power_w, share = (lifted_values(problem, values) for values in (at.power_w, at.share))
    paths = lifted_paths(problem, at.paths)
    guess = at.updated(scenario=problem.scenario, paths=paths, power_w=power_w, share=share)
    guess = guess.updated(unit_m=problem.unit_m)
    return problem.evaluate(problem.project(guess), reschedule=reschedule)


def refined(coarse: LocalSolve, problem: Problem) -> LocalSolve | None:
    """The coarse solve on the mission's slots, keeping the iterates that are valid there."""
    lifted = [_lifted(problem, at, reschedule=at is coarse.best) for at in coarse.iterates]
    times = list(coarse.elapsed_s)
    if lifted[-1].violation:  # short steps cut the corners that long ones went round
        if (start := restored(problem, lifted[-1])) is None:
            return None
        lifted[-1], times[-1] = start, coarse.clock()
    heard = {name: lifted_values(problem, duals) for name, duals in coarse.memory.heard.items()}
    memory = replace(coarse.memory, heard=heard)
    fine = LocalSolve(problem, [], [], coarse.clock, coarse.origin, memory.afresh())
    # After a coarse solve that ended on steps as predicted, one small gain is proof enough.
    fine.gains += [np.inf] if coarse.is_trusted and coarse.status == "converged" else coarse.gains
    for at, elapsed_s in zip(lifted, times, strict=True):
        if at.violation == 0 and (not fine.iterates or at.score >= fine.best.score):
            fine.iterates.append(at)
            fine.elapsed_s.append(elapsed_s)
    fine.stop_at_limit()
    return fine
