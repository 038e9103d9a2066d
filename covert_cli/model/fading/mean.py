"""A warden's mean advantage over every draw, and the signal at which that reaches ε.

`los` is (features − 1, points), and `jamming` is (features, jammers, points).
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.draws import LineOfSight, chances, factors
from covert_cli.model.fading.hearing import Hearing
from covert_cli.model.fading.jamming import (
    FINE_STEP,
    SILENT_W,
    STEP,
    Lattice,
    ScenarioConstraint,
    rule_of,
)
from covert_cli.model.roots import Roots, find_roots

_TAIL, _ROUGH_TAIL = 1e-8, 1e-3  # the parts of ε that the two quadratures may neglect
_TERMS_AT_ONCE = 14_000  # points × terms of the integral: it stays in the processor's cache


class MeanAdvantage:
    """One quadrature: the checked one, or a `rough` one on every second node."""

    def __init__(
        self, receiver_links: Hearing, los: LineOfSight | None, epsilon: float, *, rough: bool
    ) -> None:
        self._hearing, self._sight, self._epsilon, self._rough = receiver_links, los, epsilon, rough
        self._logs = np.log(factors(los))
        self._rules: dict[int, ScenarioConstraint] = {}

    def at(self, log_signal: Floats, los: Floats, jamming: Floats) -> Floats:
        """The mean advantage at these mean signals."""
        found = np.empty(len(log_signal))
        for chunk, mean in self._integrals(los, jamming):
            found[chunk] = mean(log_signal[chunk], np.arange(len(found[chunk])))
        return found

    def roots(
        self,
        guess: Floats,
        los: Floats,
        jamming: Floats,
        aim: float,
        tolerance: float,
        epsilon_part: Floats | float = 1.0,
    ) -> Roots:
        """The signals' logarithms at which ln(advantage/ε) is `aim`."""
        found = np.empty((3, len(guess)))
        target = np.broadcast_to(self._epsilon * epsilon_part, guess.shape)
        for chunk, mean in self._integrals(los, jamming):
            found[:, chunk] = self._solve(mean, guess[chunk], target[chunk], aim, tolerance)
        return Roots(*found)

    def steady_roots(self, guess: Floats, jamming_w: Floats, tolerance: float) -> Floats:
        """About the same where nothing is drawn."""

        def advantage(log_signal: Floats, which: Indices) -> Floats:
            return self._hearing.steady(np.exp(log_signal), jamming_w[which])

        return self._solve(
            advantage, guess, np.full(len(guess), self._epsilon), 0, tolerance
        ).estimate

    def _solve(
        self,
        mean: Callable[[Floats, Indices], Floats],
        guess: Floats,
        target: Floats,
        aim: float,
        tolerance: float,
    ) -> Roots:
        def excess(log_signal: Floats, which: Indices) -> Floats:
            return np.asarray(np.log(np.maximum(mean(log_signal, which) / target[which], 1e-9)))

        limits = math.log(SILENT_W), math.log(self._hearing.most_signal_w)
        return find_roots(excess, guess, limits, aim, tolerance)

    def _integrals(
        self, los: Floats, jamming: Floats
    ) -> Iterator[tuple[slice, Callable[[Floats, Indices], Floats]]]:
        _, jammers, points = jamming.shape
        rule = self._rule(jammers)
        count = math.ceil(_TERMS_AT_ONCE / (rule.size * len(self._logs)))
        for first in range(0, points, count):
            chunk = slice(first, first + count)
            yield chunk, self._integral(chances(los[:, chunk]), *rule.nodes(jamming[..., chunk]))

    def _rule(self, jammers: int) -> ScenarioConstraint:
        if jammers not in self._rules:
            fade, rough = self._hearing.fade, self._rough
            step = (FINE_STEP if self._hearing.steep or jammers > 2 else STEP) * (2 if rough else 1)
            tail = self._epsilon * (_ROUGH_TAIL if rough else _TAIL)
            lattice = Lattice(step * (fade.width if fade else 1), tail)
            self._rules[jammers] = rule_of(fade, self._sight, jammers, lattice, rough=rough)
        return self._rules[jammers]

    def _integral(
        self, states: Floats, jamming_w: Floats, weights: Floats
    ) -> Callable[[Floats, Indices], Floats]:
        keys = self._hearing.keys(jamming_w)[:, None]
        weights = states[..., None] * weights[:, None]

        def mean(log_signal: Floats, which: Indices) -> Floats:
            logs = (log_signal[:, None] + self._logs)[..., None]
            terms = self._hearing.advantage(logs, keys[which])
            return np.asarray(np.einsum("psn,psn->p", terms, weights[which]))

        return mean
