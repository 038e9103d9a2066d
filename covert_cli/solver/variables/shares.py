"""Who has how much of each slot: one class for each kind of access. Arrays are (users, slots)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covert_cli.arrays import TINY, Floats, Mask
from covert_cli.model.objectives import Objective
from covert_cli.solver.cone import backends
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.iterate import Iterate

# A user contends for a slot that it holds a part of, or where its claim is the second highest and
# near the highest. More contenders give a step more choice, and make it slower.
_HELD, _NEAR = 1e-3, 0.6
_OWN_BEST = 3  # and for this many slots where its claim is best, so that none is left out
_FEW = 600  # with at most this many pairs, choosing among them saves no time
_SPARE = 1e-6  # of a least rate: what the linear programme adds, to cover its own error
_LACKING = 100.0  # what a part of the least rates costs in it, over the same part of the level
_WHOLE = 1 - 1e-14  # of a slot, so that no rounding takes the shares' sum above 1


class Broadcast:
    """Every user has the whole of every slot."""

    is_tdma: ClassVar[bool] = False

    def shared(self, objective: Objective, rates: Floats, at: Iterate, *, anew: bool) -> Iterate:
        """The flight with valid shares for these rates: `anew` the best, or else near its own."""
        return at

    def contested(self, rates: Floats, share: Floats, priorities: Floats) -> Mask | None:
        """The shares that a step may change."""
        return None


@dataclass(frozen=True, eq=False)
class Given(Broadcast):
    """Shares that are not ours to choose."""

    share: Floats

    def shared(self, objective: Objective, rates: Floats, at: Iterate, *, anew: bool) -> Iterate:
        return at.updated(share=self.share)


class Tdma(Broadcast):
    """A slot's shares sum to at most 1."""

    is_tdma = True

    def shared(self, objective: Objective, rates: Floats, at: Iterate, *, anew: bool) -> Iterate:
        if not anew:
            return at.updated(share=_valid(at.share))
        share, priorities = best_shares(objective, rates, at.share, at.priorities)
        return at.updated(share=share, priorities=priorities)

    def contested(self, rates: Floats, share: Floats, priorities: Floats) -> Mask | None:
        open_ = _contenders(rates, share, priorities)
        return np.asarray(open_ & (open_.sum(axis=0) > 1))


def best_shares(
    objective: Objective, rates: Floats, share: Floats, priorities: Floats | None
) -> tuple[Floats, Floats]:
    """The shares that are best for the objective, and the multipliers of that linear programme.

    `share` and `priorities` are a guess at both, which spares a large programme most variables.
    """
    least, slots = objective.min_rates * (1 + _SPARE), rates.shape[1]
    levels = objective.levels(rates.mean(axis=1))
    if len(rates) == 1 or (level := float(levels.max())) <= 0:
        return _valid(share), objective.inverse_weights
    if objective.is_a_sum and not least.any():
        return favoured(objective, rates) * _WHOLE, objective.inverse_weights
    user, slot = _contenders(rates, share, priorities if rates.size > _FEW else None).nonzero()
    program = Program()
    parts, gains = program.variables(len(slot)), program.variables(len(levels))
    program.add_cost(gains, -1.0)
    counted, asked, units = objective.rate_weights > 0, least > 0, objective.inverse_weights / level
    rows = program.at_most(
        np.where(counted, gains[objective.groups], FIXED)[:, None], 1.0, 1.0 * ~counted
    )
    program.add_to_rows(rows.start + user, parts, -np.minimum(rates[user, slot] * units[user], 1e8))
    if asked.any():
        per_least = asked / np.maximum(least, TINY)
        values = -np.minimum(rates[user, slot] * per_least[user], 1e8)
        kept = program.sums_at_most(user, parts, values, np.where(asked, -slots, 1.0))
        program.add_cost(lacking := program.variables(1), _LACKING)
        program.at_most(lacking[None], -1.0, np.zeros(1))
        program.add_to_rows(np.arange(kept.start, kept.stop), lacking, -1.0 * asked)
    program.sums_at_most(slot, parts, 1.0, np.ones(slots))
    program.at_most(parts[:, None], -1.0, np.zeros(len(parts)))
    try:
        solution = backends.solve_linear(program.matrices())
    except backends.BackendError:
        return _valid(share), objective.inverse_weights if priorities is None else priorities
    best = np.zeros_like(rates)
    best[user, slot] = solution[parts]
    priorities = solution.duals[rows] * objective.inverse_weights
    if asked.any():
        priorities = priorities + solution.duals[kept] * per_least * level
    return _valid(best), priorities


def favoured(objective: Objective, rates: Floats) -> Floats:
    """Shares that give each slot to the user in whom it is worth most."""
    return np.asarray(np.equal.outer(np.arange(len(rates)), objective.ratios(rates).argmax(axis=0)))


def _valid(share: Floats) -> Floats:
    """The shares made non-negative, and summing to just under 1 in every slot."""
    share = np.maximum(share, 0)
    share = np.where(share.sum(axis=0) > 0, share, 1.0)
    return np.asarray(share / share.sum(axis=0) * _WHOLE)


def _contenders(rates: Floats, share: Floats, priorities: Floats | None) -> Mask:
    """The pairs of user and slot whose share may be worth changing."""
    if priorities is None or len(rates) == 1:
        return np.ones(rates.shape, bool)
    claim = rates * np.maximum(priorities, 1e-6 * priorities.max())[:, None]
    claim /= np.maximum(claim.max(axis=0), 1e-300)
    second = np.partition(claim, -2, axis=0)[-2]
    own_best = np.sort(claim, axis=1)[:, -min(_OWN_BEST, claim.shape[1]), None]
    return np.asarray((share > _HELD) | (claim >= np.maximum(second, _NEAR)) | (claim >= own_best))
