"""The objectives. `average_rates` holds each user's average rate along its first axis.

All four have one form, so that the solver treats them alike. The users fall into groups. A group's
*level* is the minimum of its users' average rates, each divided by that user's rate weight. The
objective is a function of the sum of the levels and of the propulsion energy. Its *score* is a
positive version of it for which more is always better.

The arguments `level` (that sum) and `energy_j` are numbers, or arrays that broadcast.
"""

from typing import Any

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.scenario.schema import Scenario

# This part of the energy counts like 1 bit/s/Hz of a usual rate, in the stopping test.
_ENERGY_RESOLUTION = 0.05


class Objective:
    """`min-rate`, the paper's objective (eq. 20a): min R_k / w_k. All users are one group."""

    counts_rates = True
    counts_energy = False

    def __init__(self, scenario: Scenario) -> None:
        self.duration_s = scenario.flight.duration_s
        self.min_rates: Floats = np.array([user.min_rate_bps_hz for user in scenario.users], float)
        weights = np.array([user.weight for user in scenario.users], float)
        self.rate_weights = self._rate_weights(weights)
        self.groups: Indices = np.zeros(len(weights), int)  # each user's group
        # A user with the weight 0 never sets a level.
        has_weight = self.rate_weights > 0
        self.inverse_weights = np.where(has_weight, 1 / np.maximum(self.rate_weights, TINY), 0.0)
        self._offsets = np.where(has_weight, 0, np.inf)

    def _rate_weights(self, weights: Floats) -> Floats:
        """What each user's rate is divided by, given the scenario's weights."""
        return weights

    @property
    def is_a_sum(self) -> bool:
        """Whether several levels add up, so that a slot is best given to one user."""
        return bool(self.groups.any())

    def ratios(self, average_rates: Floats) -> Floats:
        """Each user's average rate over its rate weight, (users, ...)."""
        return np.asarray((average_rates.T * self.inverse_weights + self._offsets).T)

    def levels(self, average_rates: Floats) -> Floats:
        """Each group's level, (groups, ...)."""
        return np.asarray(self.ratios(average_rates).min(axis=0, keepdims=True))

    def value(self, level: Any, energy_j: Any) -> Any:
        """The plan's `objective_value`."""
        return level

    def score(self, level: Any, energy_j: Any) -> Any:
        """The value that the solver maximises."""
        return self.value(level, energy_j)

    def prices(self, level: Any, energy_j: Any) -> tuple[Any, Any]:
        """The derivatives ∂score/∂level and −∂score/∂energy."""
        return 1.0, 0.0

    def resolution(self, level: float, energy_j: float) -> float:
        """The unit of `solver.tolerance`: the score of 1 bit/s/Hz, or the whole score if less."""
        return float(self.score(min(level, 1 / self.rate_weights.max()), energy_j))


class SumRate(Objective):
    """`sum-rate`: Σ w_k·R_k. Each user is a group of its own."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.groups = np.arange(len(self.rate_weights))

    def _rate_weights(self, weights: Floats) -> Floats:
        return 1 / weights

    def levels(self, average_rates: Floats) -> Floats:
        return self.ratios(average_rates)


class EnergyEfficiency(Objective):
    """`energy-efficiency`: (min R_k / w_k) × duration / energy, in bit/Hz/J."""

    counts_energy = True

    def value(self, level: Any, energy_j: Any) -> Any:
        return level * self.duration_s / energy_j

    def prices(self, level: Any, energy_j: Any) -> tuple[Any, Any]:
        return self.duration_s / energy_j, self.value(level, energy_j) / energy_j


class LeastEnergy(Objective):
    """`least-energy`: the propulsion energy, which is minimised.

    The level does not count. It only shares the slots out, in proportion to the minimum rates.
    """

    counts_rates = False
    counts_energy = True

    def _rate_weights(self, weights: Floats) -> Floats:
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
    """min R_k / (user k's minimum rate). A plan meets all the minimum rates at a score of 1."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.min_rates = np.zeros_like(self.min_rates)  # They are the objective, not constraints.

    def _rate_weights(self, weights: Floats) -> Floats:
        return self.min_rates


def objective_of(scenario: Scenario) -> Objective:
    """The objective that the scenario names."""
    kinds = {
        "min-rate": Objective,
        "sum-rate": SumRate,
        "energy-efficiency": EnergyEfficiency,
        "least-energy": LeastEnergy,
    }
    return kinds[scenario.objective](scenario)
