"""Spreads a budget over the slots. The powers are in watts, with the slots on the last axis.

Both functions return min(limit, s·requested), with the largest scale s that keeps the budget.
"""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.roots import safe_roots

_UNUSED = 1e-9  # At most this part of a budget is left unused.
_LOWEST_REQUEST = 1e-9  # of the highest request, so that every slot can be scaled up


def within_mean(limit_w: Floats, requested_w: Floats, budget_w: float | None) -> Floats:
    """The powers under a budget for their mean, in closed form. The arrays are (slots,)."""
    if budget_w is None or limit_w.mean() <= budget_w:
        return limit_w
    requested_w = np.maximum(requested_w, _LOWEST_REQUEST * requested_w.max())
    # As s grows, the slots reach their limits in this order. Each count of slots at their limits
    # gives a candidate for s, and the largest candidate is the true one.
    order = np.argsort(limit_w / requested_w)
    at_limit_w = np.cumsum(limit_w[order]) - limit_w[order]
    scaled_w = np.cumsum(requested_w[order][::-1])[::-1]
    scale = float(((budget_w * len(limit_w) - at_limit_w) / scaled_w).max())
    power_w = np.minimum(limit_w, scale * requested_w)
    rounding = min(1.0, budget_w * (1 - 1e-14) / float(power_w.mean()))
    return np.asarray(power_w * rounding)


def within(used: Callable[[Floats], float], limit_w: Floats, requested_w: Floats) -> Floats:
    """The powers under any budget. `used` gives the part of it that some powers use."""
    requested_w = np.maximum(requested_w, _LOWEST_REQUEST * requested_w.max())
    highest = math.log((limit_w / requested_w).max())

    def log_used(log_scale: Floats, _: Indices) -> Floats:
        return np.log([max(used(np.minimum(limit_w, np.exp(log_scale) * requested_w)), TINY)])

    log_scale = safe_roots(log_used, np.zeros(1), (highest + math.log(TINY), highest), _UNUSED / 2)
    return np.asarray(np.minimum(limit_w, np.exp(log_scale) * requested_w))
