"""TDMA schedules for an uplink whose users fade independently.

There a shared slot gives a warden several chances, so its senders must split ε between them and
send at lower powers. The search ignores this, and gives each user the whole of ε. The schedules
here then put one user in nearly every slot, so that little of the search's rate is lost.

Rates and shares are (users, slots).
"""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import TINY, Floats, Mask
from covert_cli.model.objectives import Objective
from covert_cli.solver.cone.backends import BackendError
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.shares import WHOLE_SLOT, Given, normalised, solve_for_shares

_DUST = 1e-6  # of a user's largest share: a smaller one is the linear programme's error
_REBALANCINGS = 4  # each cuts the imbalance that the lower powers cause by a factor of about ten
_MOST_REASSIGNMENTS = 20  # of single slots, to improve a schedule with one user in each


def needs_schedule(problem: Problem) -> bool:
    """Whether the problem's iterates are covert only once their shares are fixed."""
    return problem.network.splits_epsilon and problem.access.given is None


def with_schedules(problem: Problem, at: Iterate) -> list[Problem]:
    """The problem with its shares fixed to each promising schedule near those of `at`."""
    rates = problem.rates(at)
    sparse = sparse_schedule(problem.objective, rates, at.share)
    if not is_shared(sparse):
        return [replace(problem, access=Given(sparse))]
    schedules = [_rebalanced(problem, at, sparse)]
    if len(rates) <= problem.slots or problem.objective.is_a_sum:
        schedules.append(one_user_per_slot(problem.objective, rates, sparse))
    return [replace(problem, access=Given(share)) for share in schedules]


def is_shared(share: Floats) -> bool:
    """Whether several users send in some slot."""
    return bool(((share > 0).sum(axis=0) > 1).any())


def sparse_schedule(objective: Objective, rates: Floats, share: Floats) -> Floats:
    """The best shares among those that `share` uses, with fewer shared slots than users."""
    try:
        vertex, _ = solve_for_shares(objective, rates, _sending(share), at_vertex=True)
    except BackendError:
        vertex = share
    vertex = vertex * _sending(vertex)
    unused = np.flatnonzero(~vertex.any(axis=0))
    vertex[share[:, unused].argmax(axis=0), unused] = 1
    return normalised(vertex)


def one_user_per_slot(objective: Objective, rates: Floats, share: Floats) -> Floats:
    """A schedule that gives each shared slot wholly to one of its users, by a greedy search."""
    users, slots = rates.shape
    owner = share.argmax(axis=0)
    user, slot = ((share > 0) & ((share > 0).sum(axis=0) > 1)).nonzero()
    trial = np.arange(len(user))  # each gives one slot to one user; some change nothing
    for _ in range(_MOST_REASSIGNMENTS if len(trial) else 0):
        totals = np.bincount(owner, rates[owner, np.arange(slots)], users)
        trials = totals[:, None].repeat(len(trial), axis=1)
        trials[user, trial] += rates[user, slot]
        trials[owner[slot], trial] -= rates[owner[slot], slot]
        best = _best_trial(objective, np.maximum(trials, 0) / slots)
        if owner[slot[best]] == user[best]:
            break
        owner[slot[best]] = user[best]
    return np.asarray(np.equal.outer(np.arange(users), owner) * WHOLE_SLOT)


def _best_trial(objective: Objective, average_rates: Floats) -> int:
    """Of (users, trials) rates: the least shortfall, then the highest level, then the fairest."""
    minimums = objective.min_rates[:, None]
    shortfall = (np.maximum(minimums - average_rates, 0) / np.maximum(minimums, TINY)).sum(axis=0)
    fairness = np.log(average_rates + TINY).sum(axis=0)
    return int(np.lexsort([-fairness, -objective.levels(average_rates).sum(axis=0), shortfall])[0])


def _rebalanced(problem: Problem, at: Iterate, share: Floats) -> Floats:
    """The same senders in each slot, with shares that allow for their lower powers."""
    tried = []
    for _ in range(_REBALANCINGS):
        tried.append(replace(problem, access=Given(share)).evaluate(at))
        share = sparse_schedule(problem.objective, problem.rates(tried[-1]), share)
    return min(tried, key=lambda each: (each.violation, -each.score)).share


def _sending(share: Floats) -> Mask:
    return np.asarray(share > _DUST * share.max(axis=1, keepdims=True))
