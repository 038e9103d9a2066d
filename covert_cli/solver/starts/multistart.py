"""Local solves from several starts, and then from the leader's neighbours."""

import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.starts.loitering import loitering
from covert_cli.solver.starts.neighbours import Neighbours
from covert_cli.solver.starts.restoration import fallback_guesses, meet_min_rates, valid_start
from covert_cli.solver.starts.screening import promising_starts
from covert_cli.solver.starts.stand_in import eased
from covert_cli.solver.variables.iterate import Iterate

Progress = Callable[[int, float], None]  # iterations so far over all starts, and the best value

_HEAD_START = 8  # iterations from the straight line before other starts may overtake it
# The first damping of every other start. It is near its optimum already, and a heavily damped first
# step would gain so little that the start was given up.
_NEAR = Memory(damping=0.03)
_STAND_IN_STEPS = 8  # bring a start to where the true rate pulls
_ROUGH = 8  # tolerances: a start that gains less waits, for only the winner need converge
_SAME = 0.06  # in units, and of a jammer's power: starts that are this near each other are one
_MORE_STARTS = 3  # times the screened starts, for a mission with rules in a rugged landscape
_FOR_ANY_RATE = 3  # screened starts at least, before a rate of 0 is given as the result
# The leader's neighbours are tried again and again, while that gains this part of the score.
_ROUNDS, _WORTH_A_ROUND = 4, 2e-3


class SolveMonitor:
    """The clock and the progress of one call of `solve`."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._began, self._progress = time.perf_counter(), progress
        self._iterations, self._best = 0, (-math.inf, math.nan)

    def clock(self) -> float:
        return time.perf_counter() - self._began

    def begin(self, problem: Problem, start: Iterate, origin: str) -> LocalSolve:
        return LocalSolve(problem, [start], [self.clock()], self.clock, origin)

    def converge(
        self,
        solve: LocalSolve,
        bar: float = -math.inf,
        most: int | None = None,
        rough: bool = False,
    ) -> LocalSolve:
        """Iterate until the solve stops, has no hope of reaching the bar, or has had `most`."""
        while solve.status is None and len(solve.gains) != most and solve.may_reach(bar):
            if rough and len(solve.gains) > 1 and max(solve.gains[-2:]) < _ROUGH * solve.tolerance:
                break
            solve.advance()
            self._iterations += 1
            if self._progress:
                self._best = max(self._best, (solve.best.score, solve.problem.value(solve.best)))
                self._progress(self._iterations, self._best[1])
        return solve


class Multistart:
    """No start is followed once it has no hope of the leader's score."""

    def __init__(self, problem: Problem, monitor: SolveMonitor) -> None:
        self.problem, self.monitor, self.straight = problem, monitor, problem.guess()
        self.eased = eased(problem, self.straight)
        self.neighbours = Neighbours(self.eased)
        self.further = problem.scenario.solver.starts - 1
        self.leader: LocalSolve | None = None
        self._starts: list[Iterate] = []
        self._unfinished: list[LocalSolve] = []

    def best(self) -> LocalSolve | None:
        """The best local solve, if any start is valid."""
        self._race(self._first_solves())
        # With minimum rates, the search for those alone comes next, and it has the fallback.
        stuck = self.leader is None and not self.problem.qos_problem
        for guess in fallback_guesses(self.problem) if stuck else ():
            self._race(self._begin([loitering(self.problem, guess)], "a last resort"))
            if self.leader:
                break
        if self.leader is None:
            return None
        for _ in range(_ROUNDS):
            before = self.leader.best.score
            guesses = self.neighbours.of(self.leader.best, searching=self.further > 0)
            self._race(self._begin(guesses, "a neighbour of an earlier plan"))
            if self.leader.best.score <= before * (1 + _WORTH_A_ROUND):
                break
        entrants, self.leader = [self.leader, *self._unfinished], None
        self._race(list(dict.fromkeys(entrants)), rough=False)
        return self.leader

    def _first_solves(self) -> list[LocalSolve]:
        problem, straight = self.problem, self.straight
        solves = self._begin([loitering(problem, straight)], "the straight lines", Memory())
        if self.eased is not problem and not any(solve.best.level for solve in solves):
            self.further = max(self.further, _FOR_ANY_RATE)
        if not self.further:
            return solves
        known = self.monitor.converge(solves[0], most=_HEAD_START).best if solves else straight
        more = _MORE_STARTS if self.neighbours.ruled and self.neighbours.is_rugged(known) else 1
        for aim in self._aims():
            guesses = promising_starts(aim, self.further * more, known)
            solves += self._begin((loitering(problem, g) for g in guesses), "a screened guess")
            self.neighbours.tried += guesses
        return solves

    def _aims(self) -> list[Problem]:
        """What guesses are screened for: the least rates, and the objective if rates raise it."""
        eased = self.eased
        if not eased.qos_problem:
            return [eased]
        return [eased.qos_problem] + [eased] * eased.objective.counts_rates

    def _begin(
        self, guesses: Iterable[Iterate], origin: str, memory: Memory = _NEAR
    ) -> list[LocalSolve]:
        """A local solve, not yet run, from each guess that can be made valid."""
        starts = filter(self._is_new, filter(None, map(self._start, guesses)))
        solves = [self.monitor.begin(self.problem, start, origin) for start in starts]
        for solve in solves:
            solve.memory = memory
        return solves

    def _is_new(self, start: Iterate) -> bool:
        """Guesses that break a rule are often restored to one and the same start."""
        controlled_jammers = self.problem.powers.controlled_rows
        for other in self._starts:
            near = np.abs(start.paths - other.paths).max() < _SAME * start.unit_m
            if near and np.allclose(
                start.power_w[controlled_jammers], other.power_w[controlled_jammers], _SAME, 0
            ):
                return False
        self._starts.append(start)
        return True

    def _start(self, guess: Iterate) -> Iterate | None:
        """A valid start. Where the rate is flat, the stand-in leads it to where that pulls."""
        problem, eased = self.problem, self.eased
        start = valid_start(eased, guess)
        if eased is problem or start is None:
            return start
        led = problem.with_rates(start, reschedule=True)
        starved = not led.level or problem.shortfall(led) >= 1
        if (
            starved or not problem.network.eavesdropper_links
        ):  # any secrecy at all pulls well enough
            start = (
                SolveMonitor()
                .converge(self.monitor.begin(eased, start, ""), most=_STAND_IN_STEPS)
                .best
            )
            led = problem.with_rates(start, reschedule=True)
        return meet_min_rates(problem, led) if led.violation else led

    def _race(self, solves: list[LocalSolve], *, rough: bool = True) -> None:
        """The best so far climbs first. A plan must gain to win, so rounding picks no winner."""
        for solve in sorted(solves, key=lambda each: -each.best.score):
            to_beat = self.leader.best.score + self.leader.tolerance if self.leader else -math.inf
            if self.monitor.converge(solve, to_beat, rough=rough).best.score > to_beat:
                self.leader = solve
            if rough and solve.status is None:
                self._unfinished.append(solve)
