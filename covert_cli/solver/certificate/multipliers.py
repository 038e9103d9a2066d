"""A cutting-plane method that chooses the multipliers.

They decide how tight the bound is, and never whether it is true. So each group's region is replaced
here by a pool of good points, with shape (rows of a point, points, groups). Each round adds one.
"""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from covert_cli.arrays import TINY, Floats
from covert_cli.solver.certificate.box_bounds import BoxBounds
from covert_cli.solver.certificate.relaxation import Relaxation

# The radius of a weight's trust region, and its factor in each round. Together they reach any λ.
_RADIUS, _SHRINK = 0.3, 0.75
_PRICE_RADII = 3  # a price is less well known at first, so its logarithm may move so many radii
_PRICE_SHIFT = 0.03  # times the radius and the rate; it lets a price reach 0, and leave it
_EQUAL_PRICE_ROUNDS = 3  # until the pool shows which budgets bind, all get one price
_TRIAL_PRICES = np.geomspace(1e-4, 2, 20)  # their sum, as a part of the bound without prices
_POWER_OFFSETS = np.array([-3, -1, 0, 1, 3])  # of the cuts in ln P, in radii from the best power
_LP_TIME_LIMIT_S = 1.0

# The random search for better points.
_MAX_SEARCHES, _SEARCH_WORK = 12, 400  # for each group; there are fewer where a point is costly
_STEP_SIZES = np.geomspace(0.5, 0.01, 50)  # as parts of the region's half-widths
_MOVE_PROBABILITY = 0.7  # for each node in a trial, so that each also moves alone
_TIE_BREAK = 1e-9  # times ln(1 + SINR); it leads out of regions where the value is flat


def choose_multipliers(
    relaxation: Relaxation, points: Floats, rounds: int, deadline: float
) -> tuple[Floats, Floats]:
    """Good multipliers, and each group's best known point under them. It starts from `points`."""
    pool, users, prices = points[:, None], relaxation.users, relaxation.price_count
    rates = relaxation.average_rates(_evaluate(relaxation, pool))
    weights = relaxation.objective.first_guess(rates, tdma=relaxation.tdma)
    multipliers = np.append(weights, np.zeros(prices))
    candidates = []
    for number in range(rounds):
        if number:
            radius = _RADIUS * _SHRINK**number
            multipliers = _cutting_plane_step(relaxation, pool, multipliers, radius)
        if prices and number < _EQUAL_PRICE_ROUNDS:
            multipliers = _with_equal_prices(relaxation, pool, multipliers[:users])
        starts = _best_points(relaxation, pool, multipliers)
        pool = np.hstack([pool, _random_search(relaxation, multipliers, starts, number)[:, None]])
        candidates.append(multipliers)
        if len(multipliers) == 1 or time.perf_counter() > deadline:
            break
    if prices:  # a budget that does not bind is best left out altogether
        candidates.append(np.append(multipliers[:users], np.zeros(prices)))
    multipliers = min(candidates, key=lambda each: _estimated_bound(relaxation, pool, each))
    return multipliers, _best_points(relaxation, pool, multipliers)


def _evaluate(relaxation: Relaxation, pool: Floats) -> BoxBounds:
    rows, size, groups = pool.shape
    return relaxation.bounder.at_points(np.tile(np.arange(groups), size), pool.reshape(rows, -1))


def _values(relaxation: Relaxation, pool: Floats, multipliers: Floats) -> Floats:
    """The value of each point of the pool: (points, groups)."""
    return relaxation.value(multipliers, _evaluate(relaxation, pool)).reshape(pool.shape[1:])


def _best_points(relaxation: Relaxation, pool: Floats, multipliers: Floats) -> Floats:
    best = _values(relaxation, pool, multipliers).argmax(axis=0)
    return np.take_along_axis(pool, best[None, None], axis=1)[:, 0]


def _estimated_bound(relaxation: Relaxation, pool: Floats, multipliers: Floats) -> float:
    """What the bound would be if no point were better than the pool's."""
    return relaxation.total(multipliers, _values(relaxation, pool, multipliers).max(axis=0))


def _with_equal_prices(relaxation: Relaxation, pool: Floats, weights: Floats) -> Floats:
    """These weights, with about the best price that all budgets can have in common."""
    count = relaxation.price_count
    unpriced = _estimated_bound(relaxation, pool, np.append(weights, np.zeros(count)))
    prices = _TRIAL_PRICES * max(unpriced, 0) / count
    trials = [np.append(weights, np.full(count, price)) for price in prices]
    return min(trials, key=lambda each: _estimated_bound(relaxation, pool, each))


def _random_search(
    relaxation: Relaxation, multipliers: Floats, starts: Floats, seed: int
) -> Floats:
    """A better point for each group, by random local searches from `starts` and from elsewhere."""
    regions, bounder, groups = relaxation.regions, relaxation.bounder, starts.shape[1]
    random = np.random.default_rng(seed)
    searches = max(2, min(_MAX_SEARCHES, _SEARCH_WORK // bounder.cost))
    group = np.tile(np.arange(groups), searches)
    boxes = regions.bounding_boxes()
    middle, half = boxes.middle[:, group], boxes.half[:, group]
    if regions.silent_beyond_m < np.inf:  # a jammer's best position may be at any distance
        for row in 3 * np.flatnonzero(regions.unanchored):
            near_m = regions.scene[2] + middle[row + 2, 0] + 1
            half[row : row + 2] = np.geomspace(near_m, half[row, 0], searches).repeat(groups)
    scattered = middle + half * random.uniform(-1, 1, half.shape)
    points = regions.project(group, np.hstack([starts, scattered[:, groups:]]))

    def score(points: Floats) -> Floats:
        bounds = bounder.at_points(group, points)
        tie_break = _TIE_BREAK * np.log1p(bounds.sinr * bounds.cap_w).sum(axis=0)
        return np.asarray(relaxation.value(multipliers, bounds) + tie_break)

    # The three rows of a node move together, and each jammer's power moves alone.
    powers = len(points) - 3 * regions.nodes
    block_of_row = np.repeat(np.arange(regions.nodes + powers), [3] * regions.nodes + [1] * powers)
    scores = score(points)
    for step_size in _STEP_SIZES:
        moves = random.random((regions.nodes + powers, len(group))) < _MOVE_PROBABILITY
        step = step_size * half * moves[block_of_row] * random.normal(size=points.shape)
        trials = regions.project(group, points + step)
        trial_scores = score(trials)
        points = np.where(trial_scores > scores, trials, points)
        scores = np.maximum(trial_scores, scores)
    return _best_points(relaxation, points.reshape(-1, searches, groups), multipliers)


def _cutting_plane_step(
    relaxation: Relaxation, pool: Floats, multipliers: Floats, radius: float
) -> Floats:
    """The multipliers in a trust region at which the estimated bound is lowest.

    This is a linear program in the weights λ, the prices μ and a value t for each group. It
    minimises mean(t) + Σ μ − λ·(minimum rates), with λ·rates − μ·spending ≤ t for every cut. Rates
    and prices are divided by the mean rate.
    """
    users, fractions = relaxation.users, relaxation.regions.group_fractions
    objective, groups = relaxation.objective, len(fractions)
    rates, spent = _cuts(relaxation, pool, multipliers, radius)
    scale = max(float(rates.mean()), TINY)
    weights, prices = multipliers[:users], multipliers[users:] / scale

    if relaxation.tdma:  # each cut holds the rate of one user
        cuts = np.arange(rates.size)
        weight_columns = sparse.coo_array((rates.ravel() / scale, (cuts, cuts // groups % users)))
    else:
        cuts = np.arange(rates.size // users)
        weight_columns = sparse.coo_array(rates.swapaxes(-1, -2).reshape(-1, users) / scale)
    price_columns = sparse.coo_array(-spent.reshape(len(cuts), -1))
    value_columns = sparse.coo_array((-np.ones(len(cuts)), (cuts, cuts % groups)))

    low_weights, high_weights = objective.trust_region(weights, radius)
    factor, shift = np.exp(_PRICE_RADII * radius), _PRICE_SHIFT * radius / max(len(prices), 1)
    lowest = np.concatenate([low_weights, prices / factor - shift, np.zeros(groups)])
    highest = np.concatenate([high_weights, prices * factor + shift, np.full(groups, np.inf)])
    result = linprog(
        np.concatenate([-objective.min_rates / scale, np.ones(len(prices)), fractions]),
        A_ub=sparse.hstack([weight_columns, price_columns, value_columns]),
        b_ub=np.zeros(len(cuts)),
        A_eq=[np.pad(objective.equality, (0, len(lowest) - users))],
        b_eq=[objective.equality @ weights],
        bounds=np.column_stack([np.maximum(lowest, 0), highest]),
        options={"time_limit": _LP_TIME_LIMIT_S},
    )
    if not result.success:
        return multipliers
    solution = np.maximum(result.x[: len(multipliers)], 0)
    return np.append(objective.valid(solution[:users]), solution[users:] * scale)


def _cuts(
    relaxation: Relaxation, pool: Floats, multipliers: Floats, radius: float
) -> tuple[Floats, Floats]:
    """The rates, (powers, users, points), and the spending, (powers, points, budgets), of the cuts.

    A cut is one point of the pool at one of a few powers. Under TDMA, each user has its own cuts,
    and only at its best point of each group.
    """
    budgets, (_, size, groups) = relaxation.budgets, pool.shape
    bounds = _evaluate(relaxation, pool)
    values, best_w = relaxation.values_and_powers(multipliers, bounds)
    if relaxation.tdma:
        best = values.reshape(-1, size, groups).argmax(axis=1) * groups + np.arange(groups)
        user, point = np.arange(len(best)).repeat(groups)[None], best.reshape(1, -1)
        bounds = BoxBounds(
            bounds.sinr[user, point],
            bounds.rate_argument[:, user, point],
            np.broadcast_to(bounds.cap_w, values.shape)[user, point],
            bounds.normalised_sinr[:, point[0]],
            bounds.jamming_spent[:, point[0]],
        )
        best_w = best_w[user, point]
    powers_w = bounds.cap_w
    if budgets.count:
        near_best_w = np.exp(radius * _POWER_OFFSETS)[:, None] * best_w
        powers_w = np.vstack([np.minimum(near_best_w, bounds.cap_w), bounds.cap_w])
    rates = relaxation.network.rate(powers_w[:, None] * bounds.sinr, bounds.rate_argument[:, None])
    by_signal = budgets.spent(bounds.normalised_sinr, powers_w)
    by_jammers = bounds.jamming_spent.T
    by_jammers = np.broadcast_to(by_jammers, (len(powers_w), *by_jammers.shape))
    return rates, np.concatenate([by_signal, by_jammers], axis=-1)
