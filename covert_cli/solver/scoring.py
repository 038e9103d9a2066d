"""Paths that were made elsewhere, as a plan: as they are, or moved until they are valid."""

import time
from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import NoStartError
from covert_cli.model import power
from covert_cli.model.detectors import is_exact
from covert_cli.model.links import worst_mean
from covert_cli.model.physics import Physics
from covert_cli.model.radio import TINY, Radio
from covert_cli.own_physics.checking import check_physics
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.outcome import plan_of
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.problem.paths import Path
from covert_cli.solver.starts.multistart import Multistart, Watch
from covert_cli.solver.starts.restoration import last_resorts, nearest_flyable, valid_start


def as_plan(
    scenario: Scenario,
    label: str,
    source: Floats,
    jammer: Floats,
    power_w: Floats | None = None,
    share: Floats | None = None,
    physics: type[Physics] | None = None,
) -> Plan:
    """The plan that these (slots, 3) paths make. No rule is checked.

    A power or shares that are given stay as they are, and missing ones are the best for the rest.
    """
    began, mission = time.perf_counter(), _mission(scenario, physics)
    return _scored(_pinned(mission, source, jammer), label, power_w, share, began)


def repaired(
    scenario: Scenario,
    label: str,
    source: Floats,
    jammer: Floats,
    power_w: Floats | None = None,
    share: Floats | None = None,
    physics: type[Physics] | None = None,
) -> Plan:
    """The nearest valid plan that is found: the paths move least, and the power only falls."""
    began, mission = time.perf_counter(), _mission(scenario, physics)
    theirs = mission.guess(source, jammer)
    at = valid_start(mission, nearest_flyable(mission, theirs), nearest=True)
    for guess in last_resorts(mission):
        if at := at or valid_start(mission, guess, nearest=True):
            break
    if at is None:
        raise NoStartError("no plan that keeps every rule was found near this one")
    at = nearest_flyable(mission, theirs, valid=at)
    pinned = _pinned(mission, *at.positions.values())
    if power_w is not None:
        power_w = _held_down(pinned, np.maximum(power_w, 0))
    if share is not None and mission.tdma:
        share = np.maximum(share, 0)
        share = share / np.maximum(share.sum(axis=1, keepdims=True), 1)
    return _scored(pinned, label, power_w, share if mission.tdma else None, began)


def _mission(scenario: Scenario, physics: type[Physics] | None) -> Mission:
    """The rules of `proposed`, with the default step whatever the scenario's formulation."""
    solver = scenario.solver.model_copy(update={"formulation": "socp"})
    radio = Radio(check_physics(scenario, physics))
    return Mission.of(radio, "proposed", (), scenario.model_copy(update={"solver": solver}))


def _pinned(mission: Mission, source: Floats, jammer: Floats) -> Mission:
    """The mission on these paths, with only the power and the shares left to choose."""
    jammer = jammer if mission.scenario.has_jammer else mission.paths["jammer"].first
    paths = {"source": Path(np.array(source, float)), "jammer": Path(np.array(jammer, float))}
    rules = tuple(rule for rule in mission.rules if not rule.on_paths)
    return replace(mission, scheme="scored", paths=paths, rules=rules)


def _held_down(mission: Mission, power_w: Floats) -> Floats:
    """The power cut to each slot's limit, then scaled into the budgets."""
    radio, loads = mission.radio, mission.exposure(mission.guess()).loads()
    power_w = np.minimum(power_w, power.power_cap(radio, loads)) + TINY
    power_w = power.within_mean(power_w, power_w, mission.scenario.source.mean_power_w)
    if mission.whole_flight:
        return power.within_flight(radio, loads, power_w, power_w, exact=is_exact(radio.scenario))
    return power_w


def _scored(
    mission: Mission, label: str, power_w: Floats | None, share: Floats | None, began: float
) -> Plan:
    at: Iterate = mission.guess()
    if power_w is None:
        if share is not None:
            mission = replace(mission, schedule=np.clip(share, 0, 1))
        found = Multistart(mission, Watch()).best()  # no rule is left that a start could break
        at = found.best if found else at
        power_w = mission.evaluate(at, final=True).power_w
    at = mission.rated(replace(at, power_w=np.maximum(power_w, 0)), reschedule=share is None)
    if share is not None:
        rate = worst_mean(mission.rate(mission.sinrs(at)), share)
        at = replace(at, share=np.array(share, float), rate=rate)
    plan = plan_of(
        mission,
        replace(at, power_w=np.array(power_w, float)),
        "scored",
        "made elsewhere, and scored here",
        scheme=label,
        convergence_bps_hz=np.array([at.rate]),
        elapsed_s=np.zeros(1),
        solve_time_s=time.perf_counter() - began,
    )
    return replace(plan, scenario=mission.radio.scenario)
