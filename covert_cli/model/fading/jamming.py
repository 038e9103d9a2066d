"""Quadrature rules for the total jamming that a warden receives.

A rule takes the jammers' states, (features, jammers, points). It gives powers and their weights,
each (points, nodes). The weighted sum of a function of those powers is that function's mean over
the jammers' draws.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fading.draws import Fading, LineOfSight, factors, state_probabilities, support
from covert_cli.model.fading.smoothing import NODES, TERMS, TO_COEFFICIENTS

SILENT_W = 1e-200  # replaces a power of 0 wherever its logarithm is taken
# The step of an accurate lattice, in widths of the fading. Its error is about 1e-8·ε. The finer one
# serves a custom detector, which may be steep, and the sum of many jammers, which varies less.
STEP, FINE_STEP = 0.4, 0.27
_FEW_JAMMERS = 4  # Up to this many, the LoS outcomes are no more than a lattice's nodes.
_RANK = 1e-13  # Singular values below this part of the largest are rounding.


class Lattice(NamedTuple):
    """Powers whose logarithms are the multiples of a step."""

    step: float  # in nepers
    tail: float  # the probability that is left out beyond each end


class Quadrature(ABC):
    """The distribution of the total jamming, on `size` nodes."""

    size: int

    @abstractmethod
    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        """The powers in watts, and their weights."""


class Enumeration(Quadrature):
    """Without fading: every combination of the jammers' LoS and NLoS states. It is exact."""

    def __init__(self, los: LineOfSight | None, jammers: int) -> None:
        self._factors = factors(los)
        self.size = len(self._factors) ** jammers

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        points = jamming.shape[-1]
        powers_w, weights = np.zeros((points, 1)), np.ones((points, 1))
        for mean_w, probabilities in zip(jamming[0], state_probabilities(jamming[1:]), strict=True):
            states_w = mean_w[:, None] * self._factors
            powers_w = (states_w[..., None] + powers_w[:, None]).reshape(points, -1)
            weights = (probabilities[..., None] * weights[:, None]).reshape(points, -1)
        return powers_w, weights


class Trapezoid(Quadrature):
    """One jammer that fades. On a smooth density, the rule's error falls as exp(−1/step)."""

    def __init__(self, fading: Fading, los: LineOfSight | None, lattice: Lattice) -> None:
        self._step = lattice.step
        log_factors = np.log(factors(los))
        low, high = support(fading, lattice.tail)
        of_each_state = [_offsets(low + shift, high + shift, self._step) for shift in log_factors]
        offsets = np.unique(np.concatenate(of_each_state))
        self._powers, self.size = np.exp(offsets), len(offsets)
        # The weights are polynomials in how far the mean power lies from its anchor. These are
        # their coefficients, (states × terms, nodes).
        log_fading = offsets - log_factors[:, None, None] - self._step * (NODES[:, None] - 0.5)
        coefficients = TO_COEFFICIENTS @ fading.density(log_fading) * self._step
        self._coefficients = coefficients.reshape(-1, self.size)

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        mean_w = np.maximum(jamming[0, 0], SILENT_W)
        anchor = _anchor(mean_w, self._step)
        monomials = np.vander((np.log(mean_w) - anchor) / self._step + 0.5, TERMS, increasing=True)
        terms = state_probabilities(jamming[1:, 0])[..., None] * monomials[:, None]
        weights = terms.reshape(len(terms), -1) @ self._coefficients
        return np.exp(anchor)[:, None] * self._powers, weights


class LaplaceMatching(Quadrature):
    """Several jammers. The Laplace transform of their sum is the product of their transforms.

    The weights are those that reproduce this transform, at about as many arguments as there are
    nodes. So the work grows only in proportion to the jammers. Without fading it is good to 1%.
    """

    def __init__(self, fading: Fading | None, los: LineOfSight | None, lattice: Lattice) -> None:
        self._fading, self._step, self._factors = fading, lattice.step, factors(los)
        ends = support(fading, lattice.tail) if fading else (-1, 1)
        low, high = ends + np.log(self._factors[[-1, 0]])
        self._powers = np.exp(_offsets(low, high, lattice.step))
        self._arguments = np.exp(-_offsets(low - 1, high + 2, lattice.step))
        left, values, right = np.linalg.svd(np.exp(-np.outer(self._powers, self._arguments)))
        rank = (values > _RANK * values[0]).sum()
        # The two factors of the pseudo-inverse. Their product would magnify rounding too much.
        self._inverse = right[:rank].T / values[:rank], left[:, :rank].T
        self.size = len(self._powers)

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        unit_w = np.exp(_anchor(np.maximum(jamming[0].sum(axis=0), SILENT_W), self._step))
        arguments = self._arguments[:, None] / unit_w
        transform = laplace(self._fading, self._factors, jamming, arguments).T
        return unit_w[:, None] * self._powers, transform @ self._inverse[0] @ self._inverse[1]


def laplace(
    fading: Fading | None, state_factors: Floats, jamming: Floats, arguments: Floats
) -> Floats:
    """The Laplace transform E[exp(−s·J)] of the total jamming J, at the arguments s, (..., points).

    Rician fading is left out of it, because that fading is allowed with one jammer only.
    """
    rayleigh = fading is not None and fading.k == 0
    transform = np.ones(arguments.shape)
    for mean_w, probabilities in zip(jamming[0], state_probabilities(jamming[1:]), strict=True):
        terms = []
        for factor, probability in zip(state_factors, probabilities.T, strict=True):
            exponent = factor * mean_w * arguments
            if rayleigh:
                terms.append(probability / (1 + exponent))
            else:  # The floor avoids slow subnormal numbers.
                terms.append(probability * np.exp(np.maximum(-exponent, -60)))
        transform *= sum(terms[1:], terms[0])
    return transform


def quadrature_for(
    fading: Fading | None, los: LineOfSight | None, jammers: int, lattice: Lattice, *, rough: bool
) -> Quadrature:
    """The rule for that many jammers."""
    if fading and jammers == 1:
        return Trapezoid(fading, los, lattice)
    if fading and jammers and fading.k:
        raise ValueError("Rician fading takes one jammer")
    if (fading and jammers) or (rough and jammers > _FEW_JAMMERS):
        return LaplaceMatching(fading, los, lattice)
    return Enumeration(los, jammers)


def _anchor(power_w: Floats, step: float) -> Floats:
    """The logarithm of the lattice's nearest power."""
    return np.asarray(step * np.rint(np.log(power_w) / step))


def _offsets(low: float, high: float, step: float) -> Floats:
    """The multiples of the step that cover this range of logarithms around an anchor."""
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)
