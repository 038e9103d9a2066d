"""The users' average rates, their minimum rates (QoS), and the value of the objective."""

import numpy as np

from covert_cli.audit.checks import RATE_UNIT, Array, Check, also, failed_check
from covert_cli.audit.flight import fleet
from covert_cli.plan import Plan


def average_rates(plan: Plan, rate_bps_hz: Array) -> Array:
    """Each user's mean of share × rate (Lei et al., eq. 19), from rates of shape (slots, users)."""
    return np.asarray((plan.share * rate_bps_hz).mean(axis=0))


def objective_value(plan: Plan, averages: Array) -> float:
    """The value of the scenario's objective at these average rates, of shape (users,)."""
    scenario = plan.scenario
    weights = np.array([user.weight for user in scenario.users])
    energy_j = np.sum([node.energy_j for node in fleet(plan) if node.active])
    minimum = np.min(averages / weights)
    values = {
        "min-rate": minimum,
        "sum-rate": averages @ weights,
        "energy-efficiency": minimum * scenario.flight.duration_s / energy_j,
        "least-energy": energy_j,
    }
    return float(values[scenario.objective])


def has_min_rates(plan: Plan) -> bool:
    """Whether any user requires a minimum rate."""
    return any(user.min_rate_bps_hz for user in plan.scenario.users)


def check_min_rates(name: str, plan: Plan, averages: Array, tolerance: Array | float) -> Check:
    """Check that each user's average rate reaches its `min_rate_bps_hz`."""
    required = np.array([user.min_rate_bps_hz for user in plan.scenario.users])
    shortfall = required - averages
    missed = np.flatnonzero(~(shortfall <= tolerance) & (required > 0))
    if not missed.size:
        return Check(name, True)
    worst = missed[shortfall[missed].argmax()]
    others = [int(user) + 1 for user in missed if user != worst]
    detail = (
        f"user {worst + 1} has an average rate of {averages[worst]:.12g} {RATE_UNIT}, under its "
        f"min_rate_bps_hz of {required[worst]:.12g}{also('user', others)}"
    )
    return failed_check(name, detail, shortfall[worst], RATE_UNIT)
