"""The search for the best plan: coarse slots first, several starts, and the simpler schemes."""

import numpy as np

from covert_cli.errors import NoStartError
from covert_cli.model.fleet import fleet
from covert_cli.solver.certificate.bound import proves_below
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.multistart import Multistart, Watch
from covert_cli.solver.starts.refinement import coarser_slots, refined


def search(mission: Mission, watch: Watch) -> LocalSolve:
    """The best local solve found."""
    found = _from_coarse(mission, watch)
    if mission.scheme == "proposed" and mission.scenario.solver.starts > 1:
        for scheme in ("fixed-j", "fixed-s"):
            found = _not_below(found, mission, watch, scheme)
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
        if (fine := refined(coarse, mission) if coarse else None) and fine.best.score:
            return watch.climb(fine)
    return Multistart(mission, watch).best()


def _not_below(
    found: LocalSolve | None, mission: Mission, watch: Watch, scheme: str
) -> LocalSolve | None:
    """`proposed` contains a scheme that fixes some paths: rule it out, or go on from its plan."""
    pairs = zip(fleet(mission.scenario, scheme), mission.paths, strict=True)
    fixed = [(craft.keys, kind) for craft, kind in pairs if craft.flies and craft.motion == "fixed"]
    same = not any(kind.movable or keys.waypoints for keys, kind in fixed)
    contained = all(keys.ends != "loop" or keys.start == keys.end for keys, _ in fixed)
    if same or not contained or obstacles(mission.scenario, scheme):
        return found
    if found and (score := found.best.score):
        users = found.memory.users
        weights = np.ones(len(mission.scenario.users)) if users is None else users
        if proves_below(mission.network, scheme, found.best.paths, score, weights):
            return found
    # Its own whole search: a shorter one can end lower.
    other = _from_coarse(mission.on(mission.network, scheme), watch)
    if other is None or (found and other.best.score <= found.best.score):
        return found
    return watch.climb(watch.begin(mission, other.best, f"{scheme}'s plan"))
