"""How weights λ on the users' mean rates R bound an objective: it is at most λ·R less a rebate."""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model import propulsion, reach
from covert_cli.model.fleet import fleet
from covert_cli.scenario.schema import Scenario

_ROUNDING = 1e-7  # of an energy: a plan's steps may exceed their limit by a little
_FAVOUR = 8  # a user whose rate over its weight is 10% above the worst's gets half the first λ
_POOREST = 1e-6  # of the best rate: a lower one counts as this in a first guess


class WorstUser:
    """The least R/w is at most λ·R, for any λ ≥ 0 with λ·w = 1. Least rates are dropped."""

    def __init__(self, scenario: Scenario) -> None:
        self.worth = np.array([user.weight for user in scenario.users], float)
        self.promised = np.zeros(len(self.worth))  # the rebate for each unit of λ above w
        self.normal = self.worth  # λ may move only at right angles to this

    def fit(self, weights: Floats) -> Floats:
        """Valid weights, about in proportion to these."""
        return np.asarray(weights / (weights @ self.worth))

    def first(self, rates: Floats, *, tdma: bool) -> Floats:
        """A guess at the best weights, from the users' mean rates in whole slots of one plan."""
        rates = np.maximum(rates, _POOREST * rates.max() + TINY)
        return self.fit(self._even(rates) if tdma else self._needy(rates))

    def _even(self, rates: Floats) -> Floats:
        """Weights at which a slot is worth as much to each user."""
        return np.asarray((self.worth * rates).max() / rates)

    def _needy(self, rates: Floats) -> Floats:
        ratios = rates / self.worth
        return np.asarray((ratios.min() / ratios) ** _FAVOUR / self.worth)

    def near(self, weights: Floats, radius: float) -> tuple[Floats, Floats]:
        """The ends of a trust region."""
        return np.maximum(weights - radius / self.worth, 0), weights + radius / self.worth

    def rebate(self, weights: Floats) -> float:
        return float((weights - self.worth) @ self.promised)


class AllUsers(WorstUser):
    """w·R is at most λ·R − (λ − w)·(the least rates), for any λ ≥ w."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.promised = np.array([user.min_rate_bps_hz for user in scenario.users], float)
        self.normal = 0 * self.worth

    def fit(self, weights: Floats) -> Floats:
        return np.where(self.promised > 0, np.maximum(weights, self.worth), self.worth)

    def _needy(self, rates: Floats) -> Floats:
        return self.worth

    def near(self, weights: Floats, radius: float) -> tuple[Floats, Floats]:
        reach = 2 * radius * np.maximum(weights, self.worth.max())
        return self.fit(weights - reach), self.fit(weights + reach)


def goal_of(scenario: Scenario) -> WorstUser:
    """What the relaxation bounds."""
    return (AllUsers if scenario.objective == "sum-rate" else WorstUser)(scenario)


def rate_needed(scenario: Scenario, scheme: str, value: float) -> float:
    """What that bound must reach, if a plan of this scheme is to have this `objective_value`."""
    if needed := _FROM_ENERGY.get(scenario.objective):
        return needed(value, _least_energy_j(scenario, scheme), scenario.flight.duration_s)
    return value


# The objectives that the energy enters: from a value, the least possible energy and the duration.
_FROM_ENERGY: dict[str, Callable[[float, float, float], float]] = {
    "energy-efficiency": lambda value, least_j, duration_s: value * least_j / duration_s,
    "least-energy": lambda value, least_j, _: math.inf if least_j > value else 0.0,
}


def _least_energy_j(scenario: Scenario, scheme: str) -> float:
    least_j, time_s = 0.0, reach.flying_time(scenario)
    for _, uav, motion, flies in fleet(scenario, scheme):
        if (path := reach.forced_path(scenario, uav, motion)) is not None:
            least_j += flies * propulsion.flight_energy(path, scenario.flight.slot_s)
        else:
            distance_m = math.dist(uav.start, uav.end) * (len(reach.kept_ends(uav, motion)) == 2)
            speed = propulsion.least_energy_speed(distance_m, time_s, uav.max_speed_mps)
            least_j += time_s * float(propulsion.propulsion_power(speed))
    return least_j * (1 - _ROUNDING)
