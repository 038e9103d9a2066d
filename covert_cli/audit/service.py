"""What the users get: their least rates, and the objective."""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.checks import RATE, Check, broken
from covert_cli.audit.detection import Array
from covert_cli.audit.flight import fleet
from covert_cli.plan import Plan


def mean_rates(plan: Plan, rate_bps_hz: Array) -> Array:
    return np.asarray((plan.share * rate_bps_hz).mean(axis=0))


def objective_value(plan: Plan, means: Array) -> float:
    scenario = plan.scenario
    weights = np.array([user.weight for user in scenario.users])
    energy_j = np.sum([uav.energy_j for uav in fleet(plan) if uav.present])
    worst = np.min(means / weights)
    values = {
        "min-rate": worst,
        "sum-rate": means @ weights,
        "energy-efficiency": worst * scenario.flight.duration_s / energy_j,
        "least-energy": energy_j,
    }
    return float(values[scenario.objective])


def asks_least_rates(plan: Plan) -> bool:
    return any(user.min_rate_bps_hz for user in plan.scenario.users)


def least_rates(name: str, plan: Plan, means: Array, tolerance: Array | float) -> Iterator[Check]:
    """That each user's mean rate is what it asks for."""
    if not asks_least_rates(plan):
        return
    least = np.array([user.min_rate_bps_hz for user in plan.scenario.users])
    short = least - means
    missed = np.flatnonzero(~(short <= tolerance) & (least > 0))
    if not missed.size:
        yield Check(name, True)
        return
    worst = missed[short[missed].argmax()]
    others = [str(user + 1) for user in missed if user != worst]
    also = f" (also user {', '.join(others[:5])}{', …' * (len(others) > 5)})" if others else ""
    detail = (
        f"user {worst + 1} has a mean rate of {means[worst]:.12g} {RATE}, under its "
        f"min_rate_bps_hz of {least[worst]:.12g}{also}"
    )
    yield broken(name, detail, short[worst], RATE)
