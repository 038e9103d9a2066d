"""Local solves from several starts, and then from the leader's neighbours."""

import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from covert_cli.solver.constraints.separation import Separation
from covert_cli.solver.mission import Mission
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.slopes.loads import Freedom
from covert_cli.solver.slopes.service import Service
from covert_cli.solver.starts.loitering import loitering, other_loiters, thriftiest
from covert_cli.solver.starts.restoration import last_resorts, reached, valid_start
from covert_cli.solver.starts.screening import other_assignments, promising_starts
from covert_cli.solver.starts.stand_in import eased
from covert_cli.solver.starts.tours import other_jammer_routes, other_tours

Progress = Callable[[int, float], None]  # iterations so far over all starts, and the best value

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
_FOR_ANY_RATE = 3  # screened starts at least, before a rate of 0 is given as the result
_NEIGHBOUR = "a neighbour of an earlier plan"
_ALIKE = 0.5  # in units: a neighbour that is nowhere farther from an earlier one leads where it did
_DIGITS = 7  # guesses whose rates agree so far are the same flight, or its mirror image


class Watch:
    """The clock and the progress of one call of `solve`."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._began, self._progress = time.perf_counter(), progress
        self._iterations, self._best = 0, (-math.inf, math.nan)

    def clock(self) -> float:
        return time.perf_counter() - self._began

    def begin(self, mission: Mission, start: Iterate, origin: str) -> LocalSolve:
        return LocalSolve(mission, [start], [self.clock()], self.clock, origin)

    def climb(
        self, solve: LocalSolve, bar: float = -math.inf, most: int | None = None
    ) -> LocalSolve:
        """Iterate until the solve stops, has no hope of reaching the bar, or has had `most`."""
        while solve.status is None and len(solve.gains) != most and solve.may_reach(bar):
            solve.advance()
            self._iterations += 1
            if self._progress:
                self._best = max(self._best, (solve.best.score, solve.mission.value(solve.best)))
                self._progress(self._iterations, self._best[1])
        return solve


class Multistart:
    """No start is followed once it has no hope of the leader's rate."""

    def __init__(self, mission: Mission, watch: Watch) -> None:
        self.mission = self.eased = mission
        self.watch = watch
        self.leader: LocalSolve | None = None
        # A rule on a path, or a budget for the sender's power, makes for more local optima.
        self._ruled = any(rule.on_paths for rule in mission.rules) or 0 in mission.powers.budgets_w
        self._tried: dict[str, Iterate] = {}

    def best(self) -> LocalSolve | None:
        """The best local solve, if any start is valid."""
        mission, further = self.mission, self.mission.scenario.solver.starts - 1
        straight = mission.guess()
        self.eased = eased(mission, straight)
        solves = self._begin([straight], "the straight lines", Memory())
        solves += self._begin(thriftiest(mission, straight), "the thriftiest arcs")
        if self.eased is not mission and not any(solve.best.level for solve in solves):
            further = max(further, _FOR_ANY_RATE)
        if further:
            known = self.watch.climb(solves[0], most=_HEAD_START).best if solves else straight
            more = _MORE_STARTS if self._ruled and self._is_rugged(known) else 1
            for aim in self._aims():
                solves += self._begin(
                    promising_starts(aim, further * more, known), "a screened guess"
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
            self._race(self._begin(guesses, _NEIGHBOUR))
            guesses = (
                other_assignments(self._aims()[-1], further, self.leader.best) if further else []
            )
            self._race(self._begin(guesses, "the jammers on other listeners"))
            if self.leader.best.score <= before.score * (1 + _WORTH_A_ROUND):
                break
        return self.leader

    def _aims(self) -> list[Mission]:
        """What guesses are screened for: the least rates, and the objective if rates raise it."""
        eased = self.eased
        if not eased.asked:
            return [eased]
        return [eased.asked] + [eased] * bool(eased.objective.prices(1.0, 1.0)[0])

    def _is_rugged(self, at: Iterate) -> bool:
        """Whether the rate answers sharply to the place, as it does at a low SINR."""
        mission = self.eased
        at, still = mission.evaluate(at, reschedule=False), Freedom(1.0, (0,) * len(at.paths))
        service = Service(mission.network, mission.rate, at.places, at.power_w, still)
        best = service.rates.argmax(axis=-1, keepdims=True)
        return bool(np.take_along_axis(service.rates <= _RUGGED * service.own, best, -1).any())

    def _begin(
        self, guesses: Iterable[Iterate], origin: str, memory: Memory = _NEAR
    ) -> list[LocalSolve]:
        """A local solve, not yet run, from each guess that can be made valid."""
        if origin != _NEIGHBOUR:
            guesses = (loitering(self.mission, guess) for guess in guesses)
        starts = filter(None, map(self._start, guesses))
        solves = [self.watch.begin(self.mission, start, origin) for start in starts]
        for solve in solves:
            solve.memory = memory
        return solves

    def _start(self, guess: Iterate) -> Iterate | None:
        mission, eased = self.mission, self.eased.asked or self.eased
        if self.eased is mission:
            return valid_start(mission, guess)
        if (start := valid_start(eased, guess)) is None:
            return None
        led = (mission.asked or mission).rated(start, reschedule=True)
        if not (led.level and mission.network.tapped):  # any secrecy at all pulls well enough
            start = Watch().climb(self.watch.begin(eased, start, ""), most=_STAND_IN_STEPS).best
            led = (mission.asked or mission).rated(start, reschedule=True)
        return reached(mission, led) if mission.asked else led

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
        if searching and (self._ruled or mission.access.in_turns or rugged):
            guesses += other_tours(mission, at)
        if searching and self._ruled and rugged:
            guesses += other_jammer_routes(mission, at)
        flown = [mission.project(loitering(mission, guess)) for guess in guesses]
        flown = [guess for guess in flown if self._is_new(guess)] + [
            *map(mission.project, other_loiters(mission, at) * searching)
        ]
        rated = map(mission.evaluate, flown)
        new = {f"{at.score * (1 - mission.shortfall(at)) ** 4:.{_DIGITS}g}": at for at in rated}
        keys = sorted(new.keys() - self._tried.keys(), key=float, reverse=True)[
            : _NEIGHBOURS[rugged]
        ]
        self._tried |= {key: new[key] for key in keys}
        return [new[key] for key in keys]

    def _is_new(self, guess: Iterate) -> bool:
        """Whether it is like no neighbour of an earlier round."""
        apart = (np.abs(guess.paths - each.paths).max() for each in self._tried.values())
        return min(apart, default=np.inf) > _ALIKE * guess.unit_m
