"""Guesses near a good plan, to which no small step leads."""

import numpy as np

from covert_cli.solver.constraints.separation import Separation
from covert_cli.solver.problem import Problem
from covert_cli.solver.slopes.loads import Freedom
from covert_cli.solver.slopes.service import Service
from covert_cli.solver.starts.loitering import loitering
from covert_cli.solver.starts.tours import other_tours
from covert_cli.solver.variables.iterate import Iterate

# The landscape is rugged if some user's best rate is at most this many times what a neper of gain
# adds to it: below about 6 bit/s/Hz.
_RUGGED = 4.0
_TRIED = {False: 5, True: 14}  # in a round, smooth or rugged; more find a little more, in more time
_ALIKE = 0.3  # in units: a guess that is nowhere farther from an earlier one leads where that did
_DIGITS = 7  # guesses whose scores agree so far are the same flight, or its mirror image
_LACKING = 4  # a guess that lacks 1% of a least rate ranks this many per cent lower


class Neighbours:
    """It gives no guess twice."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # A rule on a path, or a budget for the sender's power, makes for more local optima.
        self.ruled = (
            any(rule.on_paths for rule in problem.constraints) or 0 in problem.powers.budgets_w
        )
        self.tried: list[Iterate] = []
        self._ranks: set[str] = set()

    def is_rugged(self, at: Iterate) -> bool:
        """Whether the rate answers sharply to the place, as it does at a low SINR."""
        problem = self.problem
        at, still = problem.evaluate(at, reschedule=False), Freedom(1.0, (0,) * len(at.paths))
        service = Service(problem.network, problem.rate, at.positions, at.power_w, still)
        best = service.rates.argmax(axis=-1, keepdims=True)
        return bool(np.take_along_axis(service.rates <= _RUGGED * service.own, best, -1).any())

    def of(self, at: Iterate, *, searching: bool) -> list[Iterate]:
        """The best new guesses that pass a disc on its other side, or make another tour.

        Even a single start tries both sides of the jammer: the straight lines often leave it open.
        """
        problem = self.problem
        movable = [node for node, kind in enumerate(problem.paths) if kind.ground != "fixed"]
        constraints = (
            rule for rule in problem.constraints if searching or isinstance(rule, Separation)
        )
        guesses = [guess for rule in constraints for guess in rule.alternatives(at, movable)]
        if not (searching or guesses):
            return []
        rugged = self.is_rugged(at)
        if searching and (self.ruled or problem.access.is_tdma or rugged):
            guesses += other_tours(problem, at)
        flown = filter(self._is_new, (problem.project(loitering(problem, g)) for g in guesses))
        ranked = {self._rank(guess): guess for guess in map(problem.evaluate, flown)}
        keys = sorted(ranked.keys() - self._ranks, key=float, reverse=True)
        chosen: list[Iterate] = []
        for key in keys:
            if len(chosen) < _TRIED[rugged] and self._is_new(ranked[key]):
                chosen.append(ranked[key])
                self.tried.append(ranked[key])
                self._ranks.add(key)
        return chosen

    def _rank(self, guess: Iterate) -> str:
        return f"{guess.score * (1 - self.problem.shortfall(guess)) ** _LACKING:.{_DIGITS}g}"

    def _is_new(self, guess: Iterate) -> bool:
        apart = (np.abs(guess.paths - each.paths).max() for each in self.tried)
        return bool(min(apart, default=np.inf) > _ALIKE * guess.unit_m)
