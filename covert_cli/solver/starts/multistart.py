"""Local solves from several starts, and then from the leader's neighbours."""

import math
import time
from collections.abc import Callable, Iterable

from covert_cli.solver.constraints.separation import Separation
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.slopes.differences import in_log
from covert_cli.solver.starts.restoration import last_resorts, valid_start
from covert_cli.solver.starts.screening import promising_starts
from covert_cli.solver.starts.stand_in import eased
from covert_cli.solver.starts.tours import other_jammer_routes, other_tours

Progress = Callable[[int, float], None]  # iterations so far over all starts, and the best rate

_HOPE = 4.0  # a start can still gain this many times its last gains, by a generous guess
_HEAD_START = 8  # iterations from the straight line before other starts may overtake it
# The first damping of every other start. It is near its optimum already, and a heavily damped first
# step would gain so little that the start was given up.
_NEAR = Memory(damping=0.03)
_STAND_IN_STEPS = 8  # bring a start to where the true rate pulls
# The landscape is rugged if some user's best rate is at most this many times what a neper of power
# adds to it: below about 6 bit/s/Hz. There a mission with rules takes this many times the starts.
_RUGGED, _MORE_STARTS = 4.0, 3
# The leader's best few neighbours are tried, again and again while that gains this part of the
# rate. More of each finds a little more, in proportionally more time.
_NEIGHBOURS, _ROUNDS, _WORTH_A_ROUND = {False: 5, True: 14}, 4, 2e-3  # smooth, or rugged
_DIGITS = 7  # guesses whose rates agree so far are the same flight, or its mirror image


class Watch:
    """The clock and the progress of one call of `solve`."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._began, self._progress = time.perf_counter(), progress
        self._iterations, self._best = 0, -math.inf

    def clock(self) -> float:
        return time.perf_counter() - self._began

    def begin(self, mission: Mission, start: Iterate, origin: str) -> LocalSolve:
        return LocalSolve(mission, [start], [self.clock()], self.clock, origin)

    def climb(
        self, solve: LocalSolve, bar: float = -math.inf, most: int | None = None
    ) -> LocalSolve:
        """Iterate until the solve stops, has no hope of reaching the bar, or has had `most`."""
        while solve.status is None and len(solve.gains) != most:
            if solve.gains and solve.best.score + _HOPE * max(solve.gains[-2:]) < bar:
                break
            solve.advance()
            self._iterations += 1
            self._best = max(self._best, solve.best.score)
            if self._progress:
                self._progress(self._iterations, self._best)
        return solve


class Multistart:
    """No start is followed once it has no hope of the leader's rate."""

    def __init__(self, mission: Mission, watch: Watch) -> None:
        self.mission = self.eased = mission
        self.watch = watch
        self.leader: LocalSolve | None = None
        self._tried: set[str] = set()

    def best(self) -> LocalSolve | None:
        """The best local solve, if any start is valid."""
        mission, further = self.mission, self.mission.scenario.solver.starts - 1
        straight = mission.guess()
        self.eased = eased(mission, straight)
        solves = self._begin([straight], "the straight lines", Memory())
        if further:
            known = self.watch.climb(solves[0], most=_HEAD_START).best if solves else straight
            more = _MORE_STARTS if mission.rules and self._is_rugged(known) else 1
            solves += self._begin(
                promising_starts(self.eased, further * more, known), "a screened guess"
            )
        self._race(solves)
        for guess in last_resorts(mission) if self.leader is None else ():
            self._race(self._begin([guess], "a last resort"))
            if self.leader:
                break
        if self.leader is None:
            return None
        for _ in range(_ROUNDS):
            before = self.leader.best
            guesses = self._neighbours(before, searching=further > 0)
            self._race(self._begin(guesses, "a neighbour of an earlier plan"))
            if self.leader.best.score <= before.score + abs(before.score) * _WORTH_A_ROUND:
                break
        return self.leader

    def _is_rugged(self, at: Iterate) -> bool:
        """Whether the rate answers sharply to the place, as it does at a low SINR."""
        mission = self.eased
        at = mission.evaluate(at, reschedule=False)
        sinrs, sight = mission.network.sinrs(at.places, at.power_w)
        best = sinrs.max(axis=-1, keepdims=True), sight.max(axis=-1, keepdims=True)[:, None]
        rates, slopes, _ = in_log(lambda sinr: mission.rate(sinr, best[1]), best[0])
        return bool((rates <= _RUGGED * slopes).any())

    def _begin(
        self, guesses: Iterable[Iterate], origin: str, memory: Memory = _NEAR
    ) -> list[LocalSolve]:
        """A local solve, not yet run, from each guess that can be made valid."""
        solves = []
        for start in filter(None, (valid_start(self.eased, guess) for guess in guesses)):
            if self.eased is not self.mission:
                led = Watch().climb(
                    self.watch.begin(self.eased, start, origin), most=_STAND_IN_STEPS
                )
                start = self.mission.rated(led.best, reschedule=True)
            solves.append(self.watch.begin(self.mission, start, origin))
            solves[-1].memory = memory
        return solves

    def _race(self, solves: list[LocalSolve]) -> None:
        """The best so far climbs first. A plan must gain to win, so rounding picks no winner."""
        for solve in sorted(solves, key=lambda each: -each.best.score):
            to_beat = self.leader.best.score + self.leader.tolerance if self.leader else -math.inf
            if self.watch.climb(solve, to_beat).best.score > to_beat:
                self.leader = solve

    def _neighbours(self, at: Iterate, *, searching: bool) -> list[Iterate]:
        """The best new guesses that pass a disc on its other side, or make another tour.

        Even a single start tries both sides of the jammer: the straight lines often leave it open.
        """
        mission = self.eased
        movable = [node for node, kind in enumerate(mission.paths) if kind.ground != "fixed"]
        rules = (rule for rule in mission.rules if searching or isinstance(rule, Separation))
        guesses = [guess for rule in rules for guess in rule.alternatives(at, movable)]
        if not (searching or guesses):
            return []
        rugged = self._is_rugged(at)
        if searching and (mission.rules or mission.access.in_turns or rugged):
            guesses += other_tours(mission, at)
        if searching and mission.rules and rugged:
            guesses += other_jammer_routes(mission, at)
        rated = (mission.evaluate(mission.project(guess)) for guess in guesses)
        new = {f"{guess.score:.{_DIGITS}g}": guess for guess in rated}
        keys = sorted(new.keys() - self._tried, key=float, reverse=True)[: _NEIGHBOURS[rugged]]
        self._tried.update(keys)
        return [new[key] for key in keys]
