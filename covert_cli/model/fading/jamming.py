"""Quadrature rules for the sum of the jamming that a warden hears.

A rule takes the jammers' states (features, jammers, points). It gives powers and their weights,
each (points, nodes), whose weighted sum of a function is its mean over the jammers' draws.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fading.draws import Fade, LineOfSight, chances, factors, span
from covert_cli.model.fading.smoothing import NODES, TERMS, TO_POWERS

SILENT_W = 1e-200  # stands in for no power, wherever its logarithm is taken
# A checked lattice's step, in widths of the fade: its error is about 1e-8·ε. The finer one serves
# a user's detector, which may be steep, and the sum of many jammers, which is narrower than each.
STEP, FINE_STEP = 0.4, 0.27
_FEW_JAMMERS = 4  # whose outcomes are no more than a lattice's nodes
_RANK = 1e-13  # singular values below this part of the largest are rounding


class Lattice(NamedTuple):
    """Powers whose logarithms are multiples of `step`, with a chance `tail` beyond each end."""

    step: float
    tail: float


class ScenarioConstraint(ABC):
    """The jamming's distribution, on `size` nodes."""

    size: int

    @abstractmethod
    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        """The powers in watts, and their weights."""


class Outcomes(ScenarioConstraint):
    """Without fading: every way in which the jammers can be clear or blocked. It is exact."""

    def __init__(self, los: LineOfSight | None, jammers: int) -> None:
        self._factors = factors(los)
        self.size = len(self._factors) ** jammers

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        points = jamming.shape[-1]
        powers_w, weights = np.zeros((points, 1)), np.ones((points, 1))
        for own_w, chance in zip(jamming[0], chances(jamming[1:]), strict=True):
            states_w = own_w[:, None] * self._factors
            powers_w = (states_w[..., None] + powers_w[:, None]).reshape(points, -1)
            weights = (chance[..., None] * weights[:, None]).reshape(points, -1)
        return powers_w, weights


class Trapezoid(ScenarioConstraint):
    """One jammer that fades. On a smooth density, the error falls as exp(−1/step)."""

    def __init__(self, fade: Fade, los: LineOfSight | None, lattice: Lattice) -> None:
        self._step, logs = lattice.step, np.log(factors(los))
        low, high = span(fade, lattice.tail)
        offsets = np.unique(
            np.concatenate([_steps(low + at, high + at, self._step) for at in logs])
        )
        self._powers, self.size = np.exp(offsets), len(offsets)
        # The weights are smooth in how far the mean lies from its anchor: (states × powers, nodes).
        fades = offsets - logs[:, None, None] - self._step * (NODES[:, None] - 0.5)
        self._weights = (TO_POWERS @ fade.density(fades) * self._step).reshape(-1, self.size)

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        mean_w = np.maximum(jamming[0, 0], SILENT_W)
        anchor = _anchor(mean_w, self._step)
        powers = np.vander((np.log(mean_w) - anchor) / self._step + 0.5, TERMS, increasing=True)
        terms = chances(jamming[1:, 0])[..., None] * powers[:, None]
        return np.exp(anchor)[:, None] * self._powers, terms.reshape(len(terms), -1) @ self._weights


class Transform(ScenarioConstraint):
    """Several jammers, whose sum has the product of their Laplace transforms for its own.

    The weights are those that give this transform, at as many arguments as there are nodes. So the
    work grows only in proportion to the jammers. Without fading, it is good to about 1%.
    """

    def __init__(self, fade: Fade | None, los: LineOfSight | None, lattice: Lattice) -> None:
        self._fade, self._step, self._factors = fade, lattice.step, factors(los)
        ends = span(fade, lattice.tail) if fade else (-1, 1)
        low, high = ends + np.log(self._factors[[-1, 0]])
        self._powers = np.exp(_steps(low, high, lattice.step))
        self._arguments = np.exp(-_steps(low - 1, high + 2, lattice.step))
        left, values, right = np.linalg.svd(np.exp(-np.outer(self._powers, self._arguments)))
        rank = (values > _RANK * values[0]).sum()
        # Multiplied out, these two would turn rounding into errors that the transform can see.
        self._inverse = right[:rank].T / values[:rank], left[:, :rank].T
        self.size = len(self._powers)

    def nodes(self, jamming: Floats) -> tuple[Floats, Floats]:
        unit_w = np.exp(_anchor(np.maximum(jamming[0].sum(axis=0), SILENT_W), self._step))
        arguments = self._arguments[:, None] / unit_w
        transform = laplace(self._fade, self._factors, jamming, arguments).T
        return unit_w[:, None] * self._powers, transform @ self._inverse[0] @ self._inverse[1]


def laplace(fade: Fade | None, gains: Floats, jamming: Floats, arguments: Floats) -> Floats:
    """The mean of exp(−argument × the sum), at (..., points) arguments.

    `gains` are those of a link's states. A Rician fade is left out, for it goes with one jammer.
    """
    transform = np.ones(arguments.shape)
    for own_w, chance in zip(jamming[0], chances(jamming[1:]), strict=True):
        states = zip(gains[:, None] * own_w, chance.T, strict=True)
        if fade and not fade.k:
            first, *rest = (part / (1 + power_w * arguments) for power_w, part in states)
        else:
            first, *rest = (
                part * np.exp(np.maximum(-power_w * arguments, -60)) for power_w, part in states
            )
        transform *= sum(rest, first)
    return transform


def rule_of(
    fade: Fade | None, los: LineOfSight | None, jammers: int, lattice: Lattice, *, rough: bool
) -> ScenarioConstraint:
    """The rule for that many jammers."""
    if fade and jammers == 1:
        return Trapezoid(fade, los, lattice)
    if fade and jammers and fade.k:
        raise ValueError("Rician fading takes one jammer")
    if (fade and jammers) or (rough and jammers > _FEW_JAMMERS):
        return Transform(fade, los, lattice)
    return Outcomes(los, jammers)


def _anchor(power_w: Floats, step: float) -> Floats:
    """The lattice's nearest logarithm."""
    return np.asarray(step * np.rint(np.log(power_w) / step))


def _steps(low: float, high: float, step: float) -> Floats:
    """Offsets from an anchor that cover this range round any power that has that anchor."""
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)
