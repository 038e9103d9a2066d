"""Quadrature rules for the sum of the jamming that a warden hears.

A rule takes the jammers' states (features, jammers, points). It gives powers and their weights,
each (points, nodes), whose weighted sum of a function is its mean over the jammers' draws.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.chance.draws import Fade, Sight, chances, factors, span

SILENT_W = 1e-200  # stands in for no power, wherever its logarithm is taken
FINEST_STEP = 0.135  # of the fade's width: every lattice's step is a multiple of this
_RANK = 1e-13  # singular values below this part of the largest are rounding


class Lattice(NamedTuple):
    """Powers whose logarithms are multiples of `step`, with a chance `tail` beyond each end."""

    step: float
    tail: float


class Rule(ABC):
    """The jamming's distribution, on `size` nodes."""

    size: int

    @abstractmethod
    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        """The powers in watts, and their weights."""


class Outcomes(Rule):
    """Without fading: every way in which the jammers can be clear or blocked. It is exact."""

    def __init__(self, sight: Sight | None, jammers: int) -> None:
        self._factors = factors(sight)
        self.size = len(self._factors) ** jammers

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        points = jamming.shape[-1]
        powers_w, weights = np.zeros((points, 1)), np.ones((points, 1))
        for own_w, chance in zip(jamming[0], chances(jamming[1:]), strict=True):
            states_w = own_w[:, None] * self._factors
            powers_w = (states_w[..., None] + powers_w[:, None]).reshape(points, -1)
            weights = (chance[..., None] * weights[:, None]).reshape(points, -1)
        return powers_w, weights


class Trapezoid(Rule):
    """One jammer that fades. On a smooth density, the error falls as exp(−1/step)."""

    def __init__(self, fade: Fade, sight: Sight | None, lattice: Lattice) -> None:
        self._fade, self._step, self._logs = fade, lattice.step, np.log(factors(sight))
        low, high = span(fade, lattice.tail)
        windows = [_steps(low + log, high + log, lattice.step) for log in self._logs]
        self._offsets = np.unique(np.concatenate(windows))
        self.size = len(self._offsets)

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        mean_w = np.maximum(jamming[0, 0], SILENT_W)
        anchor = _anchor(mean_w, self._step)
        fades = (anchor - np.log(mean_w))[:, None] + self._offsets
        densities = self._fade.density(fades[..., None] - self._logs)
        weights = np.einsum("pns,ps->pn", densities, chances(jamming[1:, 0]))
        weights /= weights.sum(axis=1, keepdims=True)
        return np.exp(anchor)[:, None] * np.exp(self._offsets), weights


class Transform(Rule):
    """Several jammers under Rayleigh fading, whose sum has a product for its Laplace transform.

    The weights are those that give this transform, at as many arguments as there are nodes. So the
    work grows only in proportion to the jammers.
    """

    def __init__(self, fade: Fade, sight: Sight | None, lattice: Lattice) -> None:
        self._step, self._factors = lattice.step, factors(sight)
        low, high = span(fade, lattice.tail) + np.log(self._factors[[-1, 0]])
        self._powers = np.exp(_steps(low, high, lattice.step))
        self._arguments = np.exp(-_steps(low - 1, high + 2, lattice.step))
        left, values, right = np.linalg.svd(np.exp(-np.outer(self._powers, self._arguments)))
        rank = (values > _RANK * values[0]).sum()
        # Multiplied out, these two would turn rounding into errors that the transform can see.
        self._inverse = right[:rank].T / values[:rank], left[:, :rank].T
        self.size = len(self._powers)

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        unit_w = np.exp(_anchor(np.maximum(jamming[0].sum(axis=0), SILENT_W), self._step))
        transform = np.ones((len(unit_w), len(self._arguments)))
        for own_w, chance in zip(jamming[0], chances(jamming[1:]), strict=True):
            scaled = (own_w / unit_w)[:, None] * self._arguments
            states = zip(self._factors, chance.T[..., None], strict=True)
            transform *= sum(part / (1 + factor * scaled) for factor, part in states)
        return unit_w[:, None] * self._powers, transform @ self._inverse[0] @ self._inverse[1]


def rule_of(fade: Fade | None, sight: Sight | None, jammers: int, lattice: Lattice) -> Rule:
    """The rule for that many jammers."""
    if not (fade and jammers):
        return Outcomes(sight, jammers)
    if jammers > 1 and fade.k:
        raise ValueError("Rician fading takes one jammer")
    return (Transform if jammers > 1 else Trapezoid)(fade, sight, lattice)


def _anchor(power_w: Floats, step: float) -> Floats:
    """The lattice's nearest logarithm."""
    return np.asarray(step * np.rint(np.log(power_w) / step))


def _steps(low: float, high: float, step: float) -> Floats:
    """Offsets from an anchor that cover this range round any power that has that anchor."""
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)
