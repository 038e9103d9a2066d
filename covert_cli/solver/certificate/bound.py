"""A true upper bound on the best possible objective. `paths` is (planned nodes, slots, 3).

`relaxation` says what a slot is worth at given multipliers, `multipliers` chooses them, and `boxes`
bounds each slot's best worth.
"""

import time

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.network import Network
from covert_cli.model.physics import overrides
from covert_cli.solver.certificate.boxes import BoxSearch
from covert_cli.solver.certificate.goals import rate_needed
from covert_cli.solver.certificate.relaxation import Relaxation
from covert_cli.unbounded import why_no_bound, why_no_region

TIME_BUDGET_S = 7.0  # what a person waits for a certificate; a third may go into the multipliers
_CELL_BUDGET = 1.2e8  # boxes × (users + wardens): the same wait, but equal on every machine
_SLACK = 2e-3  # of the value; halving it takes about four times the boxes
_OF_THE_GAP = 0.1  # where the multipliers leave a wide gap anyway, this part of it is slack enough
_GROUPS = 100  # of slots: the work grows with their number, and each group's region with its size
_ROUNDS = 10  # of cutting planes, after which the multipliers move by under 2%

_QUICK_GROUPS = 25  # rivals that lose mostly lose by far more than these wider regions cost
_QUICK_CELLS = 1e5  # a failed proof must cost less than the solve that it would have saved
_CLEARLY = 0.97  # of the bound at a plan's places: other weights that reach this replace the given
_NUDGE = 0.05  # of a jammer's level, to see what its power is worth


def upper_bound(
    network: Network, scheme: str, paths: Floats, value: float, effort: float = 1.0
) -> float | None:
    """An `objective_value` that no plan exceeds, from one good plan. Less effort is looser.

    It is None where `why_no_bound` gives a reason.
    """
    if why_no_bound(network.scenario, scheme, own_gain=overrides(network.physics, "gain")):
        return None
    from covert_cli.solver.certificate.multipliers import choose  # loads scipy.optimize

    began = time.perf_counter()
    relaxation = Relaxation(network, scheme, _GROUPS)
    positions = relaxation.regions.places_of(paths)
    rounds = max(1, round(_ROUNDS * effort**0.25))
    search = BoxSearch(
        relaxation, *choose(relaxation, positions, rounds, began + TIME_BUDGET_S / 3)
    )
    slack = max(_SLACK * value, _OF_THE_GAP * (search.lower - value))
    return search.tighten(slack, effort * _CELL_BUDGET, began + TIME_BUDGET_S)


def proves_below(
    network: Network, scheme: str, paths: Floats, value: float, weights: Floats
) -> bool:
    """Whether a quick bound shows that every plan of this scheme is worse than `value`.

    The paths and the users' `weights`, such as the duals of their rates, only steer the search.
    """
    needed = rate_needed(network.scenario, scheme, value)
    own_gain = overrides(network.physics, "gain")
    regionless = why_no_region(network.physics.scenario, scheme, own_gain=own_gain, roaming=True)
    if needed == np.inf or needed <= 0 or regionless:
        return needed == np.inf
    relaxation = Relaxation(network, scheme, _QUICK_GROUPS)
    positions = relaxation.regions.places_of(paths)
    multipliers = _guess(relaxation, positions, np.fmax(weights, 0) + 1e-300)
    return BoxSearch(relaxation, multipliers, positions).is_below(needed, _QUICK_CELLS)


def _guess(relaxation: Relaxation, positions: Floats, weights: Floats) -> Floats:
    """Multipliers that cost no search. Only the jammers' budgets get a price."""
    regions, ceilings, goal = relaxation.regions, relaxation.ceilings, relaxation.goal
    group, prices = np.arange(positions.shape[1]), np.zeros(relaxation.prices)
    offer = ceilings.of_places(group, positions)
    rates = relaxation.mean_rates(offer)
    if regions.source_is_fixed and not relaxation.tdma:
        # With the source's path given, the user that it serves worst proves the most.
        weights = 1.0 * (np.arange(len(rates)) == (rates / goal.worth).argmin())
    # Weights that are no duals, as for least rates, may favour a user who has plenty.
    given, own = (
        np.append(each, prices)
        for each in (goal.fit(weights), goal.first(rates, tdma=relaxation.tdma))
    )
    at_given, at_own = (
        relaxation.total(each, relaxation.worth(each, offer)) for each in (given, own)
    )
    unpriced = own if at_own < _CLEARLY * at_given else given
    for number, jammer in enumerate(ceilings.budgeted, relaxation.budgets.count):
        nudge = _NUDGE * (np.arange(len(positions)) == 3 * regions.nodes + jammer)[:, None]
        more, less = (
            relaxation.worth(unpriced, ceilings.of_places(group, positions + each))
            for each in (nudge, -nudge)
        )
        prices[number] = max(float(regions.portion @ (more - less)) / (2 * _NUDGE), 0)
    return np.append(unpriced[: relaxation.users], prices)
