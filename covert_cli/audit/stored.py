"""Every value that a run stores, checked against what its paths and powers give.

The names of these checks are in the JSON output, so they keep their released wording.
"""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.checks import (
    DEP_TOLERANCE,
    RATE_UNIT,
    RELATIVE_TOLERANCE,
    Array,
    Check,
    check_at_most,
    check_each_slot,
    check_stored,
    failed_check,
)
from covert_cli.audit.custom_physics import WEAK_SIGNAL
from covert_cli.audit.evaluation import Evaluation
from covert_cli.audit.flight import fleet
from covert_cli.audit.links import Links
from covert_cli.audit.objective import (
    average_rates,
    check_min_rates,
    has_min_rates,
    objective_value,
)
from covert_cli.audit.power import sender_power_w, slot_power_w
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.shared_slots import SharedSlots, union_bound
from covert_cli.audit.worst_case import MetricBound, loosest_bound
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import Plan

# The rounding error that a custom detector's DEP may have. Pinsker's formula, written in the
# obvious way, loses 1e-9 at a million observations.
_CUSTOM_DEP_ROUNDING = 5e-7
_SUM_ROUNDING = 1e-14  # the part of an average rate that the order of its terms can change


def summary_checks(plan: Plan) -> Iterator[Check]:
    """Check the values that follow from the stored tables alone, with no radio physics."""
    yield from _energies(plan)
    yield _powers(plan)
    yield check_stored("mean power", plan.mean_power_w, float(plan.power_w.mean()), "W")
    yield check_stored("least DEP", plan.min_dep, float(plan.dep.min()), "DEP", DEP_TOLERANCE)

    averages = average_rates(plan, plan.rate_bps_hz)
    min_rate = float(averages.min())
    yield check_stored("worst mean rate", plan.min_rate_bps_hz, min_rate, RATE_UNIT)
    yield check_stored("sum rate", plan.sum_rate_bps_hz, float(averages.sum()), RATE_UNIT)
    if has_min_rates(plan) and not any(each.name == "least rates" for each in plan.breaches):
        yield check_min_rates("least rates in the table", plan, averages, _SUM_ROUNDING * averages)

    value, unit = objective_value(plan, averages), OBJECTIVES[plan.scenario.objective].unit
    if plan.objective != plan.scenario.objective:
        detail = f"the summary says {plan.objective} and the scenario {plan.scenario.objective}"
        yield Check("stored objective", False, detail)
    elif (plan.objective_value, value) != (plan.min_rate_bps_hz, min_rate):  # else checked above
        yield check_stored("objective", plan.objective_value, value, unit)
    if not np.isnan(plan.elapsed_s).any():  # otherwise the curve is what a user's method reported
        yield _convergence(plan, min_rate, value)
    if plan.upper_bound_bps_hz is not None:
        yield check_at_most("rate under its bound", value, plan.upper_bound_bps_hz, unit)


def _energies(plan: Plan) -> Iterator[Check]:
    source, *others = fleet(plan)
    jammers = [node for node in others if node.is_jammer]
    yield check_stored("source energy", plan.source_energy_j, source.energy_j, "J")
    # Runs of format 1, which have no `warden_dep`, count the energy of a jammer that is off.
    counts_all = plan.warden_dep is None and plan.jammer_energy_j != 0
    jammer_j = sum(jammer.energy_j for jammer in jammers if jammer.active or counts_all)
    yield check_stored("jammer energy", plan.jammer_energy_j, jammer_j, "J")


def _powers(plan: Plan) -> Check:
    """Check that the slots' powers (column 0) and the users' powers agree with each other."""
    stored = np.column_stack([plan.power_w, plan.user_power_w])
    per_user_w = np.broadcast_to(sender_power_w(plan), plan.share.shape)
    true = np.column_stack([slot_power_w(plan), per_user_w])

    def describe(n: int, user: int) -> str:
        stored_w, true_w = stored[n, user], true[n, user]
        if user:
            return f"user {user} has {stored_w:.10g} W, and the source sends {true_w:.10g} W"
        return f"power_w is {stored_w:.10g} W, and share × power sums to {true_w:.10g} W"

    tolerance = RELATIVE_TOLERANCE * np.abs(true)
    return check_each_slot("stored powers", np.abs(stored - true), tolerance, "W", describe)


def _convergence(plan: Plan, min_rate: float, value: float) -> Check:
    """Check that the iterations end at the plan, and that none makes the objective worse."""
    name, objective = "stored convergence", OBJECTIVES[plan.scenario.objective]
    curve, unit = plan.convergence_objective, objective.unit
    ends = [(plan.convergence_bps_hz[-1], min_rate, RATE_UNIT), (curve[-1], value, unit)]
    if plan.baseline_scheme:  # it may have been planned under assumed keys, with other rates
        ends = []
    for last, true, end_unit in ends:
        if not abs(last - true) <= RELATIVE_TOLERANCE * abs(true):
            detail = f"the last iteration has {last:.10g} {end_unit} and the plan gives {true:.10g}"
            return failed_check(name, detail, abs(last - true), end_unit)
    losses = -objective.sign * np.diff(curve)
    if (losses <= RELATIVE_TOLERANCE * np.abs(curve[1:])).all():
        return Check(name, True)
    n = int(losses.argmax())
    detail = f"iteration {n + 1} makes {curve[n]:.10g} {unit} into {curve[n + 1]:.10g}"
    return failed_check(name, detail, losses[n], unit)


def rate_and_dep_checks(evaluation: Evaluation) -> Iterator[Check]:
    """Check the stored rates and DEPs of every slot."""
    yield _rates(evaluation)
    yield from _deps(evaluation)


def sinr_limit_checks(evaluation: Evaluation) -> Iterator[Check]:
    """Check the stored SINR limit and limiting wardens, where one SINR decides covertness."""
    plan, radio = evaluation.plan, evaluation.radio
    covertness = plan.scenario.covertness
    if radio.metric_is_sinr and covertness.horizon == "slot":
        yield _sinr_limit(plan, radio)
        if radio.receiver != "pooled" and not covertness.between_slots:
            sinr = evaluation.bound.per_warden.max(axis=1)
            yield _limiting_warden(plan, sinr, evaluation.limit_tolerance)


def _distance_outside(stored: Array, low: Array, high: Array) -> Array:
    """How far each value lies outside its interval. It is not positive inside."""
    return np.asarray(np.maximum(low - stored, stored - high))


def _rates(evaluation: Evaluation) -> Check:
    stored, margin = evaluation.plan.rate_bps_hz, RELATIVE_TOLERANCE / 10
    low, high = evaluation.rates(-margin), evaluation.rates(margin)

    def describe(n: int, user: int) -> str:
        return (
            f"the table gives user {user + 1} {stored[n, user]:.10g} {RATE_UNIT}; the positions "
            f"and the power give {low[n, user]:.10g}"
        )

    excess = _distance_outside(stored, low, high)
    tolerance = evaluation.radio.rate_tolerance(low)
    return check_each_slot("stored rates", excess, tolerance, RATE_UNIT, describe)


def _with_rounding(links: Links, bound: MetricBound, sign: int) -> MetricBound:
    """Lower (`sign` −1) or raise (+1) a custom detector's DEP by its possible rounding error.

    Such a formula rounds worst at a weak signal. There, a covert DEP may differ by ε/10.
    """
    if links.radio.detector != "custom":
        return bound
    received, epsilon = links.received(), links.scenario.covertness.epsilon
    dep = -bound.per_warden
    weak = (received.signal < WEAK_SIGNAL * (1 + received.jamming)) & (dep >= 1 - epsilon)
    dep = np.where(weak, np.maximum(dep + sign * epsilon / 10, 1 - epsilon), dep)
    metric = -(dep + sign * _CUSTOM_DEP_ROUNDING)
    return MetricBound(metric, metric)


def _deps(evaluation: Evaluation) -> Iterator[Check]:
    """A stored DEP may be as low as a more cautious worst case makes it, but never too high."""
    plan, radio, links = evaluation.plan, evaluation.radio, evaluation.warden_links
    cautious, tight = evaluation.stored_dep_bounds()
    bounds = _with_rounding(links, cautious, -1), _with_rounding(links, tight, +1)
    if evaluation.shared_slots is None:
        low, high = (radio.dep(each.combined).min(axis=(1, 2), initial=1) for each in bounds)
        lows, highs = (radio.slot_dep(each.per_warden).min(axis=1) for each in bounds)
    else:
        lows, highs = _whole_slot_deps(evaluation, evaluation.shared_slots, *bounds)
        low, high = lows.min(axis=1), highs.min(axis=1)
    yield _dep_table("stored DEP", plan.dep, low, high, radio.dep_tolerance)
    if plan.warden_dep is not None:
        name = "stored DEP of each warden"
        yield _dep_table(name, plan.warden_dep, lows, highs, radio.dep_tolerance)


def _whole_slot_deps(
    evaluation: Evaluation, shared: SharedSlots, cautious: MetricBound, tight: MetricBound
) -> tuple[Array, Array]:
    """The range for each stored DEP, (slots, wardens), where users may share a slot.

    It runs from the union bound to the true DEP. The true DEP is costly, so it is estimated only
    where the stored value is above the union bound.
    """
    plan, radio = evaluation.plan, evaluation.radio
    lows = union_bound(radio.slot_dep(cautious.per_warden), shared.share)
    highs = union_bound(radio.slot_dep(tight.per_warden), shared.share)
    stored = plan.dep[:, None] if plan.warden_dep is None else plan.warden_dep
    above = np.maximum(stored, plan.dep[:, None]) > highs + radio.dep_tolerance
    highs = np.maximum(highs, shared.highest_dep(above))
    if (stored < lows - radio.dep_tolerance).any():
        # Formats 1 to 3 stored the minimum over all users, even those that do not send.
        links = evaluation.network.warden_links
        all_users = _with_rounding(links, loosest_bound(links), -1)
        lows = np.minimum(lows, radio.slot_dep(all_users.per_warden).min(axis=1))
    return lows, highs


def _dep_table(name: str, stored: Array, low: Array, high: Array, tolerance: float) -> Check:
    """Check stored DEPs of shape (slots,) or (slots, wardens) against their intervals."""
    low, high = np.broadcast_to(low, stored.shape), np.broadcast_to(high, stored.shape)

    def describe(*index: int) -> str:
        warden = f" for warden {index[1] + 1}" if len(index) > 1 else ""
        true = f"{high[index]:.10g}"
        if high[index] - low[index] > tolerance:
            true = f"{low[index]:.10g} to {true}"
        return f"the table says {stored[index]:.10g}{warden}; the plan gives {true}"

    return check_each_slot(name, _distance_outside(stored, low, high), tolerance, "DEP", describe)


def _sinr_limit(plan: Plan, radio: RadioModel) -> Check:
    """Check that the DEP is 1 − ε at the stored γ_max (Lei et al., eqs. 24 and 58)."""
    name, target = "stored SINR limit", 1 - plan.scenario.covertness.epsilon
    dep = radio.constrained_dep(np.full((1, 1), plan.sinr_limit)).item()
    if abs(dep - target) <= DEP_TOLERANCE:
        return Check(name, True)
    detail = (
        f"the summary says {plan.sinr_limit:.10g}, where the DEP is {dep:.10g}, not {target:.10g}"
    )
    return failed_check(name, detail, abs(dep - target), "DEP")


def _limiting_warden(plan: Plan, sinr: Array, tolerance: float) -> Check:
    """Check that the stored warden of each slot is at the SINR limit, or that none is.

    `sinr` is (slots, wardens). The stored wardens are numbered from 1, and 0 stands for none.
    """
    stored = plan.limiting_warden
    ratio = np.column_stack([np.zeros(len(sinr)), sinr / plan.sinr_limit])
    slack = 1 - ratio[np.arange(len(ratio)), stored]
    wrong = np.where(stored > 0, slack > tolerance, np.abs(ratio.max(axis=1) - 1) < 1e-10)

    def describe(n: int) -> str:
        if stored[n]:
            return (
                f"the table names warden {stored[n]}, whose SINR is {slack[n]:.3%} under the limit"
            )
        return f"the table names none, but warden {ratio[n].argmax()} is at the limit"

    check = check_each_slot("stored limiting warden", wrong.astype(float), 0, "", describe)
    return Check(check.name, check.passed, check.detail, check.slots)  # no number measures this
