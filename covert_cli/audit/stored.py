"""Every figure that a run stores, against what its paths and powers give."""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.bounds import Bound, loosest_bound
from covert_cli.audit.checks import DEP, RATE, RELATIVE, Check, as_stored, at_most, broken, each
from covert_cli.audit.detection import Array
from covert_cli.audit.flight import fleet
from covert_cli.audit.links import Air, Network
from covert_cli.audit.own import FAINT
from covert_cli.audit.radio import Radio
from covert_cli.audit.sending import sent_w, slot_power_w
from covert_cli.audit.service import least_rates, mean_rates, objective_value
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import Plan

_OWN_ROUNDING = 5e-7  # of a DEP; Pinsker's formula loses 1e-9 at a million observations
_SUMMING = 1e-14  # of a mean rate: what the order of its terms can change


def plain_figures(plan: Plan) -> Iterator[Check]:
    """Those that follow from the tables with no radio physics."""
    source, *jammers = fleet(plan)
    yield as_stored("source energy", plan.source_energy_j, source.energy_j, "J")
    charged_of_old = plan.warden_dep is None and plan.jammer_energy_j != 0  # as in format 1
    spent_j = sum(jammer.energy_j for jammer in jammers if jammer.present or charged_of_old)
    yield as_stored("jammer energy", plan.jammer_energy_j, spent_j, "J")
    yield _powers(plan)
    yield as_stored("mean power", plan.mean_power_w, float(plan.power_w.mean()), "W")
    yield as_stored("least DEP", plan.min_dep, float(plan.dep.min()), "DEP", DEP)
    means = mean_rates(plan, plan.rate_bps_hz)
    yield as_stored("worst mean rate", plan.min_rate_bps_hz, float(means.min()), RATE)
    yield as_stored("sum rate", plan.sum_rate_bps_hz, float(means.sum()), RATE)
    yield from least_rates("least rates in the table", plan, means, _SUMMING * means)
    value, unit = objective_value(plan, means), OBJECTIVES[plan.scenario.objective].unit
    if plan.objective != plan.scenario.objective:
        detail = f"the summary says {plan.objective} and the scenario {plan.scenario.objective}"
        yield Check("stored objective", False, detail)
    elif (plan.objective_value, value) != (plan.min_rate_bps_hz, means.min()):  # one check will do
        yield as_stored("objective", plan.objective_value, value, unit)
    yield _convergence(plan, float(means.min()), value)
    if plan.upper_bound_bps_hz is not None:
        yield at_most("rate under its bound", value, plan.upper_bound_bps_hz, unit)


def _powers(plan: Plan) -> Check:
    """The power table and the rate table tell of the same powers."""
    stored = np.column_stack([plan.power_w, plan.user_power_w])
    true = np.column_stack([slot_power_w(plan), np.broadcast_to(sent_w(plan), plan.share.shape)])
    return each(
        "stored powers",
        np.abs(stored - true),
        RELATIVE * np.abs(true),
        "W",
        lambda n, k: (
            f"user {k} has {stored[n, k]:.10g} W, and the source sends {true[n, k]:.10g} W"
            if k
            else f"power_w is {stored[n, k]:.10g} W, and share × power sums to {true[n, k]:.10g} W"
        ),
    )


def _convergence(plan: Plan, worst: float, value: float) -> Check:
    """It ends at the plan, and its objective never gets worse. The worst rate may."""
    name, objective = "stored convergence", OBJECTIVES[plan.scenario.objective]
    course = plan.convergence_objective
    for last, true, unit in (
        (plan.convergence_bps_hz[-1], worst, RATE),
        (course[-1], value, objective.unit),
    ):
        if not abs(last - true) <= RELATIVE * abs(true):
            detail = f"the last iteration has {last:.10g} {unit} and the plan gives {true:.10g}"
            return broken(name, detail, abs(last - true), unit)
    lost = -objective.sign * np.diff(course)
    if (lost <= RELATIVE * np.abs(course[1:])).all():
        return Check(name, True)
    at = int(lost.argmax())
    detail = (
        f"iteration {at + 1} makes {course[at]:.10g} {objective.unit} into {course[at + 1]:.10g}"
    )
    return broken(name, detail, lost[at], objective.unit)


def radio_tables(plan: Plan, network: Network, bound: Bound) -> Iterator[Check]:
    yield _rates(plan, network)
    yield from _deps(plan, network.watched, bound)


def limit_figures(plan: Plan, radio: Radio, bound: Bound) -> Iterator[Check]:
    rule = plan.scenario.covertness
    if radio.by_sinr and rule.horizon == "slot":  # otherwise no one SINR is the limit
        yield _sinr_limit(plan, radio)
        if radio.receiver != "pooled" and not rule.between_slots:
            yield _limiting_warden(plan, bound.each.max(axis=1))


def _outside(stored: Array, low: Array, high: Array) -> Array:
    return np.asarray(np.maximum(low - stored, stored - high))


def _rates(plan: Plan, network: Network) -> Check:
    stored = plan.rate_bps_hz
    low, high = (network.rates(way * RELATIVE / 10) for way in (-1, 1))  # a rate may jump
    return each(
        "stored rates",
        _outside(stored, low, high),
        network.served.radio.rate_slack(low),
        RATE,
        lambda n, k: (
            f"the table gives user {k + 1} {stored[n, k]:.10g} {RATE}; the positions and the "
            f"power give {low[n, k]:.10g}"
        ),
    )


def _rounded(air: Air, bound: Bound, way: int) -> Bound:
    """A user's detector may round badly, and most at a faint signal, so its DEP gets some room."""
    if air.radio.detector != "own":
        return bound
    heard, epsilon, dep = air.heard(), air.scenario.covertness.epsilon, -bound.each
    faint = (heard.signal < FAINT * (1 + heard.jamming)) & (dep >= 1 - epsilon)
    roomy = np.maximum(dep + way * epsilon / 10, 1 - epsilon)
    keenness = -np.where(faint, roomy, dep) - way * _OWN_ROUNDING
    return Bound(keenness, keenness)


def _deps(plan: Plan, air: Air, bound: Bound) -> Iterator[Check]:
    """A stored DEP may understate by as much as a coarser bound does, and never overstate."""
    radio, bounds = air.radio, (_rounded(air, loosest_bound(air), -1), _rounded(air, bound, 1))

    def given(low: Array, high: Array) -> str:
        span = f"{low:.10g} to " if high - low > radio.dep_tolerance else ""
        return f"source and jammer give {span}{high:.10g}"

    low, high = (
        np.broadcast_to(radio.dep(b.gathered).min(axis=(1, 2), initial=1), plan.dep.shape)
        for b in bounds
    )
    yield each(
        "stored DEP",
        _outside(plan.dep, low, high),
        radio.dep_tolerance,
        "DEP",
        lambda n: f"the table says {plan.dep[n]:.10g}; {given(low[n], high[n])}",
    )
    if (stored := plan.warden_dep) is not None:
        lows, highs = (radio.slot_dep(b.each).min(axis=1) for b in bounds)
        yield each(
            "stored DEP of each warden",
            _outside(stored, lows, highs),
            radio.dep_tolerance,
            "DEP",
            lambda n, m: (
                f"the table says {stored[n, m]:.10g} for warden {m + 1}; "
                f"{given(lows[n, m], highs[n, m])}"
            ),
        )


def _sinr_limit(plan: Plan, radio: Radio) -> Check:
    name, needed = "stored SINR limit", 1 - plan.scenario.covertness.epsilon
    there = radio.proven_dep(np.full((1, 1), plan.sinr_limit)).item()
    if abs(there - needed) <= DEP:
        return Check(name, True)
    detail = (
        f"the summary says {plan.sinr_limit:.10g}, where the DEP is {there:.10g}, not {needed:.10g}"
    )
    return broken(name, detail, abs(there - needed), "DEP")


def _limiting_warden(plan: Plan, sinr: Array) -> Check:
    """The warden that is named is at the limit. Where none is, none is at it."""
    named = plan.limiting_warden
    used = np.column_stack([np.zeros(len(sinr)), sinr / plan.sinr_limit])
    slack = 1 - used[np.arange(len(used)), named]
    wrong = np.where(named > 0, slack > 1e-6, np.abs(used.max(axis=1) - 1) < 1e-10)
    check = each(
        "stored limiting warden",
        wrong.astype(float),
        0,
        "",
        lambda n: (
            f"the table names warden {named[n]}, whose SINR is {slack[n]:.3%} under the limit"
            if named[n]
            else f"the table names none, but warden {used[n].argmax()} is at the limit"
        ),
    )
    return Check(check.name, check.passed, check.detail, check.slots)
