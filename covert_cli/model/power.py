"""Spending a budget across the slots. Powers are (slots,)."""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.roots import safe_roots

_SPENT = 1e-9  # a budget counts as spent when less than this part of it is left


def within_mean(cap_w: Floats, requested_w: Floats, budget_w: float | None) -> Floats:
    """min(cap, s·wish), with the largest s that keeps the mean inside the budget."""
    if budget_w is None or cap_w.mean() <= budget_w:
        return cap_w
    requested_w = np.maximum(requested_w, 1e-9 * requested_w.max())
    order = np.argsort(cap_w / requested_w)
    capped = np.cumsum(cap_w[order]) - cap_w[order]
    uncapped = np.cumsum(requested_w[order][::-1])[::-1]
    scale = float(((budget_w * len(cap_w) - capped) / uncapped).max())
    power = np.minimum(cap_w, scale * requested_w)
    return np.asarray(power * min(1.0, budget_w * (1 - 1e-14) / float(power.mean())))


def within(spent: Callable[[Floats], float], most_w: Floats, requested_w: Floats) -> Floats:
    """min(most, s·wish), with the largest s at which `spent` is at most 1.

    It takes secant steps on ln s, inside a bracket whose safe end is what is returned.
    """
    requested_w = np.maximum(requested_w, 1e-9 * requested_w.max())
    highest = math.log((most_w / requested_w).max())

    def log_spent(log_scale: Floats, _: Indices) -> Floats:
        return np.log([max(spent(np.minimum(most_w, np.exp(log_scale) * requested_w)), TINY)])

    log_scale = safe_roots(log_spent, np.zeros(1), (highest + math.log(TINY), highest), _SPENT / 2)
    return np.asarray(np.minimum(most_w, np.exp(log_scale) * requested_w))
