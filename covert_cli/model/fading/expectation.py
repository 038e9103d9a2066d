"""A warden's mean advantage over all the draws, and the signal at which it reaches ε.

The mean is a sum over the signal's LoS states and over the nodes of a quadrature rule for the
jamming. `los` is (features − 1, points), and `jamming` is (features, jammers, points).
"""

import math
from collections.abc import Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.advantage import Advantage
from covert_cli.model.fading.draws import LineOfSight, factors, state_probabilities
from covert_cli.model.fading.jamming import (
    FINE_STEP,
    SILENT_W,
    STEP,
    Lattice,
    Quadrature,
    quadrature_for,
)
from covert_cli.model.roots import Function, Roots, find_roots

_TAIL, _ROUGH_TAIL = 1e-8, 1e-3  # the parts of ε that the two quadratures may neglect
_TERMS_AT_ONCE = 30_000  # points × terms of the sum; this many stay in the processor's cache


class MeanAdvantage:
    """The mean by one quadrature: the accurate one, or a `rough` one with half the nodes."""

    def __init__(
        self, advantage: Advantage, los: LineOfSight | None, epsilon: float, *, rough: bool
    ) -> None:
        self._advantage, self._los, self._epsilon, self._rough = advantage, los, epsilon, rough
        self._log_factors = np.log(factors(los))
        self._quadratures: dict[int, Quadrature] = {}  # by the number of jammers

    def at(self, log_signal: Floats, los: Floats, jamming: Floats) -> Floats:
        """The mean advantage at the logarithms of these mean signals, (points,)."""
        found = np.empty(len(log_signal))
        for block, mean in self._means(los, jamming):
            found[block] = mean(log_signal[block], np.arange(len(found[block])))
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
        """The logarithms of the signals at which ln(advantage / that part of ε) is `aim`."""
        found = np.empty((3, len(guess)))
        target = np.broadcast_to(self._epsilon * epsilon_part, guess.shape)
        for block, mean in self._means(los, jamming):
            found[:, block] = self._solve(mean, guess[block], target[block], aim, tolerance)
        return Roots(*found)

    def deterministic_roots(self, guess: Floats, jamming_w: Floats, tolerance: float) -> Floats:
        """Estimates of the same roots, at the whole of ε, for a channel without random draws."""

        def advantage(log_signal: Floats, which: Indices) -> Floats:
            return self._advantage.without_fading(np.exp(log_signal), jamming_w[which])

        target = np.full(len(guess), self._epsilon)
        return self._solve(advantage, guess, target, 0, tolerance).estimate

    def _solve(
        self, mean: Function, guess: Floats, target: Floats, aim: float, tolerance: float
    ) -> Roots:
        def excess(log_signal: Floats, which: Indices) -> Floats:
            return np.asarray(np.log(np.maximum(mean(log_signal, which) / target[which], 1e-9)))

        limits = math.log(SILENT_W), math.log(self._advantage.peak_signal_w)
        return find_roots(excess, guess, limits, aim, tolerance)

    def _means(self, los: Floats, jamming: Floats) -> Iterator[tuple[slice, Function]]:
        """For each block of the points, its mean advantage as a function of the signal."""
        _, jammers, points = jamming.shape
        quadrature = self._quadrature(jammers)
        count = math.ceil(_TERMS_AT_ONCE / (quadrature.size * len(self._log_factors)))
        for first in range(0, points, count):
            block = slice(first, first + count)
            jamming_w, weights = quadrature.nodes(jamming[..., block])
            yield block, self._mean(state_probabilities(los[:, block]), jamming_w, weights)

    def _quadrature(self, jammers: int) -> Quadrature:
        if jammers not in self._quadratures:
            fading = self._advantage.fading
            step = FINE_STEP if self._advantage.may_be_steep or jammers > 2 else STEP
            tail = _TAIL
            if self._rough:
                step, tail = 2 * step, _ROUGH_TAIL
            lattice = Lattice(step * (fading.width if fading else 1), self._epsilon * tail)
            self._quadratures[jammers] = quadrature_for(
                fading, self._los, jammers, lattice, rough=self._rough
            )
        return self._quadratures[jammers]

    def _mean(self, probabilities: Floats, jamming_w: Floats, weights: Floats) -> Function:
        """The probabilities are (points, states), and the other two are (points, nodes)."""
        keys = self._advantage.jamming_keys(jamming_w)[:, None]
        weights = probabilities[..., None] * weights[:, None]

        def mean(log_signal: Floats, which: Indices) -> Floats:
            in_each_state = (log_signal[:, None] + self._log_factors)[..., None]
            terms = self._advantage.averaged(in_each_state, keys[which])
            return np.asarray(np.einsum("psn,psn->p", terms, weights[which]))

        return mean
