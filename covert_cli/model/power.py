"""Spending a budget across the slots. Powers are (slots,)."""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import TINY, Floats

_SPENT = 1e-9  # a budget counts as spent when less than this part of it is left
_MOST_TRIALS = 60  # of one search for a scale; about five are the rule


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
    top = math.log((most_w / requested_w).max())
    safe, unsafe, at, slope = -math.inf, math.inf, min(0.0, top), 1.0
    before = None
    for _ in range(_MOST_TRIALS):
        excess = math.log(max(spent(np.minimum(most_w, math.exp(at) * requested_w)), TINY))
        safe, unsafe = (at, unsafe) if excess <= 0 else (safe, at)
        if -_SPENT < excess <= 0 or safe >= top or unsafe - safe < _SPENT:
            break
        if before:
            slope = max((excess - before[1]) / (at - before[0]), 0.05)
        before = at, excess
        at = min(at - (excess + _SPENT / 2) / slope, top)
        if not safe < at < unsafe:
            at = (safe + unsafe) / 2
    return np.asarray(np.minimum(most_w, math.exp(safe) * requested_w))
