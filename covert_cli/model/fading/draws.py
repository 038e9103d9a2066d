"""What is drawn for each link in each slot: its fading, and whether it has a line of sight."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import i0e

from covert_cli.arrays import Floats
from covert_cli.model.channels import ENVIRONMENTS, Environment
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class Fading:
    """A Rician fading factor on a link's power, with the mean 1. Rayleigh fading has k = 0.

    Everything here is about the factor's logarithm t, in which deep fades are as wide as others.
    """

    k: float  # the Rician K-factor, as a ratio

    @property
    def width(self) -> float:
        """The range of t over which the density changes."""
        return math.sqrt(2 / (self.k + 2))

    def density(self, t: Floats) -> Floats:
        """The probability density of t: a²·exp(−a² − k)·I0(2·a·√k), with a² = (k + 1)·eᵗ."""
        amplitude, direct = math.sqrt(self.k + 1) * np.exp(t / 2), math.sqrt(self.k)
        bessel = i0e(2 * direct * amplitude) if self.k else 1.0
        return np.asarray(amplitude**2 * np.exp(-((amplitude - direct) ** 2)) * bessel)


@lru_cache(maxsize=64)
def support(fading: Fading, tail: float) -> tuple[float, float]:
    """The range of t that leaves out a probability of about `tail` at each end."""
    t, step = np.linspace(-60 * fading.width, 10 * fading.width, 1401, retstep=True)
    mass = fading.density(t) * step
    kept = t[(mass.cumsum() > tail) & (mass[::-1].cumsum()[::-1] > tail)]
    return float(kept[0] - step), float(kept[-1] + step)


@dataclass(frozen=True)
class LineOfSight:
    """A link is in the LoS or the NLoS state. The LoS probability rises with the elevation."""

    environment: Environment

    @property
    def factors(self) -> Floats:
        """The factors on the gain in the LoS state and in the NLoS state."""
        losses_db = self.environment.los_loss_db, self.environment.nlos_loss_db
        return np.array([10 ** (-loss_db / 10) for loss_db in losses_db])

    def mean(self, los_odds: Floats) -> Floats:
        """The mean factor on the gain."""
        los, nlos = self.factors
        return np.asarray((los_odds * los + nlos) / (1 + los_odds))


def factors(los: LineOfSight | None) -> Floats:
    """The factor on the gain in each state, (states,). Without random LoS there is one state."""
    return los.factors if los else np.ones(1)


def state_probabilities(los_odds: Floats) -> Floats:
    """The probability of each of those states, (..., states).

    `los_odds` is (1, ...), or (0, ...) without random LoS.
    """
    if not len(los_odds):
        return np.ones((*los_odds.shape[1:], 1))
    nlos = 1 / (1 + los_odds[0])
    return np.stack([los_odds[0] * nlos, nlos], axis=-1)


def fading_of(scenario: Scenario) -> Fading | None:
    """The fading that the scenario's keys select."""
    keys = scenario.channel
    if keys.fading == "none":
        return None
    return Fading(10 ** (keys.rician_k_db / 10) if keys.fading == "rician" else 0.0)


def line_of_sight_of(scenario: Scenario) -> LineOfSight | None:
    """The random line of sight that the scenario's keys select."""
    keys = scenario.channel
    return LineOfSight(ENVIRONMENTS[keys.environment]) if keys.line_of_sight == "random" else None


def has_random_channel(scenario: Scenario) -> bool:
    """Whether DEPs and rates are means over the channel's draws."""
    return bool(fading_of(scenario) or line_of_sight_of(scenario))
