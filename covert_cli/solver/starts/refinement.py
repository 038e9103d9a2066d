"""From coarse slots to fine ones."""

from dataclasses import replace

from covert_cli.arrays import Floats, resample, smooth
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.restoration import restore

# A long flight chooses its start on _COARSE_SLOTS, and then takes _REFINEMENT times as many at a
# time. A step costs in proportion to its slots, and one or two are enough on each finer level.
_COARSE_SLOTS, _REFINEMENT = 50, 10


def coarser_slots(slots: int) -> int | None:
    """The slots to solve on first, unless the flight is short."""
    if slots <= 2 * _COARSE_SLOTS:
        return None
    fewer = slots // _REFINEMENT
    return fewer if fewer > 4 * _COARSE_SLOTS else _COARSE_SLOTS


def lifted_path(mission: Mission, uav: str, path: Floats) -> Floats:
    """The same flight on the mission's slots, with its corners rounded if turning is limited."""
    fine = resample(path, mission.slots)
    if mission.paths[uav].bend_m is not None and len(path) < mission.slots:
        fine[:, :2] = smooth(fine[:, :2], (mission.slots - 1) / (len(path) - 1))
    return fine


def _lifted(mission: Mission, at: Iterate, *, reschedule: bool) -> Iterate:
    paths = (lifted_path(mission, uav, path) for uav, path in at.positions.items())
    power_w, share = (resample(values, mission.slots) for values in (at.power_w, at.share))
    guess = replace(mission.guess(*paths), power_w=power_w, share=share, priorities=at.priorities)
    return mission.evaluate(mission.project(guess), reschedule=reschedule)


def refined(coarse: LocalSolve, mission: Mission) -> LocalSolve | None:
    """The coarse solve on the mission's slots, keeping the iterates that are valid there."""
    lifted = [_lifted(mission, at, reschedule=at is coarse.best) for at in coarse.trail]
    times = list(coarse.elapsed_s)
    if lifted[-1].violation:  # short steps cut the corners that long ones went round
        if (restored := restore(mission, lifted[-1])) is None:
            return None
        lifted[-1], times[-1] = restored, coarse.clock()
    memory = coarse.memory
    if memory.wardens is not None:
        memory = replace(memory, wardens=resample(memory.wardens, mission.slots))
    fine = LocalSolve(mission, [], [], coarse.clock, memory.afresh(), list(coarse.gains))
    for at, elapsed_s in zip(lifted, times, strict=True):
        if at.violation == 0 and (not fine.trail or at.rate >= fine.best.rate):
            fine.trail.append(at)
            fine.elapsed_s.append(elapsed_s)
    fine.stop_at_limit()
    return fine
