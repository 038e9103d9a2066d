"""The search for the best plan: coarse slots first, several starts, and the simpler missions."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY
from covert_cli.errors import NoStartError
from covert_cli.model.fleet import fleet
from covert_cli.model.objectives import Asked
from covert_cli.schemes import SCHEMES
from covert_cli.solver.certificate.bound import proves_below
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.problem import Mission
from covert_cli.solver.qos import ruled_out, unmet
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.slopes.loads import Freedom
from covert_cli.solver.starts.multistart import Multistart, Watch
from covert_cli.solver.starts.refinement import coarser_slots, refined
from covert_cli.solver.starts.restoration import reached


def search(mission: Mission, watch: Watch) -> LocalSolve:
    """The best local solve found."""
    if (found := best_or_nearest(mission, watch)) is None:
        raise NoStartError(
            "no start was found that keeps every constraint, though one may exist; raise "
            "solver.starts, give waypoints that keep them, or loosen a constraint"
        )
    if isinstance(found.mission.objective, Asked):
        raise unmet(mission.network, mission.scheme, found.best)
    return found


def best_or_nearest(mission: Mission, watch: Watch) -> LocalSolve | None:
    """The same; or, where none has the least rates, the solve that came nearest to them."""
    searched = _Search(watch)
    return searched.best(mission) or searched.nearest(mission)


class _Search:
    """A mission never ends below a simpler one that it contains, as a user would solve that."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self._known: dict[tuple[str, Freedom], LocalSolve | None] = {}

    def best(self, mission: Mission) -> LocalSolve | None:
        key = mission.scheme, mission.freedom
        if key not in self._known:
            self._known[key] = self._best(mission)
        return self._known[key]

    def nearest(self, mission: Mission) -> LocalSolve | None:
        """A whole search for the least rates alone."""
        return self._aside.best(mission.asked) if mission.asked else None

    @cached_property
    def _aside(self) -> "_Search":
        return _Search(Watch())  # its scores are not the objective's, so they show no progress

    def _best(self, mission: Mission) -> LocalSolve | None:
        found = _from_coarse(mission, self.watch) or self._from_nearest(mission)
        for simpler, origin in _simpler(mission):
            if found and _beats(found, simpler):
                continue
            other = self.best(simpler)  # its own whole search: a shorter one can end lower
            if other and (found is None or other.best.score > found.best.score):
                found = self.watch.climb(self.watch.begin(mission, other.best, origin))
        return found

    def _from_nearest(self, mission: Mission) -> LocalSolve | None:
        """For where no start had the least rates."""
        if not ((nearest := self.nearest(mission)) and (start := reached(mission, nearest.best))):
            return None
        return self.watch.climb(self.watch.begin(mission, start, "the least rates alone"))


def _from_coarse(mission: Mission, watch: Watch) -> LocalSolve | None:
    """Long flights choose their start, and do most of their climbing, on fewer slots."""
    if mission.movable and (slots := coarser_slots(mission.slots)):
        coarse = _from_coarse(mission.coarsened(slots), watch)
        if (fine := refined(coarse, mission) if coarse else None) and fine.best.score:
            return watch.climb(fine)
    return Multistart(mission, watch).best()


def _simpler(mission: Mission) -> Iterator[tuple[Mission, str]]:
    """The missions that this one contains: at full power, and with some paths fixed."""
    if steady := mission.at_full_power():
        yield steady, "the plan at full power"
    if mission.scheme != "proposed" or mission.scenario.solver.starts == 1:
        return
    for scheme in ("fixed-j", "fixed-s"):
        pairs = zip(fleet(mission.scenario, scheme), mission.paths, strict=True)
        fixed = [(each.keys, kind) for each, kind in pairs if each.flies and each.motion == "fixed"]
        same = not any(kind.movable or keys.waypoints for keys, kind in fixed)
        contained = all(keys.ends != "loop" or keys.start == keys.end for keys, _ in fixed)
        if contained and not same and not obstacles(mission.scenario, scheme):
            yield mission.on(mission.network, scheme), f"{scheme}'s plan"


def _beats(found: LocalSolve, simpler: Mission) -> bool:
    """Whether a quick bound shows that no plan of that scheme is better."""
    mission, at, users = found.mission, found.best, found.memory.users
    if not (at.score and mission.scheme in SCHEMES):
        return False
    if isinstance(mission.objective, Asked):  # to have the least rates is all that it is for
        return at.score > 1 or ruled_out(simpler.network, simpler.scheme, at.paths, at.score)
    if ruled_out(simpler.network, simpler.scheme, at.paths):
        return True
    weights = np.ones(len(at.means)) if users is None else (users + TINY) / (users + TINY).sum()
    return proves_below(simpler.network, simpler.scheme, at.paths, mission.value(at), weights)
