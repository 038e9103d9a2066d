"""Every figure that a run stores, against what its paths and power give."""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.bounds import Bound, loosest_bound
from covert_cli.audit.checks import DEP, RELATIVE, Check, as_stored, at_most, broken, each
from covert_cli.audit.detection import Array
from covert_cli.audit.flight import Flown
from covert_cli.audit.geometry import as_complex
from covert_cli.audit.radio import Radio
from covert_cli.audit.wardens import Air
from covert_cli.plan import Plan

_RATE = "bit/s/Hz"


def plain_figures(plan: Plan) -> Iterator[Check]:
    """Those that follow from the tables with no radio physics."""
    for name in ("source", "jammer"):
        stored, true = getattr(plan, f"{name}_energy_j"), Flown.of(plan, name).energy_j
        absent = name == "jammer" and not plan.scenario.has_jammer
        charged_of_old = plan.warden_dep is None and stored != 0  # as in runs of format 1
        yield as_stored(f"{name} energy", stored, 0 if absent and not charged_of_old else true, "J")
    yield as_stored("mean power", plan.mean_power_w, float(plan.power_w.mean()), "W")
    yield as_stored("least DEP", plan.min_dep, float(plan.dep.min()), "DEP", DEP)
    worst = float((plan.share * plan.rate_bps_hz).mean(axis=0).min())
    yield as_stored("worst mean rate", plan.min_rate_bps_hz, worst, _RATE)
    last = float(plan.convergence_bps_hz[-1])
    if abs(last - worst) <= RELATIVE * abs(worst):
        yield Check("stored convergence", True)
    else:
        detail = f"the last iteration has {last:.10g} and the plan gives {worst:.10g}"
        yield broken("stored convergence", detail, abs(last - worst), _RATE)
    if plan.upper_bound_bps_hz is not None:
        yield at_most("rate under its bound", worst, plan.upper_bound_bps_hz, _RATE)


def radio_figures(plan: Plan, air: Air, bound: Bound) -> Iterator[Check]:
    yield _rates(plan, air)
    yield from _deps(plan, air, bound)
    radio, rule = air.radio, plan.scenario.covertness
    if radio.detector != "own" and rule.horizon == "slot":  # otherwise no one SINR is the limit
        yield _sinr_limit(plan, radio)
        if radio.receiver != "pooled" and not rule.between_slots:
            yield _limiting_warden(plan, bound.each)


def _outside(stored: Array, low: Array, high: Array) -> Array:
    return np.asarray(np.maximum(low - stored, stored - high))


def _rates(plan: Plan, air: Air) -> Check:
    stored, radio = plan.rate_bps_hz, air.radio
    sinr = radio.user_sinr(*air.powers_at(as_complex(plan.scenario.users)))
    low, high = (radio.rate(sinr * (1 + way * RELATIVE / 10)) for way in (-1, 1))  # it may jump
    return each(
        "stored rates",
        _outside(stored, low, high),
        RELATIVE * np.abs(low),
        _RATE,
        lambda n, k: (
            f"the table gives user {k + 1} {stored[n, k]:.10g} {_RATE}; the positions and the "
            f"power give {low[n, k]:.10g}"
        ),
    )


def _deps(plan: Plan, air: Air, bound: Bound) -> Iterator[Check]:
    """A stored DEP may understate by as much as a coarser bound does, and never overstate."""
    radio, bounds = air.radio, (loosest_bound(air), bound)

    def given(low: Array, high: Array) -> str:
        span = f"{low:.10g} to " if high - low > DEP else ""
        return f"source and jammer give {span}{high:.10g}"

    low, high = (
        np.broadcast_to(radio.dep(b.gathered).min(axis=1, initial=1), plan.dep.shape)
        for b in bounds
    )
    yield each(
        "stored DEP",
        _outside(plan.dep, low, high),
        DEP,
        "DEP",
        lambda n: f"the table says {plan.dep[n]:.10g}; {given(low[n], high[n])}",
    )
    if (stored := plan.warden_dep) is not None:
        lows, highs = (radio.slot_dep(b.each) for b in bounds)
        yield each(
            "stored DEP of each warden",
            _outside(stored, lows, highs),
            DEP,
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
