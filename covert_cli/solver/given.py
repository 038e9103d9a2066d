"""Paths that were made elsewhere, as a plan: as they are, or moved until they are valid.

`paths` is (1 + jammers, slots, 3), with the source first. `power_w` is (slots, senders),
`jammer_power_w` is (slots, jammers), and `share` is (slots, users).
"""

import time
from dataclasses import replace

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.errors import NoStartError
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics
from covert_cli.own_physics.checking import check_physics
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.outcome import plan_of
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.problem.paths import Path
from covert_cli.solver.problem.shares import Given
from covert_cli.solver.starts.multistart import Multistart, Watch
from covert_cli.solver.starts.restoration import last_resorts, nearest_flyable, valid_start


def as_plan(
    scenario: Scenario,
    label: str,
    paths: Floats,
    power_w: Floats | None = None,
    jammer_power_w: Floats | None = None,
    share: Floats | None = None,
    physics: type[Physics] | None = None,
) -> Plan:
    """The plan that these paths make. No rule is checked.

    Powers or shares that are given stay as they are, and missing ones are the best for the rest.
    """
    began, mission = time.perf_counter(), _mission(scenario, physics)
    pinned = _pinned(mission, _planned(mission, paths))
    return _scored(pinned, label, power_w, jammer_power_w, share, began)


def repaired(
    scenario: Scenario,
    label: str,
    paths: Floats,
    power_w: Floats | None = None,
    jammer_power_w: Floats | None = None,
    share: Floats | None = None,
    physics: type[Physics] | None = None,
) -> Plan:
    """The nearest valid plan that is found: the paths move least, and the power only falls."""
    began, mission = time.perf_counter(), _mission(scenario, physics)
    theirs = mission.guess(_planned(mission, paths))
    at = valid_start(mission, nearest_flyable(mission, theirs), nearest=True)
    for guess in last_resorts(mission):
        if at := at or valid_start(mission, guess, nearest=True):
            break
    if at is None:
        raise NoStartError("no plan that keeps every rule was found near this one")
    pinned = _pinned(mission, nearest_flyable(mission, theirs, valid=at).paths)
    if power_w is not None:
        at, most_w = pinned.guess(), np.maximum(power_w.T, 0) + TINY
        at.power_w[: len(most_w)] = most_w
        power_w = pinned.covert_w(at.places, at.power_w, final=True, most_w=most_w)[: len(most_w)].T
    if share is not None and mission.access.in_turns:
        share = np.maximum(share, 0)
        share = share / np.maximum(share.sum(axis=1, keepdims=True), 1)
    return _scored(pinned, label, power_w, None, share if mission.access.in_turns else None, began)


def _mission(scenario: Scenario, physics: type[Physics] | None) -> Mission:
    """The rules of `proposed`, with the default step whatever the scenario's formulation."""
    network = Network(check_physics(scenario, physics))
    if scenario.solver.formulation != "socp":
        solver = scenario.solver.model_copy(update={"formulation": "socp"})
        network = network.coarsened(scenario.model_copy(update={"solver": solver}))
    return Mission.of(network, "proposed")


def _planned(mission: Mission, paths: Floats) -> Floats:
    """The planned nodes' rows. A jammer that is off stays on its line."""
    own = [jammer for jammer in mission.scenario.jammers if not jammer.carried]
    rows = np.array(paths, float)[[True, *(not j.carried for j in mission.scenario.jammers)]]
    for row, jammer in enumerate(own, 1):
        rows[row] = rows[row] if jammer.power_w else mission.paths[row].first
    return rows


def _pinned(mission: Mission, paths: Floats) -> Mission:
    """The mission on these paths, with only the powers and the shares left to choose."""
    rules = tuple(rule for rule in mission.rules if not rule.on_paths)
    return replace(mission, scheme="scored", paths=[Path(path) for path in paths], rules=rules)


def _scored(
    mission: Mission,
    label: str,
    power_w: Floats | None,
    jammer_power_w: Floats | None,
    share: Floats | None,
    began: float,
) -> Plan:
    network = mission.network
    if share is not None:
        mission = replace(mission, access=Given(np.clip(share.T, 0, 1)))
    if jammer_power_w is not None:
        peaks_w = np.vstack(
            [
                mission.powers.peaks_w[: network.senders].repeat(mission.slots, 1),
                jammer_power_w.T[network.on],
            ]
        )
        mission = replace(mission, powers=replace(mission.powers, peaks_w=np.maximum(peaks_w, 0)))
    at: Iterate = mission.guess()
    if power_w is None:
        found = Multistart(mission, Watch()).best()  # no rule is left that a start could break
        at = mission.evaluate(found.best if found else at, final=True)
    else:
        at.power_w[: network.senders] = power_w.T
    given_w = at.power_w
    if share is not None:
        mission = replace(mission, access=Given(np.array(share.T, float)))
    at = mission.rated(at.but(power_w=np.maximum(given_w, 0)), reschedule=True)
    return plan_of(
        mission,
        at.but(power_w=given_w),
        "scored",
        "made elsewhere, and scored here",
        scheme=label,
        convergence_bps_hz=np.array([at.means.min()]),
        elapsed_s=np.zeros(1),
        solve_time_s=time.perf_counter() - began,
    )
