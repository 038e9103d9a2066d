"""A true upper bound on the best possible rate. Paths are (slots, 3).

`relaxation` says what a slot is worth at given multipliers, `multipliers` chooses them, and `boxes`
bounds each slot's best worth.
"""

import time

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model import reach
from covert_cli.model.physics import Physics, overrides
from covert_cli.model.radio import Radio
from covert_cli.schemes import SCHEMES
from covert_cli.solver.certificate.boxes import BoxSearch
from covert_cli.solver.certificate.relaxation import Relaxation

TIME_BUDGET_S = 7.0  # what a person waits for a certificate; a third may go into the multipliers
_CELL_BUDGET = 1.2e8  # boxes × (users + wardens): the same wait, but equal on every machine
_SLACK = 2e-3  # of the rate; halving it takes about four times the boxes
_OF_THE_GAP = 0.1  # where the multipliers leave a wide gap anyway, this part of it is slack enough
_GROUPS = 100  # of slots: the work grows with their number, and each group's region with its size
_ROUNDS = 10  # of cutting planes, after which the multipliers move by under 2%

_QUICK_GROUPS = 25  # rivals that lose mostly lose by far more than these wider regions cost
_QUICK_CELLS = 1e5  # a failed proof must cost less than the solve that it would have saved


def upper_bound(
    physics: Physics, scheme: str, source: Floats, jammer: Floats, rate: float, effort: float = 1.0
) -> float | None:
    """A rate that no plan exceeds, from one good plan. Less effort gives a looser bound.

    It is None where `why_no_bound` gives a reason.
    """
    if why_no_bound(physics, scheme):
        return None
    from covert_cli.solver.certificate.multipliers import choose  # loads scipy.optimize

    began = time.perf_counter()
    relaxation = Relaxation(Radio(physics), scheme, _GROUPS)
    places = relaxation.regions.places_of(source, jammer)
    rounds = max(1, round(_ROUNDS * effort**0.25))
    search = BoxSearch(relaxation, *choose(relaxation, places, rounds, began + TIME_BUDGET_S / 3))
    slack = max(_SLACK * rate, _OF_THE_GAP * (search.lower - rate))
    return search.tighten(slack, effort * _CELL_BUDGET, began + TIME_BUDGET_S)


def proves_below(
    physics: Physics, scheme: str, source: Floats, jammer: Floats, rate: float, weights: Floats
) -> bool:
    """Whether a quick bound shows that no plan of this scheme reaches `rate`.

    The paths and the users' `weights`, such as the duals of their rates, only steer the search.
    """
    if why_no_bound(physics, scheme, roaming_jammer=True):
        return False
    relaxation = Relaxation(Radio(physics), scheme, _QUICK_GROUPS)
    places = relaxation.regions.places_of(source, jammer)
    weights = np.fmax(weights, 0) + 1e-300
    if scheme == "fixed-s" and not relaxation.tdma:
        # With the source's path given, the user that it serves worst proves the most.
        offer = relaxation.ceilings.of_places(places)
        rates = relaxation.radio.rate(offer.sinr * relaxation.budgets.cap_w(offer.loads))
        weights = 1.0 * (np.arange(len(rates)) == (rates @ relaxation.regions.portion).argmin())
    return BoxSearch(relaxation, weights / weights.sum(), places).is_below(rate, _QUICK_CELLS)


def why_no_bound(physics: Physics, scheme: str, *, roaming_jammer: bool = False) -> str:
    """The keys that leave this scheme without a bound, or nothing."""
    scenario = physics.scenario
    for key in ("source", "jammer") if scenario.has_jammer else ("source",):
        uav, motion = getattr(scenario, key), getattr(SCHEMES[scheme], key)
        allowed = motion == "hovering" or (key == "jammer" and roaming_jammer)
        if not allowed and not reach.kept_ends(uav, motion):
            return f"{key}.ends: {uav.ends}"
        if overrides(physics, "gain") and np.ptp(reach.heights(scenario, uav, motion)) > 0:
            return f"{key}.altitude_range_m and a gain of your own"
    return ""
