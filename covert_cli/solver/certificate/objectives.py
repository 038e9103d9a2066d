"""Bounds on each objective by a weighted sum of the users' average rates, λ·R, less a constant."""

import math

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model import propulsion, reach
from covert_cli.model.fleet import fleet
from covert_cli.scenario.schema import Scenario

_ENERGY_ROUNDING = 1e-7  # a plan's steps may exceed their limit by a little
_GUESS_EXPONENT = 8  # a user whose R/w is 10% above the lowest gets half the first λ
_MIN_RATE_RATIO = 1e-6  # in a first guess, no rate counts as less than this part of the highest


class MinRateBound:
    """min(R/w) ≤ λ·R for any λ ≥ 0 with λ·w = 1, where w holds the users' weights.

    The users' minimum rates are dropped. All arrays have shape (users,).
    """

    def __init__(self, scenario: Scenario) -> None:
        self.user_weights = np.array([user.weight for user in scenario.users], float)
        self.min_rates = np.zeros(len(self.user_weights))  # those that the bound takes in
        self.equality = self.user_weights  # λ times this vector must not change

    def valid(self, weights: Floats) -> Floats:
        """A valid λ that is close to these weights."""
        return np.asarray(weights / (weights @ self.user_weights))

    def first_guess(self, rates: Floats, *, tdma: bool) -> Floats:
        """A guess at the best λ, from the average rates that one plan gives in whole slots."""
        rates = np.maximum(rates, _MIN_RATE_RATIO * rates.max() + TINY)
        if tdma:  # weights at which a slot has the same value for every user
            return self.valid((self.user_weights * rates).max() / rates)
        return self.valid(self._broadcast_guess(rates))

    def _broadcast_guess(self, rates: Floats) -> Floats:
        """Weights that favour the users with the lowest R/w."""
        ratios = rates / self.user_weights
        return np.asarray((ratios.min() / ratios) ** _GUESS_EXPONENT / self.user_weights)

    def trust_region(self, weights: Floats, radius: float) -> tuple[Floats, Floats]:
        """The lowest and the highest λ of a trust region round these weights."""
        step = radius / self.user_weights
        return np.maximum(weights - step, 0), weights + step

    def constant(self, weights: Floats) -> float:
        """The constant that the bound subtracts from λ·R."""
        return float((weights - self.user_weights) @ self.min_rates)


class SumRateBound(MinRateBound):
    """w·R ≤ λ·R − (λ − w)·m for any λ ≥ w, where m holds the users' minimum rates."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.min_rates = np.array([user.min_rate_bps_hz for user in scenario.users], float)
        self.equality = np.zeros(len(self.user_weights))

    def valid(self, weights: Floats) -> Floats:
        raised = np.maximum(weights, self.user_weights)
        return np.where(self.min_rates > 0, raised, self.user_weights)

    def _broadcast_guess(self, rates: Floats) -> Floats:
        return self.user_weights

    def trust_region(self, weights: Floats, radius: float) -> tuple[Floats, Floats]:
        step = 2 * radius * np.maximum(weights, self.user_weights.max())
        return self.valid(weights - step), self.valid(weights + step)


def objective_bound(scenario: Scenario) -> MinRateBound:
    """The bound for a scenario. The objectives with energy go through `rate_needed`."""
    return SumRateBound(scenario) if scenario.objective == "sum-rate" else MinRateBound(scenario)


def rate_needed(scenario: Scenario, scheme: str, value: float) -> float:
    """The rate that a plan of this scheme needs, if it is to have this `objective_value`."""
    if scenario.objective == "energy-efficiency":
        return value * _min_energy_j(scenario, scheme) / scenario.flight.duration_s
    if scenario.objective == "least-energy":
        return math.inf if _min_energy_j(scenario, scheme) > value else 0.0
    return value


def _min_energy_j(scenario: Scenario, scheme: str) -> float:
    """A lower bound on the propulsion energy of all UAVs under this scheme."""
    energy_j, time_s = 0.0, reach.flying_time(scenario)
    for node in fleet(scenario, scheme):
        if not node.flies:
            continue
        path = reach.forced_path(scenario, node.keys, node.motion)
        if path is not None:
            energy_j += propulsion.flight_energy(path, scenario.flight.slot_s)
            continue
        distance_m = 0.0
        if len(reach.kept_ends(node.keys, node.motion)) == 2:
            distance_m = math.dist(node.keys.start, node.keys.end)
        speed_mps = propulsion.least_energy_speed(distance_m, time_s, node.keys.max_speed_mps)
        energy_j += time_s * float(propulsion.propulsion_power(speed_mps))
    return energy_j * (1 - _ENERGY_ROUNDING)
