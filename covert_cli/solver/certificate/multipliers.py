"""Cutting planes for the multipliers. They decide how tight the bound is, never whether it is true.

A pool of good places stands in for each group's whole region, and grows by one in each round.
"""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from covert_cli.arrays import TINY, Floats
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
_MOVING = 0.7  # the chance that a node moves in a trial, so that each also moves alone


def choose(
    relaxation: Relaxation, positions: Floats, rounds: int, deadline: float
) -> tuple[Floats, Floats]:
    """Good multipliers, and each group's best known place under them."""
    pool = positions[:, None]  # (rows, pool, groups)
    users, budgets = relaxation.users, relaxation.prices
    rates = relaxation.mean_rates(_offer(relaxation, pool))
    multipliers = np.append(relaxation.goal.first(rates, tdma=relaxation.tdma), np.zeros(budgets))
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
    count = relaxation.prices
    unpriced = _best_of(relaxation, pool, np.append(weights, np.zeros(count)))[1]
    prices = _FIRST_PRICES * max(unpriced, 0) / count
    trials = [np.append(weights, np.full(count, price)) for price in prices]
    return min(trials, key=lambda each: _best_of(relaxation, pool, each)[1])


def _offer(relaxation: Relaxation, pool: Floats) -> Offer:
    rows, size, groups = pool.shape
    return relaxation.ceilings.of_places(np.tile(np.arange(groups), size), pool.reshape(rows, -1))


def _best_of(relaxation: Relaxation, pool: Floats, multipliers: Floats) -> tuple[Floats, float]:
    """Each group's best place in the pool, and the bound if there were no better."""
    offer = _offer(relaxation, pool)
    worth = relaxation.worth(multipliers, offer).reshape(pool.shape[1:])
    best = np.take_along_axis(pool, worth.argmax(axis=0)[None, None], axis=1)[:, 0]
    return best, relaxation.total(multipliers, worth.max(axis=0))


def _climb(relaxation: Relaxation, multipliers: Floats, positions: Floats, seed: int) -> Floats:
    """Better places for these multipliers: seeded random hill climbing, from these and others."""
    regions, ceilings, groups = relaxation.regions, relaxation.ceilings, positions.shape[1]
    random = np.random.default_rng(seed)
    climbers = max(2, min(_CLIMBERS, _CLIMBER_CELLS // ceilings.cost))
    group = np.tile(np.arange(groups), climbers)
    middle, half = (part[:, group] for part in regions.whole()[1:])
    if regions.unheard_m < np.inf:  # the jammer's best places may be at any distance
        for row in 3 * np.flatnonzero(regions.roams):
            near = regions.scene[2] + middle[row + 2, 0] + 1
            half[row : row + 2] = np.geomspace(near, half[row, 0], climbers).repeat(groups)
    others = middle + half * random.uniform(-1, 1, half.shape)
    at = regions.pull_in(group, np.hstack([positions, others[:, groups:]]))

    def merit(positions: Floats) -> Floats:
        offer = ceilings.of_places(group, positions)
        pull = np.log1p(offer.sinr * offer.cap_w).sum(axis=0)
        return np.asarray(relaxation.worth(multipliers, offer) + _PULL * pull)

    worth = merit(at)
    movers = np.append(np.arange(regions.nodes).repeat(3), np.arange(regions.nodes, len(at)))
    movers = movers[: len(at)]  # a node's three rows move together, and each level alone
    for stride in _STRIDES:
        moving = (random.random((movers[-1] + 1, len(group))) < _MOVING)[movers]
        trial = regions.pull_in(group, at + stride * half * moving * random.normal(size=at.shape))
        trial_worth = merit(trial)
        at, worth = np.where(trial_worth > worth, trial, at), np.maximum(trial_worth, worth)
    return _best_of(relaxation, at.reshape(-1, climbers, groups), multipliers)[0]


def _cut(relaxation: Relaxation, pool: Floats, multipliers: Floats, radius: float) -> Floats:
    """The multipliers within the trust region at which the pool's places are worth least."""
    users, portion = relaxation.users, relaxation.regions.portion
    rates, spent = _planes(relaxation, pool, multipliers, radius)
    scale = max(float(rates.mean()), TINY)
    weights, prices = multipliers[:users], multipliers[users:] / scale
    rows, groups = np.arange(rates.size // (1 if relaxation.tdma else users)), len(portion)
    if relaxation.tdma:
        user_links = sparse.coo_array((rates.ravel() / scale, (rows, rows // groups % users)))
    else:
        user_links = sparse.coo_array(rates.swapaxes(-1, -2).reshape(-1, users) / scale)
    worth = sparse.coo_array((-np.ones(len(rows)), (rows, rows % groups)))
    factor, shift = np.exp(_PRICE_RADII * radius), _FROM_ZERO * radius / max(len(prices), 1)
    goal, (least, most) = relaxation.goal, relaxation.goal.near(weights, radius)
    lowest = np.concatenate([least, prices / factor - shift, np.zeros(groups)])
    highest = np.concatenate([most, prices * factor + shift, np.full(groups, np.inf)])
    result = linprog(
        np.concatenate([-goal.promised / scale, np.ones(len(prices)), portion]),
        A_ub=sparse.hstack([user_links, sparse.coo_array(-spent.reshape(len(rows), -1)), worth]),
        b_ub=np.zeros(len(rows)),
        A_eq=[np.pad(goal.normal, (0, len(lowest) - users))],
        b_eq=[goal.normal @ weights],
        bounds=np.column_stack([np.maximum(lowest, 0), highest]),
        options={"time_limit": _LP_SECONDS},
    )
    if not result.success:
        return multipliers
    found = np.maximum(result.x[: len(multipliers)], 0)
    return np.append(goal.fit(found[:users]), found[users:] * scale)


def _planes(
    relaxation: Relaxation, pool: Floats, multipliers: Floats, radius: float
) -> tuple[Floats, Floats]:
    """The rates (..., users, groups) and the spending (..., groups, budgets) of the cuts.

    Under TDMA, each user has cuts of its own, at its best place alone.
    """
    budgets, (_, size, groups) = relaxation.budgets, pool.shape
    offer = _offer(relaxation, pool)
    worth, power_w = relaxation.options(multipliers, offer)
    if relaxation.tdma:
        best = worth.reshape(-1, size, groups).argmax(axis=1) * groups + np.arange(groups)
        user, box = np.arange(len(best)).repeat(groups)[None], best.reshape(1, -1)
        offer = Offer(
            offer.sinr[user, box],
            offer.rest[:, user, box],
            np.broadcast_to(offer.cap_w, worth.shape)[user, box],
            offer.normalised_sinr[:, box[0]],
            offer.jamming[:, box[0]],
        )
        power_w = power_w[user, box]
    powers_w = offer.cap_w
    if budgets.count:
        levels = np.exp(radius * _POWER_LEVELS)[:, None]
        powers_w = np.vstack([np.minimum(levels * power_w, offer.cap_w), offer.cap_w])
    rates = relaxation.network.rate(powers_w[:, None] * offer.sinr, offer.rest[:, None])
    jamming = np.broadcast_to(offer.jamming.T, (len(powers_w), *offer.jamming.T.shape))
    return rates, np.concatenate([budgets.spent(offer.normalised_sinr, powers_w), jamming], axis=-1)
