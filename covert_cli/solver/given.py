"""Paths that were made elsewhere, as a plan: as they are, or moved until they are valid.

`paths` is (1 + jammers, slots, 3), with the source first. `power_w` is (slots, senders),
`jammer_power_w` is (slots, jammers), and `share` is (slots, users).
"""

import time
from dataclasses import replace

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.errors import NoStartError
from covert_cli.model.horizons import WholeFlight
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics
from covert_cli.model.power import within_mean
from covert_cli.plan import Plan
from covert_cli.plugins.checking import check_physics
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.mean_power import MeanPower
from covert_cli.solver.outcome import jamming_of, plan_of
from covert_cli.solver.problem import Problem
from covert_cli.solver.search import best_or_nearest
from covert_cli.solver.starts.multistart import SolveMonitor
from covert_cli.solver.starts.restoration import (
    fallback_guesses,
    meet_min_rates,
    nearest_flyable,
    valid_start,
)
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.paths import Path
from covert_cli.solver.variables.shares import Given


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
    began, problem = time.perf_counter(), _mission(scenario, physics)
    pinned = _pinned(problem, _planned(problem, paths))
    plan = _scored(pinned, label, power_w, jammer_power_w, share, began)
    # A jammer that the table puts elsewhere than on its carrier stays there, for the audit to see.
    on = np.array([jammer.power_w > 0 for jammer in scenario.jammers])[:, None, None]
    return replace(plan, jammer_paths=np.where(on, paths[1:], plan.jammer_paths))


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
    began, problem = time.perf_counter(), _mission(scenario, physics)
    network, flying = problem.network, problem.qos_problem or problem
    theirs = problem.guess(_planned(problem, paths))
    at = valid_start(flying, nearest_flyable(flying, theirs), nearest=True)
    for guess in fallback_guesses(problem):
        if at := at or valid_start(flying, guess, nearest=True):
            break
    if at is None:
        raise NoStartError("no plan that keeps every rule was found near this one")
    at = nearest_flyable(flying, theirs, valid=at)
    pinned = _pinned(problem, at.paths)
    if jammer_power_w is not None:
        jammer_power_w = _allowed_w(scenario, jammer_power_w)
    if power_w is not None:
        held = _jamming(pinned, jammer_power_w)
        at = _best(held) if held.powers.controlled_jammers.size else held.guess()
        most_w = np.maximum(power_w.T, 0) + TINY
        at.power_w[: len(most_w)] = most_w
        found_w = held.covert_w(at.positions, at.power_w, final=True, most_w=most_w)
        power_w, jammer_power_w = found_w[: len(most_w)].T, jamming_of(network, found_w)
    if share is not None:
        share = np.maximum(share, 0)
        share = share / np.maximum(share.sum(axis=1, keepdims=True), 1)
    given = power_w, jammer_power_w, share if problem.access.is_tdma else None
    if problem.qos_problem and all(part is None for part in given):
        # With nothing else left to change, the paths move until the least rates are met.
        at = _best(pinned)
        if problem.shortfall(at) and (moved := meet_min_rates(problem, at)):
            return _scored(_pinned(problem, moved.paths), label, *_parts(network, moved), began)
    return _scored(pinned, label, *given, began)


def _parts(network: Network, at: Iterate) -> tuple[Floats, Floats, Floats]:
    return at.power_w[: network.senders].T, jamming_of(network, at.power_w), at.share.T


def _allowed_w(scenario: Scenario, jammer_power_w: Floats) -> Floats:
    """The nearest powers that the jammers may have."""
    columns = []
    for jammer, given_w in zip(scenario.jammers, jammer_power_w.T, strict=True):
        cut_w = np.clip(given_w, 0 if jammer.plans_power else jammer.power_w, jammer.power_w)
        columns.append(within_mean(cut_w, cut_w, jammer.mean_power_w))
    return np.column_stack(columns)


def _mission(scenario: Scenario, physics: type[Physics] | None) -> Problem:
    """The rules of `proposed`, with the default step whatever the scenario's formulation."""
    network = Network(check_physics(scenario, physics))
    if scenario.solver.formulation != "socp":
        solver = scenario.solver.model_copy(update={"formulation": "socp"})
        network = network.coarsened(scenario.model_copy(update={"solver": solver}))
    return Problem.of(network, "proposed")


def _planned(problem: Problem, paths: Floats) -> Floats:
    """The planned nodes' rows. A jammer that is off stays on its line."""
    own = [jammer for jammer in problem.scenario.jammers if not jammer.carried]
    rows = np.array(paths, float)[[True, *(not j.carried for j in problem.scenario.jammers)]]
    for row, jammer in enumerate(own, 1):
        rows[row] = rows[row] if jammer.power_w else problem.paths[row].first
    return rows


def _pinned(problem: Problem, paths: Floats) -> Problem:
    """The mission on these paths, with only the powers and the shares left to choose."""
    constraints = tuple(rule for rule in problem.constraints if not rule.on_paths)
    return replace(
        problem, scheme="scored", paths=[Path(path) for path in paths], constraints=constraints
    )


def _jamming(problem: Problem, jammer_power_w: Floats | None) -> Problem:
    """The mission with the jammers held to these powers, if there are any."""
    if jammer_power_w is None:
        return problem
    powers = problem.powers.given(np.maximum(jammer_power_w.T[problem.network.on], 0))
    constraints = tuple(MeanPower(*budget) for budget in powers.budgets_w.items())
    return replace(problem, powers=powers, constraints=constraints)


def _best(problem: Problem) -> Iterate:
    """The best powers and shares; or, if none have the least rates, those that come nearest."""
    network, found = problem.network, None
    spreads = problem.powers.budgets_w or isinstance(network.horizon, WholeFlight)
    if (
        spreads or problem.powers.controlled_jammers.size or network.power_may_harm
    ):  # else the places set them
        found = best_or_nearest(problem, SolveMonitor())
    return problem.finished(found.best) if found else problem.evaluate(problem.guess(), final=True)


def _scored(
    problem: Problem,
    label: str,
    power_w: Floats | None,
    jammer_power_w: Floats | None,
    share: Floats | None,
    began: float,
) -> Plan:
    problem = _jamming(problem, jammer_power_w)
    if share is not None:
        problem = replace(problem, access=Given(np.clip(share.T, 0, 1)))
    at = (
        _best(problem)
        if power_w is None or problem.powers.controlled_jammers.size
        else problem.guess()
    )
    if power_w is not None:
        at.power_w[: problem.network.senders] = power_w.T
    given_w = at.power_w
    if share is not None:
        problem = replace(problem, access=Given(np.array(share.T, float)))
    at = problem.with_rates(at.updated(power_w=np.maximum(given_w, 0)), reschedule=True)
    plan = plan_of(
        problem,
        [at.updated(power_w=given_w)],
        "scored",
        "made elsewhere, and scored here",
        scheme=label,
        elapsed_s=np.zeros(1),
        solve_time_s=time.perf_counter() - began,
    )
    return plan if jammer_power_w is None else replace(plan, jammer_power_w=jammer_power_w)
