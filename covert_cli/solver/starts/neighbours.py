"""Neighbours of a good plan: guesses that differ from it in a way that no small step reaches."""

import numpy as np

from covert_cli.solver.constraints.separation import Separation
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts.loitering import add_loitering, other_loitering
from covert_cli.solver.starts.tours import other_jammer_routes, other_tours
from covert_cli.solver.variables.iterate import Iterate

_LOW_RATE = 5.7  # bit/s/Hz: below this, a neper of gain adds over a quarter to Shannon's rate
_PER_ROUND, _PER_ROUND_AT_LOW_SINR = 5, 14  # neighbours; more find a little more, in more time
_SAME_GUESS = 0.3  # in units of length: guesses this close lead to the same local optimum
_DIGITS = 7  # guesses whose scores agree in this many digits are the same, or mirror images
_SHORTFALL_POWER = 4  # a guess that misses a minimum rate by 1% ranks this many per cent lower


class Neighbours:
    """Makes the neighbours of one problem's plans, and never gives the same guess twice."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # Constraints on the paths, or a budget for the source's power, add local optima.
        on_paths = any(constraint.on_paths for constraint in problem.constraints)
        self.constrained = on_paths or 0 in problem.powers.budgets_w
        self.tried: list[Iterate] = []
        self._tried_merits: set[float] = set()

    def has_low_sinr(self, plan: Iterate) -> bool:
        """Whether some user's SINR is low even in its best slot.

        The rate then depends strongly on the positions, and there are many local optima.
        """
        rates = self.problem.rates(self.problem.evaluate(plan, reschedule=False))
        return bool(rates.max(axis=1).min() <= _LOW_RATE)

    def of(self, plan: Iterate, *, thorough: bool) -> list[Iterate]:
        """The best new guesses that pass an obstacle on its other side, or fly another route.

        Unless `thorough`, it only passes another UAV on the other side. Even a single start needs
        that, because the straight lines often leave the side undecided.
        """
        problem = self.problem
        movable = [node for node, path in enumerate(problem.paths) if path.ground != "fixed"]
        guesses: list[Iterate] = []
        for constraint in problem.constraints:
            if thorough or isinstance(constraint, Separation):
                guesses += constraint.alternatives(plan, movable)
        if not (thorough or guesses):
            return []
        low_sinr = self.has_low_sinr(plan)
        if thorough and (self.constrained or problem.access.is_tdma or low_sinr):
            guesses += other_tours(problem, plan)
        if thorough and self.constrained and low_sinr:
            guesses += other_jammer_routes(problem, plan)
        guesses = self._best_new(guesses, _PER_ROUND_AT_LOW_SINR if low_sinr else _PER_ROUND)
        if thorough:
            guesses += other_loitering(problem, plan)
        return guesses

    def _best_new(self, guesses: list[Iterate], count: int) -> list[Iterate]:
        """Evaluate the guesses, and keep the best `count` that are unlike all earlier ones."""
        problem = self.problem
        by_merit: dict[float, Iterate] = {}
        for guess in guesses:
            flyable = problem.project(add_loitering(problem, guess))
            if self._is_new(flyable):
                evaluated = problem.evaluate(flyable)
                by_merit[self._merit(evaluated)] = evaluated

        chosen: list[Iterate] = []
        for merit in sorted(by_merit.keys() - self._tried_merits, reverse=True):
            guess = by_merit[merit]
            if len(chosen) < count and self._is_new(guess):
                chosen.append(guess)
                self.tried.append(guess)
                self._tried_merits.add(merit)
        return chosen

    def _merit(self, guess: Iterate) -> float:
        """The guess's score, lowered if it misses a minimum rate, and rounded."""
        merit = guess.score * (1 - self.problem.shortfall(guess)) ** _SHORTFALL_POWER
        return float(f"{merit:.{_DIGITS}g}")

    def _is_new(self, guess: Iterate) -> bool:
        """Whether the guess's paths differ from those of every guess that was tried."""
        limit_m = _SAME_GUESS * guess.unit_m
        return all(np.abs(guess.paths - other.paths).max() > limit_m for other in self.tried)
