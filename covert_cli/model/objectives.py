"""What a plan is for. `means` holds each user's mean rate along its first axis.

Users fall into groups, and a group's *level* is the least of its users' rates over their needs. An
objective is a function of the levels' sum and of the propulsion energy. Its *score* is positive,
and more of it is always better.
"""

from typing import Any

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.scenario.schema import Scenario

# Of the energy: as fine a step in it as 1 bit/s/Hz is in a usual rate.
_ENERGY_RESOLUTION = 0.05


class Objective:
    """The least of the rates over their weights: `min-rate`, and the base of the others."""

    counts_rates, counts_energy = True, False

    def __init__(self, scenario: Scenario) -> None:
        self.duration_s = scenario.flight.duration_s
        self.min_rates: Floats = np.array([user.min_rate_bps_hz for user in scenario.users], float)
        self.rate_weights = self._needs(np.array([user.weight for user in scenario.users], float))
        self.groups: Indices = np.zeros(len(self.rate_weights), int)
        # A user who needs nothing holds no level down.
        self.inverse_weights = (self.rate_weights > 0) / np.maximum(self.rate_weights, TINY)
        self._spared = np.where(self.rate_weights > 0, 0, np.inf)

    def _needs(self, weights: Floats) -> Floats:
        return weights

    @property
    def is_a_sum(self) -> bool:
        """Whether several levels add up, so that a slot is best given to one user."""
        return bool(self.groups.any())

    def ratios(self, means: Floats) -> Floats:
        """Each user's rate over its need."""
        return np.asarray((means.T * self.inverse_weights + self._spared).T)

    def levels(self, means: Floats) -> Floats:
        """(groups, ...)."""
        return np.asarray(self.ratios(means).min(axis=0, keepdims=True))

    def value(self, level: Any, energy_j: Any) -> Any:
        """The `objective_value`, from the levels' sum."""
        return level

    def score(self, level: Any, energy_j: Any) -> Any:
        return self.value(level, energy_j)

    def prices(self, level: Any, energy_j: Any) -> tuple[Any, Any]:
        """What a unit of level adds to the score, and what a joule takes off it."""
        return 1.0, 0.0

    def resolution(self, level: float, energy_j: float) -> float:
        """The score that `solver.tolerance` is a part of: 1 bit/s/Hz, or all if that is less."""
        return float(self.score(min(level, 1 / self.rate_weights.max()), energy_j))


class SumRate(Objective):
    """Each user is a group of its own."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.groups = np.arange(len(self.rate_weights))

    def _needs(self, weights: Floats) -> Floats:
        return 1 / weights

    def levels(self, means: Floats) -> Floats:
        return self.ratios(means)


class EnergyEfficiency(Objective):
    """The worst user's bits for each joule."""

    counts_energy = True

    def value(self, level: Any, energy_j: Any) -> Any:
        return level * self.duration_s / energy_j

    def prices(self, level: Any, energy_j: Any) -> tuple[Any, Any]:
        return self.duration_s / energy_j, self.value(level, energy_j) / energy_j


class LeastEnergy(Objective):
    """The level is worth nothing. It only shares the slots out, in proportion to what is asked."""

    counts_rates, counts_energy = False, True

    def _needs(self, weights: Floats) -> Floats:
        return self.min_rates if self.min_rates.any() else weights

    def value(self, level: Any, energy_j: Any) -> Any:
        return energy_j

    def score(self, level: Any, energy_j: Any) -> Any:
        return 1 / energy_j

    def prices(self, level: Any, energy_j: Any) -> tuple[Any, Any]:
        return 0.0, 1 / energy_j**2

    def resolution(self, level: float, energy_j: float) -> float:
        return _ENERGY_RESOLUTION / energy_j


class QosFeasibility(Objective):
    """How near a plan comes to the least rates. It meets them all at a score of 1."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.min_rates = 0 * self.min_rates

    def _needs(self, weights: Floats) -> Floats:
        return self.min_rates


def objective_of(scenario: Scenario) -> Objective:
    """The one that the scenario names."""
    kinds = {
        "min-rate": Objective,
        "sum-rate": SumRate,
        "energy-efficiency": EnergyEfficiency,
        "least-energy": LeastEnergy,
    }
    return kinds[scenario.objective](scenario)
