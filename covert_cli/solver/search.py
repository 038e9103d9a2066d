"""The search for the best plan: coarse slots first, several starts, and the simpler schemes."""

import numpy as np

from covert_cli.errors import NoStartError
from covert_cli.model.feasibility import obstacles
from covert_cli.solver.certificate.bound import proves_below
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.multistart import Multistart, Watch
from covert_cli.solver.starts.refinement import coarser_slots, refined


def search(mission: Mission, watch: Watch) -> LocalSolve:
    """The best local solve found."""
    found = _from_coarse(mission, watch)
    if mission.scheme == "proposed" and mission.scenario.solver.starts > 1:
        for uav in ("jammer", "source"):
            found = _not_below(found, mission, watch, uav)
    if found is None:
        raise NoStartError(
            "no start was found that keeps every constraint, though one may exist; raise "
            "solver.starts, give waypoints that keep them, or loosen a constraint"
        )
    return found


def _from_coarse(mission: Mission, watch: Watch) -> LocalSolve | None:
    """Long flights choose their start, and do most of their climbing, on fewer slots."""
    if slots := coarser_slots(mission.slots):
        coarse = _from_coarse(mission.coarsened(slots), watch)
        if (fine := refined(coarse, mission) if coarse else None) and fine.best.rate > 0:
            return watch.climb(fine)
    return Multistart(mission, watch).best()


def _not_below(
    found: LocalSolve | None, mission: Mission, watch: Watch, uav: str
) -> LocalSolve | None:
    """`proposed` contains the scheme that fixes a UAV: rule it out, or go on from its plan."""
    scheme, keys = f"fixed-{uav[0]}", getattr(mission.scenario, uav)
    same = not mission.paths[uav].movable and not keys.waypoints
    contained = keys.ends != "loop" or keys.start == keys.end
    if same or not contained or obstacles(mission.scenario, scheme):
        return found
    rate = found.best.rate if found else 0.0
    if found and rate:
        users = found.memory.users
        weights = np.ones(len(mission.scenario.users)) if users is None else users
        source, jammer = found.best.positions.values()
        if proves_below(mission.radio.physics, scheme, source, jammer, rate, weights):
            return found
    rival = Mission.of(mission.radio, scheme, mission.extra).simplified()
    other = _from_coarse(rival, watch)  # its own whole search: a shorter one can end lower
    if other is None or (found and other.best.rate <= rate):
        return found
    return watch.climb(watch.begin(mission, other.best))
