"""The most power that is covert on given paths, and how budgets across the slots are spent."""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.detectors import divergence
from covert_cli.model.exposure import least_flight_dep
from covert_cli.model.radio import TINY, Radio

_SPENT = 1e-9  # a budget counts as spent when less than this part of it is left
_MOST_TRIALS = 60  # of one search for a scale; about five are the rule


def power_cap(radio: Radio, loads: Floats) -> Floats:
    """The most that each slot may send on its own. `loads` is (slots, listeners)."""
    peak_w = radio.scenario.source.max_power_w
    if radio.scenario.covertness.horizon == "flight":
        return np.full(len(loads), peak_w)
    return even_power(radio, loads)


def even_power(radio: Radio, loads: Floats) -> Floats:
    """The power that brings the keenest listener to its limit in every slot, up to the peak."""
    keenest = loads.max(axis=-1, initial=TINY)
    return np.asarray(np.minimum(radio.scenario.source.max_power_w, 1 / keenest))


def within_mean(cap_w: Floats, wish_w: Floats, budget_w: float | None) -> Floats:
    """min(cap, s·wish), with the largest s that keeps the mean inside the budget."""
    if budget_w is None or cap_w.mean() <= budget_w:
        return cap_w
    wish_w = np.maximum(wish_w, 1e-9 * wish_w.max())
    order = np.argsort(cap_w / wish_w)
    capped = np.cumsum(cap_w[order]) - cap_w[order]
    uncapped = np.cumsum(wish_w[order][::-1])[::-1]
    scale = float(((budget_w * len(cap_w) - capped) / uncapped).max())
    power = np.minimum(cap_w, scale * wish_w)
    return np.asarray(power * min(1.0, budget_w * (1 - 1e-14) / float(power.mean())))


def divergence_spent(radio: Radio, used: Floats) -> Floats:
    """Each slot's part of each listener's budget for Σ D(γ), from power × load."""
    limit = radio.detector.limit
    return np.asarray(divergence(limit * used) / (used.shape[-2] * divergence(limit)))


def within_flight(
    radio: Radio, loads: Floats, most_w: Floats, wish_w: Floats, *, exact: bool = False
) -> Floats:
    """min(most, s·wish), with the largest s that is covert over the whole flight.

    The rule is the budget for Σ D(γ), or with `exact` the true DEP.
    """

    def spent(power_w: Floats) -> float:  # both grow about in proportion to the power
        used = power_w[:, None] * loads
        if exact:
            return (1 - least_flight_dep(radio, used)) / radio.scenario.covertness.epsilon
        return math.sqrt(divergence_spent(radio, used).sum(axis=0).max(initial=0))

    return _largest(spent, most_w, np.maximum(wish_w, 1e-9 * wish_w.max()))


def _largest(spent: Callable[[Floats], float], most_w: Floats, wish_w: Floats) -> Floats:
    """Secant steps on ln s, inside a bracket whose safe end is what is returned."""
    top = math.log((most_w / wish_w).max())
    safe, unsafe, at, slope = -math.inf, math.inf, min(0.0, top), 1.0
    before = None
    for _ in range(_MOST_TRIALS):
        excess = math.log(max(spent(np.minimum(most_w, math.exp(at) * wish_w)), TINY))
        safe, unsafe = (at, unsafe) if excess <= 0 else (safe, at)
        if -_SPENT < excess <= 0 or safe >= top or unsafe - safe < _SPENT:
            break
        if before:
            slope = max((excess - before[1]) / (at - before[0]), 0.05)
        before = at, excess
        at = min(at - (excess + _SPENT / 2) / slope, top)
        if not safe < at < unsafe:
            at = (safe + unsafe) / 2
    return np.asarray(np.minimum(most_w, math.exp(safe) * wish_w))
