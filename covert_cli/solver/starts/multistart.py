"""The search for the best plan: several starts, coarse slots first, and the simpler schemes."""

import time
from collections.abc import Callable
from dataclasses import replace

from covert_cli.errors import NoStartError
from covert_cli.model.feasibility import obstacles
from covert_cli.solver.certificate.bound import proves_below
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.refinement import coarser_slots, refined
from covert_cli.solver.starts.restoration import last_resorts, valid_start
from covert_cli.solver.starts.screening import promising_starts
from covert_cli.solver.starts.stand_in import is_flat, stand_in

Progress = Callable[[int, float], None]  # iterations so far over all starts, and the best rate

_HOPE = 3.0  # a start can still gain this many times its last gains, by a generous guess
_RIVAL = 0.9  # a simpler scheme is given up once it has no hope of this part of our rate
_STAND_IN_STEPS = 8  # bring a start to where the true rate pulls


class Search:
    """One call of `solve`: it keeps the clock and reports progress."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._began = time.perf_counter()
        self._progress = progress
        self._iterations, self._best_rate = 0, 0.0

    def clock(self) -> float:
        return time.perf_counter() - self._began

    def best(self, mission: Mission) -> LocalSolve:
        """The best local solve found."""
        found = self._from_coarse(mission)
        if mission.scheme == "proposed" and mission.scenario.solver.starts > 1:
            for uav in ("jammer", "source"):
                found = self._not_below(found, mission, uav)
        if found is None:
            raise NoStartError(
                "no start was found that keeps every constraint, though one may exist; raise "
                "solver.starts, give waypoints that keep them, or loosen a constraint"
            )
        return found

    def on_these_slots(self, mission: Mission) -> LocalSolve:
        """The best power and shares for given paths, on which the mission has no rule."""
        found = self._multistart(mission, 0.0)
        assert found is not None
        return found

    def _not_below(self, found: LocalSolve | None, mission: Mission, uav: str) -> LocalSolve | None:
        """`proposed` contains the scheme that fixes a UAV: rule it out, or go on from its plan."""
        scheme, keys = f"fixed-{uav[0]}", getattr(mission.scenario, uav)
        same = not mission.paths[uav].movable and not keys.waypoints
        contained = keys.ends != "loop" or keys.start == keys.end
        if same or not contained or obstacles(mission.scenario, scheme):
            return found
        if found and found.best.rate:
            at, weights = found.best, found.memory.users
            weights = at.share[0] * 0 + 1 if weights is None else weights
            if proves_below(
                mission.radio.physics, scheme, *at.positions.values(), at.rate, weights
            ):
                return found
        rival = Mission.of(mission.radio, scheme, mission.extra).simplified()
        other = self._from_coarse(rival, _RIVAL * found.best.rate if found else 0.0)
        if other is None or (found and other.best.rate <= found.best.rate):
            return found
        return self._climb(self._begin(mission, other.best))

    def _from_coarse(self, mission: Mission, bar: float = 0.0) -> LocalSolve | None:
        """Long flights choose their start, and do most of their climbing, on fewer slots."""
        if slots := coarser_slots(mission.slots):
            coarse = self._from_coarse(mission.coarsened(slots), bar)
            if coarse and coarse.best.rate < bar:
                return coarse
            if fine := coarse and refined(coarse, mission):
                return self._climb(fine)
        return self._multistart(mission, bar)

    def _multistart(self, mission: Mission, bar: float) -> LocalSolve | None:
        """The straight line first, then each further start for as long as it may still win."""
        straight, smooth = mission.guess(), None
        if is_flat(mission.rate, mission.sinrs(mission.evaluate(straight, reschedule=False))):
            smooth = replace(mission, rate=stand_in(mission.rate))

        def solved(guess: Iterate, leader: LocalSolve | None) -> LocalSolve | None:
            if (start := valid_start(smooth or mission, guess)) is None:
                return leader
            if smooth:
                eased = self._begin(smooth, start)
                while eased.status is None and len(eased.trail) <= _STAND_IN_STEPS:
                    eased.advance()
                start = mission.rated(eased.best, reschedule=True)
            rival = self._climb(
                self._begin(mission, start), max(bar, leader.best.rate if leader else 0)
            )
            # Equal plans go to the earlier start, so rounding does not pick the winner.
            wins = leader is None or rival.best.rate > leader.best.rate + leader.tolerance
            return rival if wins else leader

        leader = solved(straight, None)
        if further := mission.scenario.solver.starts - 1:
            for guess in promising_starts(
                smooth or mission, further, leader.best if leader else straight
            ):
                leader = solved(guess, leader)
        for guess in last_resorts(mission):
            if leader := leader or solved(guess, None):
                break
        return leader

    def _begin(self, mission: Mission, start: Iterate) -> LocalSolve:
        return LocalSolve(mission, [start], [self.clock()], self.clock)

    def _climb(self, solve: LocalSolve, bar: float = 0.0) -> LocalSolve:
        """Iterate until the solve stops, or has no hope of reaching the bar."""
        while solve.status is None:
            solve.advance()
            self._iterations += 1
            self._best_rate = max(self._best_rate, solve.best.rate)
            if self._progress:
                self._progress(self._iterations, self._best_rate)
            if solve.gains and solve.best.rate + _HOPE * max(solve.gains[-2:]) < bar:
                break
        return solve
