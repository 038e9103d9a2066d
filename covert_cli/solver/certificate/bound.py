"""An upper bound on the best possible objective, and a quick proof that a scheme cannot win.

`relaxation` gives a slot's value at given multipliers, `multipliers` chooses them, and
`branch_and_bound` bounds each slot's best value. `paths` has shape (planned nodes, slots, 3).
"""

import time

import numpy as np

from covert_cli import progress
from covert_cli.arrays import Floats
from covert_cli.model.network import Network
from covert_cli.model.physics import overrides
from covert_cli.solver.certificate.branch_and_bound import BranchAndBound
from covert_cli.solver.certificate.objectives import rate_needed
from covert_cli.solver.certificate.relaxation import Relaxation
from covert_cli.unbounded import why_no_bound, why_no_region

TIME_BUDGET_S = 7.0  # of which a third may go into the multipliers
# Work is counted in link evaluations. This much takes about that time, but is the same everywhere.
_WORK_BUDGET = 1.2e8
_TOLERANCE = 2e-3  # as a part of the plan's value; halving it takes about four times the boxes
_PART_OF_GAP = 0.1  # where the multipliers leave a wide gap anyway, this part of it is tolerated
_GROUPS = 100  # more groups take more work, and larger groups give a looser bound
_ROUNDS = 10  # of cutting planes, after which the multipliers move by under 2%

_QUICK_GROUPS = 25  # a scheme that loses usually loses by far more than these large groups cost
_QUICK_WORK = 1e5  # a failed proof must cost less than the solve that it would have saved
_CLEARLY_LOWER = 0.97  # guessed weights replace the given ones only if they lower the bound to this
_DIFFERENCE_STEP = 0.05  # in the logarithm of a jammer's power


def upper_bound(
    network: Network, scheme: str, paths: Floats, value: float, effort: float = 1.0
) -> float | None:
    """An `objective_value` that no plan of this scheme exceeds, or None if there is no bound.

    `paths` and `value` are those of a good plan. They guide the search, and the bound is true
    whatever they are. A lower `effort` gives a looser bound sooner.
    """
    custom_gain, is_system = overrides(network.physics, "gain"), network.system is not None
    if why_no_bound(network.scenario, scheme, custom_gain=custom_gain, system=is_system):
        return None
    from covert_cli.solver.certificate.multipliers import choose_multipliers  # loads scipy.optimize

    progress.report("proving an upper bound")
    start = time.perf_counter()
    relaxation = Relaxation(network, scheme, _GROUPS)
    points = relaxation.regions.points_of(paths)
    rounds = max(1, round(_ROUNDS * effort**0.25))
    multipliers, points = choose_multipliers(relaxation, points, rounds, start + TIME_BUDGET_S / 3)
    search = BranchAndBound(relaxation, multipliers, points)
    tolerance = max(_TOLERANCE * value, _PART_OF_GAP * (search.lower - value))
    return search.tighten(tolerance, effort * _WORK_BUDGET, start + TIME_BUDGET_S)


def proves_below(
    network: Network, scheme: str, paths: Floats, value: float, weights: Floats
) -> bool:
    """Whether a quick bound shows that every plan of this scheme is worse than `value`.

    The paths and the users' `weights`, such as the dual weights of their rates, only guide it.
    """
    needed = rate_needed(network.scenario, scheme, value)
    if needed == np.inf:  # the energy alone decides
        return True
    if needed <= 0 or network.system is not None:
        return False
    custom_gain = overrides(network.physics, "gain")
    if why_no_region(network.physics.scenario, scheme, custom_gain=custom_gain, free_jammers=True):
        return False
    relaxation = Relaxation(network, scheme, _QUICK_GROUPS)
    points = relaxation.regions.points_of(paths)
    weights = _guess_weights(relaxation, points, np.fmax(weights, 0) + 1e-300)
    multipliers = np.append(weights, _guess_prices(relaxation, points, weights))
    return BranchAndBound(relaxation, multipliers, points).is_below(needed, _QUICK_WORK)


def _guess_weights(relaxation: Relaxation, points: Floats, weights: Floats) -> Floats:
    """The given weights, or a guess from the users' rates at these points if it is better.

    Weights that are not dual weights, as for minimum rates, may favour a user who has plenty.
    """
    objective = relaxation.objective
    bounds = relaxation.bounder.at_points(np.arange(points.shape[1]), points)
    rates = relaxation.average_rates(bounds)
    if relaxation.regions.source_is_fixed and not relaxation.tdma:
        # With the source's path given, the user with the lowest rate gives the lowest bound.
        weights = np.zeros(len(rates))
        weights[(rates / objective.user_weights).argmin()] = 1

    def estimated_bound(weights: Floats) -> float:
        multipliers = np.append(weights, np.zeros(relaxation.price_count))
        return relaxation.total(multipliers, relaxation.value(multipliers, bounds))

    given, guessed = objective.valid(weights), objective.first_guess(rates, tdma=relaxation.tdma)
    return guessed if estimated_bound(guessed) < _CLEARLY_LOWER * estimated_bound(given) else given


def _guess_prices(relaxation: Relaxation, points: Floats, weights: Floats) -> Floats:
    """Prices that need no search: for a jammer's budget, ∂(value)/∂ln(power). The others are 0."""
    regions, bounder, groups = relaxation.regions, relaxation.bounder, np.arange(points.shape[1])
    prices = np.zeros(relaxation.price_count)
    unpriced = np.append(weights, prices)
    for index, jammer in enumerate(bounder.budgeted_jammers, relaxation.budgets.count):
        step = np.zeros((len(points), 1))
        step[3 * regions.nodes + jammer] = _DIFFERENCE_STEP
        higher = relaxation.value(unpriced, bounder.at_points(groups, points + step))
        lower = relaxation.value(unpriced, bounder.at_points(groups, points - step))
        derivative = float(regions.group_fractions @ (higher - lower)) / (2 * _DIFFERENCE_STEP)
        prices[index] = max(derivative, 0)
    return prices
