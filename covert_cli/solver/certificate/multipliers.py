"""Cutting planes for the multipliers. They decide how tight the bound is, never whether it is true.

A pool of good places stands in for each group's whole region, and grows by one in each round.
"""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from covert_cli.arrays import Floats
from covert_cli.model.radio import TINY
from covert_cli.solver.certificate.ceilings import Offer
from covert_cli.solver.certificate.relaxation import Relaxation

# The trust region of a weight in the first round, and its shrinking. Together they reach any λ.
_RADIUS, _SHRINK = 0.3, 0.75
_PRICE_RADII = 3  # a price is less well known at first, so its logarithm may move so many radii
_FROM_ZERO = 0.03  # of the rate, times the radius: lets a price reach 0, and leave it
_PRICING_ROUNDS = 3  # begin with a wide search for prices, until the pool shows which budgets bind
_FIRST_PRICES = np.geomspace(1e-4, 2, 20)  # sums that are tried, over the worth with no prices
_POWER_LEVELS = np.array([-3, -1, 0, 1, 3])  # of the cuts: radii of ln P round the best power
_LP_SECONDS = 1.0  # a linear program that takes longer is given up
_CLIMBERS, _CLIMBER_CELLS = 12, 400  # for each group; fewer where a place costs many cells
_STRIDES = np.geomspace(0.5, 0.01, 50)  # of the region: from a new hill to the top of this one
_PULL = 1e-9  # of the SINR: leads off the flats where the rate is 0, or no power pays its price
_MOVING = 0.7  # the chance that a UAV moves in a trial, so that each also moves alone


def choose(
    relaxation: Relaxation, places: Floats, rounds: int, deadline: float
) -> tuple[Floats, Floats]:
    """Good multipliers, and each group's best known place under them. `places` is a first one."""
    pool = places[:, None]  # (6, pool, groups)
    users, budgets = relaxation.users, relaxation.budgets.count
    multipliers = np.append(np.full(users, 1 / users), np.zeros(budgets))
    tried = []
    for round_ in range(rounds):
        if round_:
            multipliers = _cut(relaxation, pool, multipliers, _RADIUS * _SHRINK**round_)
        if budgets and round_ < _PRICING_ROUNDS:
            multipliers = _equal_prices(relaxation, pool, multipliers[:users])
        higher = _climb(relaxation, multipliers, _best_of(relaxation, pool, multipliers)[0], round_)
        pool = np.hstack([pool, higher[:, None]])
        tried.append(multipliers)
        if len(multipliers) == 1 or time.perf_counter() > deadline:
            break
    if budgets:  # a budget that does not bind is best left out altogether
        tried.append(multipliers * (np.arange(len(multipliers)) < users))
    multipliers = min(tried, key=lambda each: _best_of(relaxation, pool, each)[1])
    return multipliers, _best_of(relaxation, pool, multipliers)[0]


def _equal_prices(relaxation: Relaxation, pool: Floats, weights: Floats) -> Floats:
    """These weights, with about the best price that all budgets could share."""
    count = relaxation.budgets.count
    prices = _FIRST_PRICES * _best_of(relaxation, pool, weights)[1] / count
    trials = [np.append(weights, np.full(count, price)) for price in prices]
    return min(trials, key=lambda each: _best_of(relaxation, pool, each)[1])


def _best_of(relaxation: Relaxation, pool: Floats, multipliers: Floats) -> tuple[Floats, float]:
    """Each group's best place in the pool, and the bound if there were no better."""
    offer = relaxation.ceilings.of_places(pool.reshape(6, -1))
    worth = relaxation.worth(multipliers, offer).reshape(pool.shape[1:])
    best = np.take_along_axis(pool, worth.argmax(axis=0)[None, None], axis=1)[:, 0]
    return best, relaxation.total(multipliers, worth.max(axis=0))


def _climb(relaxation: Relaxation, multipliers: Floats, places: Floats, seed: int) -> Floats:
    """Better places for these multipliers: seeded random hill climbing, from these and others."""
    regions, ceilings, groups = relaxation.regions, relaxation.ceilings, places.shape[1]
    random = np.random.default_rng(seed)
    climbers = max(2, min(_CLIMBERS, _CLIMBER_CELLS // ceilings.cost))
    group = np.tile(np.arange(groups), climbers)
    middle, half = (part[:, group] for part in regions.whole())
    if regions.unheard_m < np.inf:  # the jammer's best places may be at any distance
        half[3:5] = np.geomspace(regions.scene[2] + middle[5, 0], half[3, 0], climbers).repeat(
            groups
        )
    others = middle + half * random.uniform(-1, 1, half.shape)
    at = regions.pull_in(group, np.hstack([places, others[:, groups:]]))

    def merit(places: Floats) -> Floats:
        offer = ceilings.of_places(places)
        pull = np.log1p(offer.sinr * relaxation.budgets.cap_w(offer.loads)).sum(axis=0)
        return np.asarray(relaxation.worth(multipliers, offer) + _PULL * pull)

    worth = merit(at)
    for stride in _STRIDES:
        moving = np.repeat(random.random((2, len(group))) < _MOVING, 3, axis=0)
        trial = regions.pull_in(group, at + stride * half * moving * random.normal(size=at.shape))
        trial_worth = merit(trial)
        at, worth = np.where(trial_worth > worth, trial, at), np.maximum(trial_worth, worth)
    return _best_of(relaxation, at.reshape(6, climbers, groups), multipliers)[0]


def _cut(relaxation: Relaxation, pool: Floats, multipliers: Floats, radius: float) -> Floats:
    """The multipliers within the trust region at which the pool's places are worth least."""
    users, portion = relaxation.users, relaxation.regions.portion
    rates, spent = _planes(relaxation, pool, multipliers, radius)
    scale = max(float(rates.mean()), TINY)
    weights, prices = multipliers[:users], multipliers[users:] / scale
    rows, groups = np.arange(rates.size // (1 if relaxation.tdma else users)), len(portion)
    if relaxation.tdma:
        served = sparse.coo_array((rates.ravel() / scale, (rows, rows // groups % users)))
    else:
        served = sparse.coo_array(rates.swapaxes(-1, -2).reshape(-1, users) / scale)
    worth = sparse.coo_array((-np.ones(len(rows)), (rows, rows % groups)))
    factor, shift = np.exp(_PRICE_RADII * radius), _FROM_ZERO * radius / max(len(prices), 1)
    lowest = np.concatenate([weights - radius, prices / factor - shift, np.zeros(groups)])
    highest = np.concatenate([weights + radius, prices * factor + shift, np.full(groups, np.inf)])
    result = linprog(
        np.concatenate([np.zeros(users), np.ones(len(prices)), portion]),
        A_ub=sparse.hstack([served, sparse.coo_array(-spent.reshape(len(rows), -1)), worth]),
        b_ub=np.zeros(len(rows)),
        A_eq=[np.arange(len(lowest)) < users],
        b_eq=[1],
        bounds=np.column_stack([np.maximum(lowest, 0), highest]),
        options={"time_limit": _LP_SECONDS},
    )
    if not result.success:
        return multipliers
    found = np.maximum(result.x[: len(multipliers)], 0)
    return np.append(found[:users] / found[:users].sum(), found[users:] * scale)


def _planes(
    relaxation: Relaxation, pool: Floats, multipliers: Floats, radius: float
) -> tuple[Floats, Floats]:
    """The rates (..., users, groups) and the spending (..., groups, budgets) of the cuts.

    Under TDMA, each user has cuts of its own, at its best place alone.
    """
    budgets, (_, size, groups) = relaxation.budgets, pool.shape
    offer = relaxation.ceilings.of_places(pool.reshape(6, -1))
    worth, power_w = relaxation.options(multipliers, offer)
    if relaxation.tdma:
        best = worth.reshape(-1, size, groups).argmax(axis=1) * groups + np.arange(groups)
        sinr, power_w = (np.take_along_axis(each, best, axis=1) for each in (offer.sinr, power_w))
        offer, power_w = Offer(sinr.reshape(1, -1), offer.loads[:, best.ravel()]), power_w.ravel()
    cap_w = budgets.cap_w(offer.loads)
    levels = np.exp(radius * _POWER_LEVELS)[:, None]
    powers_w = (
        np.vstack([np.minimum(levels * power_w, cap_w), cap_w]) if budgets.count else cap_w[None]
    )
    rates = relaxation.radio.rate(powers_w[:, None] * offer.sinr)
    return rates, budgets.spent(offer.loads, powers_w)
