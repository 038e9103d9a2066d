"""The users' shares of each slot, with one class for each kind of access.

Rates and shares are (users, slots). A rate here is what a user would get from the whole slot.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covert_cli.arrays import TINY, Floats, Mask
from covert_cli.model.objectives import Objective
from covert_cli.solver.cone import backends
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.iterate import Iterate

# A user contends for a slot if it holds a part of it, or if its weighted rate there is the second
# highest and near the highest. More contenders give a step more choice, and make it slower.
_HELD_SHARE, _NEAR_HIGHEST = 1e-3, 0.6
_BEST_SLOTS = 3  # each user also contends for its best few slots, so that none is left out
_FEW_PAIRS = 600  # with at most this many pairs of user and slot, choosing saves no time
_SPARE = 1e-6  # of a minimum rate: what the linear programme adds to cover its own error
_SHORTFALL_PRICE = 100.0  # of a missing part of the minimum rates, over that part of the objective
_LARGEST_COEFFICIENT = 1e8  # a user with still higher rates is taken to have lower ones
WHOLE_SLOT = 1 - 1e-14  # so that no rounding takes the sum of a slot's shares above 1


class Broadcast:
    """Every user has the whole of every slot."""

    is_tdma: ClassVar[bool] = False

    @property
    def given(self) -> Floats | None:
        """The shares, if they are fixed before the powers are chosen."""
        return None

    def shared(self, objective: Objective, rates: Floats, at: Iterate, *, anew: bool) -> Iterate:
        """`at` with valid shares: with `anew` the best for these rates, and else near its own."""
        return at

    def contested(self, rates: Floats, share: Floats, priorities: Floats) -> Mask | None:
        """The shares that a convex step may change, or None if there are none."""
        return None


@dataclass(frozen=True, eq=False)
class Given(Broadcast):
    """Shares that the solver must not change."""

    share: Floats

    @property
    def given(self) -> Floats:
        return self.share

    def shared(self, objective: Objective, rates: Floats, at: Iterate, *, anew: bool) -> Iterate:
        return at.updated(share=self.share)


class Tdma(Broadcast):
    """Time-division multiple access: the shares of a slot sum to at most 1."""

    is_tdma = True

    def shared(self, objective: Objective, rates: Floats, at: Iterate, *, anew: bool) -> Iterate:
        if not anew:
            return at.updated(share=normalised(at.share))
        share, priorities = best_shares(objective, rates, at.share, at.priorities)
        return at.updated(share=share, priorities=priorities)

    def contested(self, rates: Floats, share: Floats, priorities: Floats) -> Mask | None:
        contenders = _contenders(rates, share, priorities)
        return np.asarray(contenders & (contenders.sum(axis=0) > 1))


def best_shares(
    objective: Objective, rates: Floats, share: Floats, priorities: Floats | None
) -> tuple[Floats, Floats]:
    """The shares that are best for the objective, and the users' dual weights, (users,).

    `share` and `priorities` are a guess at both, which spares a large programme most variables.
    """
    weights = objective.inverse_weights
    if len(rates) == 1 or objective.levels(rates.mean(axis=1)).max() <= 0:
        return normalised(share), weights
    if objective.is_a_sum and not objective.min_rates.any():
        return favoured(objective, rates) * WHOLE_SLOT, weights
    allowed = _contenders(rates, share, priorities if rates.size > _FEW_PAIRS else None)
    try:
        share, priorities = solve_for_shares(objective, rates, allowed)
    except backends.BackendError:
        return normalised(share), weights if priorities is None else priorities
    return normalised(share), priorities


def solve_for_shares(
    objective: Objective, rates: Floats, allowed: Mask, *, at_vertex: bool = False
) -> tuple[Floats, Floats]:
    """Solve the linear programme for the `allowed` shares. Returns them, and the dual weights.

    It maximises the objective's level, and pays for any shortfall in the minimum rates. A solution
    `at_vertex` shares fewer slots than there are users.
    """
    user, slot = allowed.nonzero()
    slots, levels = rates.shape[1], objective.levels(rates.mean(axis=1))
    unit = max(float(levels.max()), TINY)  # of the level
    program = Program()
    shares, level = program.variables(len(slot)), program.variables(len(levels))
    program.add_cost(level, -1.0)

    # level ≤ Σ share·rate / weight, for each user that counts. The others get an idle row.
    counted = objective.rate_weights > 0
    columns = np.where(counted, level[objective.groups], FIXED)
    level_rows = program.at_most(columns[:, None], 1.0, np.where(counted, 0.0, 1.0))
    highest_factors = _LARGEST_COEFFICIENT / (rates.max(axis=1) + TINY)
    per_level = np.minimum(objective.inverse_weights / unit, highest_factors)
    program.add_to_rows(level_rows.start + user, shares, -rates[user, slot] * per_level[user])

    # Σ share·rate / minimum rate + shortfall ≥ slots, for each user that has a minimum rate.
    has_minimum = objective.min_rates > 0
    per_minimum = has_minimum / np.maximum(objective.min_rates * (1 + _SPARE), TINY)
    per_minimum = np.minimum(per_minimum, highest_factors)
    if has_minimum.any():
        values = -rates[user, slot] * per_minimum[user]
        qos_rows = program.sums_at_most(user, shares, values, np.where(has_minimum, -slots, 1.0))
        shortfall = program.variables(1)
        program.add_cost(shortfall, _SHORTFALL_PRICE)
        program.at_most(shortfall[None], -1.0, np.zeros(1))
        program.add_to_rows(np.arange(qos_rows.start, qos_rows.stop), shortfall, -1.0 * has_minimum)

    program.sums_at_most(slot, shares, 1.0, np.ones(slots))
    program.at_most(shares[:, None], -1.0, np.zeros(len(shares)))
    solve = backends.solve_linear_at_vertex if at_vertex else backends.solve_linear
    solution = solve(program.matrices())

    share = np.zeros_like(rates)
    share[user, slot] = solution[shares]
    priorities = solution.duals[level_rows] * per_level * unit
    if has_minimum.any():
        priorities = priorities + solution.duals[qos_rows] * per_minimum * unit
    return share, priorities


def favoured(objective: Objective, rates: Floats) -> Floats:
    """The shares that give each slot to the user with the highest weighted rate."""
    return np.asarray(np.equal.outer(np.arange(len(rates)), objective.ratios(rates).argmax(axis=0)))


def normalised(share: Floats) -> Floats:
    """The shares made non-negative, with a sum just under 1 in every slot."""
    share = np.maximum(share, 0)
    share = np.where(share.sum(axis=0) > 0, share, 1.0)
    return np.asarray(share / share.sum(axis=0) * WHOLE_SLOT)


def _contenders(rates: Floats, share: Floats, priorities: Floats | None) -> Mask:
    """The pairs of user and slot whose share may be worth changing."""
    if priorities is None or len(rates) == 1:
        return np.ones(rates.shape, bool)
    weighted = rates * np.maximum(priorities, 1e-6 * priorities.max())[:, None]
    weighted /= np.maximum(weighted.max(axis=0), 1e-300)
    second_highest = np.partition(weighted, -2, axis=0)[-2]
    is_near_highest = weighted >= np.maximum(second_highest, _NEAR_HIGHEST)
    best_slots = min(_BEST_SLOTS, weighted.shape[1])
    is_among_best = weighted >= np.sort(weighted, axis=1)[:, -best_slots, None]
    return np.asarray((share > _HELD_SHARE) | is_near_highest | is_among_best)
