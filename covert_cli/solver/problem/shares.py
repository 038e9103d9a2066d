"""Under TDMA: how to share the slots, given each user's rate in each. Arrays are (slots, users)."""

import numpy as np

from covert_cli.arrays import Floats, Mask
from covert_cli.solver.cone import backends
from covert_cli.solver.cone.program import Program

# A user contends for a slot that it holds a part of, or where its claim is the second highest and
# near the highest. More contenders give a step more choice, and make it slower.
_HELD, _NEAR = 1e-3, 0.6
_OWN_BEST = 3  # and for this many slots where its claim is best, so that none is left out
_FEW = 600  # with at most this many pairs, choosing among them saves no time


def valid_shares(share: Floats) -> Floats:
    """The shares made non-negative, and summing to just under 1 in every slot."""
    share = np.maximum(share, 0)
    share = np.where(share.sum(axis=1, keepdims=True) > 0, share, 1.0)
    return np.asarray(share / share.sum(axis=1, keepdims=True) * (1 - 1e-14))


def contenders(rates: Floats, share: Floats, priorities: Floats | None) -> Mask:
    """The pairs of slot and user whose share may be worth changing."""
    if priorities is None or rates.shape[1] == 1:
        return np.ones(rates.shape, bool)
    claim = rates * np.maximum(priorities, 1e-6 * priorities.max())
    claim /= np.maximum(claim.max(axis=1, keepdims=True), 1e-300)
    second = np.partition(claim, -2, axis=1)[:, -2:-1]
    own_best = np.sort(claim, axis=0)[-min(_OWN_BEST, len(claim))]
    return np.asarray((share > _HELD) | (claim >= np.maximum(second, _NEAR)) | (claim >= own_best))


def best_shares(rates: Floats, share: Floats, priorities: Floats | None) -> tuple[Floats, Floats]:
    """The shares that maximise the worst mean rate, and the multipliers of that linear programme.

    `share` and `priorities` are a guess at both, which spares a large programme most variables.
    """
    slots, users = rates.shape
    least = rates.mean(axis=0).min()
    if users == 1 or least <= 0:
        return valid_shares(share), np.ones(users)
    slot, user = contenders(rates, share, priorities if rates.size > _FEW else None).nonzero()
    program = Program()
    parts, worst = program.variables(len(slot)), program.variables(1)
    program.add_cost(worst, -1.0)
    served = program.sums_at_most(
        np.append(user, np.arange(users)),
        np.append(parts, worst.repeat(users)),
        np.append(-np.minimum(rates[slot, user] / least, 1e8), np.ones(users)),
        np.zeros(users),
    )
    program.sums_at_most(slot, parts, 1.0, np.ones(slots))
    program.at_most(parts[:, None], -1.0, np.zeros(len(parts)))
    try:
        solution = backends.solve_linear(program.matrices())
    except backends.BackendError:
        return valid_shares(share), np.ones(users)
    best = np.zeros_like(rates)
    best[slot, user] = solution[parts]
    return valid_shares(best), solution.duals[served]
