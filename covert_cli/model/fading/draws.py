"""What is drawn for each link in each slot: its fade, and whether it is clear."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import i0e

from covert_cli.arrays import Floats
from covert_cli.model.channels import ENVIRONMENTS, Environment
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class Fade:
    """A Rician factor on a link's power, of mean 1. Rayleigh's has k = 0.

    Everything here is of its logarithm t, in which deep fades are as wide as ordinary ones.
    """

    k: float

    @property
    def width(self) -> float:
        """The span of t over which the density changes."""
        return math.sqrt(2 / (self.k + 2))

    def density(self, t: Floats) -> Floats:
        """The probability density of t."""
        size, steady = math.sqrt(self.k + 1) * np.exp(t / 2), math.sqrt(self.k)
        bessel = i0e(2 * steady * size) if self.k else 1.0
        return np.asarray(size**2 * np.exp(-((size - steady) ** 2)) * bessel)


@lru_cache(maxsize=64)
def span(fade: Fade, tail: float) -> tuple[float, float]:
    """The values of t below and above which lies a chance of about `tail` each."""
    t, step = np.linspace(-60 * fade.width, 10 * fade.width, 1401, retstep=True)
    mass = fade.density(t) * step
    kept = t[(mass.cumsum() > tail) & (mass[::-1].cumsum()[::-1] > tail)]
    return float(kept[0] - step), float(kept[-1] + step)


@dataclass(frozen=True)
class LineOfSight:
    """A link is clear or blocked, by a chance that rises with its elevation."""

    terrain: Environment

    @property
    def factors(self) -> Floats:
        """The further gain of a clear link, and of a blocked one."""
        return np.array(
            [10 ** (-self.terrain.clear_db / 10), 10 ** (-self.terrain.blocked_db / 10)]
        )

    def los_odds(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The chance that a link is clear, over the chance that it is blocked."""
        return self.terrain.los_odds(ground_m, height_m)

    def mean(self, los_odds: Floats) -> Floats:
        """The mean further gain."""
        clear, blocked = self.factors
        return np.asarray((los_odds * clear + blocked) / (1 + los_odds))


def factors(los: LineOfSight | None) -> Floats:
    """The further gain in each state that a link can be in."""
    return los.factors if los else np.ones(1)


def chances(features: Floats) -> Floats:
    """The chance of each of those states, on a last axis. The first holds the odds, or nothing."""
    if not len(features):
        return np.ones((*features.shape[1:], 1))
    blocked = 1 / (1 + features[0])
    return np.stack([features[0] * blocked, blocked], axis=-1)


def fade_of(scenario: Scenario) -> Fade | None:
    """The fading that the scenario's keys select."""
    keys = scenario.channel
    if keys.fading == "none":
        return None
    return Fade(10 ** (keys.rician_k_db / 10) if keys.fading == "rician" else 0.0)


def line_of_sight_of(scenario: Scenario) -> LineOfSight | None:
    """The random line of sight that the scenario's keys select."""
    keys = scenario.channel
    return LineOfSight(ENVIRONMENTS[keys.environment]) if keys.line_of_sight == "random" else None


def has_random_channel(scenario: Scenario) -> bool:
    """Whether DEPs and rates are means over the channel's draws."""
    return bool(fade_of(scenario) or line_of_sight_of(scenario))
