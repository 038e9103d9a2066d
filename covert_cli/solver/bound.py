"""A true upper bound on the best possible rate.

For any user weights λ ≥ 0 that sum to 1, the worst user's mean rate is at most the mean over slots
of the most that Σ λ·R can be in that slot. `boxes` bounds that for one λ. This module chooses λ,
which decides how tight the bound is and never whether it is true.
"""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from covert_cli.arrays import Floats, Points
from covert_cli.model import channel
from covert_cli.solver.boxes import BoxSearch
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.relaxation import Relaxation

TIME_BUDGET_S = 7.0
_CELL_BUDGET = 1.2e8  # boxes × (users + wardens)
_SLACK = 2e-3  # of the rate: closer than this to what the weights allow is close enough
_QUICK_CELLS = 2e5
_GROUPS = 100
_WEIGHT_ROUNDS = 10
_CLIMBERS = 12


def upper_bound(
    mission: Mission, source: Points, jammer: Points, rate: float, effort: float = 1.0
) -> float:
    """A rate that no plan exceeds, from one good plan. Less effort gives a looser bound."""
    began = time.perf_counter()
    relaxation = Relaxation(mission, _GROUPS)
    pool = [relaxation.places_of(source, jammer)]
    weights = np.full(len(relaxation.users), 1 / len(relaxation.users))
    tried = []
    for round_ in range(max(1, round(_WEIGHT_ROUNDS * effort**0.25))):
        if round_:
            weights = _better_weights(relaxation, pool, weights, 0.3 * 0.75**round_)
        pool.append(_climb(relaxation, weights, _best_of(relaxation, pool, weights)[0], round_))
        tried.append(weights)
        if len(weights) == 1 or time.perf_counter() > began + TIME_BUDGET_S / 3:
            break
    weights = min(tried, key=lambda each: _best_of(relaxation, pool, each)[1])
    search = BoxSearch(relaxation, weights, _best_of(relaxation, pool, weights)[0])
    slack = max(_SLACK * rate, (search.lower - rate) / 10)
    bound = search.run(slack, effort * _CELL_BUDGET, began + TIME_BUDGET_S)
    return min(bound, _budget_bound(mission))


def proves_below(mission: Mission, at: Iterate, duals: Floats) -> bool:
    """Whether a quick bound shows that no plan of the mission reaches the rate of `at`."""
    relaxation = Relaxation(mission, 50)
    places = relaxation.places_of(at.source, at.jammer)
    weights = duals / duals.sum()
    if not mission.tdma and mission.scheme == "fixed-s":
        # With the source's path given, the user that it serves worst proves the most.
        weights = np.eye(len(duals))[(relaxation.rates(places) @ relaxation.portion).argmin()]
    search = BoxSearch(relaxation, weights, places)
    room = at.rate - search.lower
    return room > 0 and search.run(0.7 * room, _QUICK_CELLS, target=at.rate) < at.rate


def _budget_bound(mission: Mission) -> float:
    """The rate is concave in the power: nothing beats the mean power from straight overhead."""
    source = mission.scenario.source
    power = min(source.mean_power_w or np.inf, source.max_power_w)
    snr = channel.reference_snr(mission.scenario) * power / source.altitude_m**2
    return float(channel.rate(np.array(snr))) * (1 + 1e-9)


def _best_of(relaxation: Relaxation, pool: list[Floats], weights: Floats) -> tuple[Floats, float]:
    """Each group's best place in the pool, and their mean worth."""
    worth = np.array([relaxation.worth(weights, relaxation.rates(places)) for places in pool])
    best = np.take_along_axis(np.array(pool), worth.argmax(axis=0)[None, None], axis=0)[0]
    return best, float(relaxation.portion @ worth.max(axis=0))


def _climb(relaxation: Relaxation, weights: Floats, places: Floats, seed: int) -> Floats:
    """Better places for these weights: seeded random hill climbing, from these and from others."""
    random = np.random.default_rng(seed)
    groups = places.shape[1]
    climbers = max(2, min(_CLIMBERS, 400 // relaxation.cost))
    group = np.tile(np.arange(groups), climbers)
    middle, half = (part[:, group] for part in relaxation.whole())
    others = middle + half * random.uniform(-1, 1, half.shape)
    at = relaxation.pull_in(group, np.hstack([places, others[:, groups:]]))
    worth = relaxation.worth(weights, relaxation.rates(at))
    for reach in np.geomspace(0.5, 0.01, 50):
        moving = np.repeat(random.random((2, len(group))) < 0.7, 2, axis=0)
        trial = relaxation.pull_in(group, at + reach * half * moving * random.normal(size=at.shape))
        trial_worth = relaxation.worth(weights, relaxation.rates(trial))
        at, worth = np.where(trial_worth > worth, trial, at), np.maximum(trial_worth, worth)
    return _best_of(relaxation, np.hsplit(at, climbers), weights)[0]


def _better_weights(
    relaxation: Relaxation, pool: list[Floats], weights: Floats, reach: float
) -> Floats:
    """A cutting-plane step: the λ within `reach` for which the pool's places are worth least."""
    rates = np.array([relaxation.rates(places).T for places in pool])  # (pool, groups, users)
    _, groups, users = rates.shape
    rates = rates / rates.mean()
    if relaxation.mission.tdma:  # one cut for each user and group
        cuts = sparse.block_diag([sparse.coo_array(best[:, None]) for best in rates.max(axis=0).T])
    else:
        cuts = sparse.coo_array(rates.reshape(-1, users))
    rows = np.arange(cuts.shape[0])
    result = linprog(
        np.append(np.zeros(users), relaxation.portion),
        A_ub=sparse.hstack([cuts, sparse.coo_array((-np.ones(len(rows)), (rows, rows % groups)))]),
        b_ub=np.zeros(len(rows)),
        A_eq=np.append(np.ones(users), np.zeros(groups))[None],
        b_eq=[1],
        bounds=[(max(w - reach, 0), w + reach) for w in weights] + [(0, None)] * groups,
        options={"time_limit": 1.0},
    )
    found = np.maximum(result.x[:users], 0) if result.success else weights
    return np.asarray(found / found.sum())
