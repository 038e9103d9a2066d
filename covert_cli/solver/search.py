"""The search for the best plan: several starts, coarse slots first, and the simpler schemes."""

import time
from collections.abc import Callable

from covert_cli.errors import NoStartError
from covert_cli.model.feasibility import obstacles
from covert_cli.solver.bound import proves_below
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.paths import Fixed
from covert_cli.solver.sca import Ascent
from covert_cli.solver.scout import promising_starts
from covert_cli.solver.starts import Starter
from covert_cli.solver.subproblem import Subproblem

Progress = Callable[[int, float], None]  # iterations so far over all starts, and the best rate

_COARSE_SLOTS = 50
_REFINEMENT = 10


class Search:
    """One call of `solve`: it keeps the clock and reports progress."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._began = time.perf_counter()
        self._progress = progress
        self._iterations, self._best_rate = 0, 0.0

    def clock(self) -> float:
        return time.perf_counter() - self._began

    def best(self, mission: Mission) -> Ascent:
        """The best ascent found."""
        found = self._from_coarse(mission)
        if mission.scheme == "proposed" and mission.scenario.solver.starts > 1:
            for scheme in ("fixed-j", "fixed-s"):
                found = self._not_below(found, mission, scheme)
        if found is None:
            raise NoStartError(
                "no start was found that keeps every constraint, though one may exist; raise "
                "solver.starts, give waypoints that keep them, or loosen a constraint"
            )
        return found

    def _not_below(self, found: Ascent | None, mission: Mission, scheme: str) -> Ascent | None:
        """`proposed` contains `scheme`: prove that it cannot win, or solve it and go on from it."""
        rival = Mission.of(mission.scenario, scheme, mission.extra)
        uav = "source" if scheme == "fixed-s" else "jammer"
        same = isinstance(getattr(mission, uav), Fixed)
        same &= not getattr(mission.scenario, uav).waypoints
        if same or obstacles(mission.scenario, scheme):
            return found
        if found and proves_below(rival, found.best, found.subproblem.weights):
            return found
        other = self._from_coarse(rival)
        if other is None or (found and other.best.rate <= found.best.rate):
            return found
        subproblem = found.subproblem if found else Subproblem(mission)
        return self._climb(self._ascent(subproblem, other.best))

    def _from_coarse(self, mission: Mission) -> Ascent | None:
        """Long flights choose their start, and do most of their climbing, on fewer slots."""
        if mission.slots <= 2 * _COARSE_SLOTS:
            return self._race(mission)
        fewer = mission.slots // _REFINEMENT
        coarse = self._from_coarse(
            mission.coarsened(fewer if fewer > 4 * _COARSE_SLOTS else _COARSE_SLOTS)
        )
        refined = self._refine(coarse, mission) if coarse else None
        return self._climb(refined) if refined else self._race(mission)

    def _refine(self, coarse: Ascent, mission: Mission) -> Ascent | None:
        """The coarse ascent on the mission's slots, keeping the iterates that are valid there."""
        lifted = [mission.settle(at.on(mission.scenario), reschedule=False) for at in coarse.trail]
        times = list(coarse.elapsed_s)
        if lifted[-1].violation:  # short steps cut the corners that long ones went round
            restored = Starter(mission).restore(lifted[-1])
            if restored is None:
                return None
            lifted[-1], times[-1] = restored, self.clock()
        ascent = Ascent(Subproblem(mission), [], [], self.clock, gains=list(coarse.gains))
        for at, elapsed_s in zip(lifted, times, strict=True):
            if at.violation == 0 and (not ascent.trail or at.rate >= ascent.best.rate):
                ascent.trail.append(at)
                ascent.elapsed_s.append(elapsed_s)
        ascent.stop_at_limit()
        return ascent

    def _race(self, mission: Mission) -> Ascent | None:
        """The straight line first, then each further start for as long as it may still win."""
        subproblem, starter = Subproblem(mission), Starter(mission)
        leader = None
        if start := starter.valid(mission.straight()):
            leader = self._climb(self._ascent(subproblem, start))
        further = mission.scenario.solver.starts - 1
        known = leader.best if leader else mission.straight()
        for guess in promising_starts(mission, further, known) if further else ():
            if start := starter.valid(guess):
                rival = self._climb(self._ascent(subproblem, start), leader)
                # Equal plans go to the earlier start, so rounding does not pick the winner.
                if leader is None or rival.best.rate > leader.best.rate + leader.tolerance:
                    leader = rival
        if leader is None:
            for start in filter(None, map(starter.valid, starter.last_resorts())):
                return self._climb(self._ascent(subproblem, start))
        return leader

    def _ascent(self, subproblem: Subproblem, start: Iterate) -> Ascent:
        return Ascent(subproblem, [start], [self.clock()], self.clock)

    def _climb(self, ascent: Ascent, leader: Ascent | None = None) -> Ascent:
        """Iterate until the ascent stops, or has no hope of passing the leader."""
        while ascent.status is None:
            ascent.advance()
            self._iterations += 1
            self._best_rate = max(self._best_rate, ascent.best.rate)
            if self._progress:
                self._progress(self._iterations, self._best_rate)
            if leader and ascent.gains and ascent.best.rate + _hope(ascent) < leader.best.rate:
                break
        return ascent


def _hope(ascent: Ascent) -> float:
    """A generous guess at what an ascent can still gain."""
    return 3 * max(ascent.gains[-2:])
