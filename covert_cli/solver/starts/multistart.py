"""Multistart: local solves from several starts, and then from the neighbours of the best plan.

The best plan so far is called the incumbent. A local solve is stopped as soon as its recent gains
show that it cannot reach the incumbent's score.
"""

import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.starts.loitering import add_loitering, endurance_arcs
from covert_cli.solver.starts.neighbours import Neighbours
from covert_cli.solver.starts.restoration import fallback_guesses, meet_min_rates, valid_start
from covert_cli.solver.starts.screening import promising_starts
from covert_cli.solver.starts.slot_search import other_variables, with_fair_variables
from covert_cli.solver.starts.surrogate import with_surrogate_rate
from covert_cli.solver.variables.iterate import Iterate

Progress = Callable[[int, float], None]  # iterations so far over all starts, and the best value

OTHER_VARIABLES = "an earlier plan with other variables"  # the origin of such a start

_FIRST_ITERATIONS = 8  # from the straight lines, before other guesses are screened
# Every other start is near its optimum already, so it begins with little damping. A heavily damped
# first step would gain so little that the start was dropped.
_LIGHT_DAMPING = Memory(damping=0.03)
_SURROGATE_ITERATIONS = 8  # on the surrogate rate, to bring a start to where the true rate rises
_LOOSE_TOLERANCE = 8  # times solver.tolerance; only the final winner needs the full accuracy
_SAME_START = 0.06  # starts this close are one: in units of length, and relative in other values
_STARTS_FACTOR = 3  # more screened starts for a constrained problem at a low SINR
_STARTS_AT_ZERO_RATE = 3  # screened starts that are tried before a rate of 0 is the result
_ROUNDS = 4  # of neighbours, at most
_ROUND_GAIN = 2e-3  # the relative gain for which another round of neighbours is tried


class SolveMonitor:
    """Runs local solves, and keeps the clock and the progress of one call of `solve`."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._began = time.perf_counter()
        self._progress = progress
        self._iterations = 0
        self._best = (-math.inf, math.nan)  # the best score so far, and its objective value

    def clock(self) -> float:
        """The seconds since this monitor was made."""
        return time.perf_counter() - self._began

    def begin(self, problem: Problem, start: Iterate, origin: str) -> LocalSolve:
        """A local solve that has not iterated yet. `origin` says where its start came from."""
        return LocalSolve(problem, [start], [self.clock()], self.clock, origin)

    def converge(
        self,
        solve: LocalSolve,
        target: float = -math.inf,
        max_iterations: int | None = None,
        loose: bool = False,
    ) -> LocalSolve:
        """Iterate until the solve stops, cannot reach the target score, or has `max_iterations`.

        With `loose`, it pauses once two gains in a row are small. It can be continued later.
        """
        while solve.status is None and solve.may_reach(target):
            gains = solve.gains
            if len(gains) == max_iterations:
                break
            if loose and len(gains) > 1 and max(gains[-2:]) < _LOOSE_TOLERANCE * solve.tolerance:
                break
            solve.advance()
            self._iterations += 1
            if self._progress:
                self._best = max(self._best, (solve.best.score, solve.problem.value(solve.best)))
                self._progress(self._iterations, self._best[1])
        return solve


class Multistart:
    """The multistart search of one problem. Call `best` once."""

    def __init__(self, problem: Problem, monitor: SolveMonitor) -> None:
        self.problem = problem
        self.monitor = monitor
        self.straight = with_fair_variables(problem, problem.guess())
        self.surrogate = with_surrogate_rate(problem, self.straight)
        self.neighbours = Neighbours(self.surrogate)
        self.screened_starts = problem.scenario.solver.starts - 1
        self.incumbent: LocalSolve | None = None
        self._starts: list[Iterate] = []
        self._paused: list[LocalSolve] = []

    def best(self) -> LocalSolve | None:
        """The best local solve, or None if no start could be made feasible."""
        self._run(self._first_solves())
        # With minimum rates, a search for those alone comes next, and it tries the fallback.
        if self.incumbent is None and not self.problem.qos_problem:
            self._try_fallback_guesses()
        if self.incumbent is None:
            return None

        for _ in range(_ROUNDS):
            before = self.incumbent.best.score
            guesses = self.neighbours.of(self.incumbent.best, thorough=self.screened_starts > 0)
            self._run(self._begin(guesses, "a neighbour of an earlier plan"))
            if self.screened_starts:
                self._run(self._begin(other_variables(self.incumbent), OTHER_VARIABLES))
            if self.incumbent.best.score <= before * (1 + _ROUND_GAIN):
                break

        finalists = list(dict.fromkeys([self.incumbent, *self._paused]))
        self.incumbent = None
        self._run(finalists, loose=False)
        return self.incumbent

    def _first_solves(self) -> list[LocalSolve]:
        """The local solves from the straight lines and from the screened guesses."""
        problem = self.problem
        straight = add_loitering(problem, self.straight)
        solves = self._begin([straight], "the straight lines", Memory())
        solves += self._begin(endurance_arcs(problem, self.straight), "the arcs of least energy")
        may_be_flat = self.surrogate is not problem or problem.is_system
        if may_be_flat and not any(solve.best.level for solve in solves):
            self.screened_starts = max(self.screened_starts, _STARTS_AT_ZERO_RATE)
        if not self.screened_starts:
            return solves

        known = self.straight
        if solves:
            known = self.monitor.converge(solves[0], max_iterations=_FIRST_ITERATIONS).best
        count = self.screened_starts
        if self.neighbours.constrained and self.neighbours.has_low_sinr(known):
            count *= _STARTS_FACTOR
        for screened in self._problems_to_screen():
            guesses = promising_starts(screened, count, known)
            self.neighbours.tried += guesses
            guesses = [add_loitering(problem, guess) for guess in guesses]
            solves += self._begin(guesses, "a screened guess")
        return solves

    def _problems_to_screen(self) -> list[Problem]:
        """Guesses are screened for any minimum rates, and for the objective if it counts rates."""
        surrogate = self.surrogate
        if not surrogate.qos_problem:
            return [surrogate]
        if surrogate.objective.counts_rates:
            return [surrogate.qos_problem, surrogate]
        return [surrogate.qos_problem]

    def _try_fallback_guesses(self) -> None:
        """Try guesses far from the straight lines, until one can be made feasible."""
        for guess in fallback_guesses(self.problem):
            guess = with_fair_variables(self.problem, add_loitering(self.problem, guess))
            self._run(self._begin([guess], "a fallback guess"))
            if self.incumbent:
                return

    def _begin(
        self, guesses: Iterable[Iterate], origin: str, memory: Memory = _LIGHT_DAMPING
    ) -> list[LocalSolve]:
        """A local solve, not yet run, from each guess that gives a new feasible start."""
        solves = []
        for guess in guesses:
            start = self._feasible_start(guess)
            if start is None or any(self._same_start(start, other) for other in self._starts):
                continue
            self._starts.append(start)
            solve = self.monitor.begin(self.problem, start, origin)
            solve.memory = memory
            solves.append(solve)
        return solves

    def _same_start(self, start: Iterate, other: Iterate) -> bool:
        """Whether two starts are alike. Infeasible guesses are often restored to the same one."""
        if np.abs(start.paths - other.paths).max() >= _SAME_START * start.unit_m:
            return False
        rows = self.problem.powers.controlled_rows
        pairs = (start.power_w[rows], other.power_w[rows]), (start.variables, other.variables)
        return all(np.allclose(*pair, rtol=_SAME_START, atol=0) for pair in pairs)

    def _feasible_start(self, guess: Iterate) -> Iterate | None:
        """A feasible start near the guess. If the rate is flat, the surrogate moves it first."""
        problem, surrogate = self.problem, self.surrogate
        surrogate_start = valid_start(surrogate, guess)
        if surrogate is problem or surrogate_start is None:
            return surrogate_start
        start = problem.with_rates(surrogate_start, reschedule=True)
        has_zero_rate = not start.level or problem.shortfall(start) >= 1
        # A secrecy rate has a useful gradient as soon as it is above 0.
        if has_zero_rate or not problem.network.eavesdropper_links:
            solve = self.monitor.begin(surrogate, surrogate_start, "")
            SolveMonitor().converge(solve, max_iterations=_SURROGATE_ITERATIONS)
            start = problem.with_rates(solve.best, reschedule=True)
        return meet_min_rates(problem, start) if start.violation else start

    def _run(self, solves: list[LocalSolve], *, loose: bool = True) -> None:
        """Run the solves, the best start first, and update the incumbent.

        A solve must win by the tolerance, so that rounding errors never choose the plan.
        """
        for solve in sorted(solves, key=lambda each: -each.best.score):
            target = -math.inf
            if self.incumbent:
                target = self.incumbent.best.score + self.incumbent.tolerance
            self.monitor.converge(solve, target, loose=loose)
            if solve.best.score > target:
                self.incumbent = solve
            if loose and solve.status is None:
                self._paused.append(solve)
