"""Given the paths: how to spend a mean power budget, and how to share the slots."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from covert_cli.arrays import Floats


def within_budget(cap_w: Floats, wish_w: Floats, budget_w: float | None) -> Floats:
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


def valid_shares(share: Floats) -> Floats:
    """The shares made non-negative, and summing to just under 1 in every slot."""
    share = np.maximum(share, 0)
    share = np.where(share.sum(axis=1, keepdims=True) > 0, share, 1.0)
    return np.asarray(share / share.sum(axis=1, keepdims=True) * (1 - 1e-14))


def best_shares(rates: Floats, fallback: Floats) -> Floats:
    """The TDMA shares that maximise the worst mean rate: a linear programme. (slots, users)."""
    slots, users = rates.shape
    scaled = (rates / rates.mean(axis=0).min()).ravel()
    cells = np.arange(slots * users)
    served = sparse.coo_array((-scaled, (cells % users, cells)))
    used = sparse.coo_array((np.ones(len(cells)), (cells // users, cells)))
    result = linprog(
        np.append(np.zeros(len(cells)), -1),
        A_ub=sparse.block_array([[served, np.ones((users, 1))], [used, None]]),
        b_ub=np.append(np.zeros(users), np.ones(slots)),
        method="highs-ipm" if slots > 200 else "highs-ds",
    )
    return valid_shares(result.x[:-1].reshape(slots, users) if result.success else fallback)
