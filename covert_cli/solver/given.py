"""A plan from decisions that were made elsewhere: as they are, or moved until they are valid."""

import time
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.errors import NoStartError
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics
from covert_cli.model.power import within_mean
from covert_cli.plan import Plan
from covert_cli.plugins.checking import check_physics
from covert_cli.scenario.schema import Scenario
from covert_cli.solver import shared_slots
from covert_cli.solver.constraints.mean_power import MeanPower
from covert_cli.solver.finishing import finished
from covert_cli.solver.outcome import jammer_powers_w, plan_of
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

_BISECTIONS = 8


@dataclass(frozen=True, eq=False)
class _Parts:
    """What is given beside the paths. Whatever is None or left out is for the solver to choose."""

    power_w: Floats | None  # (slots, senders)
    jammer_power_w: Floats | None  # (slots, jammers)
    share: Floats | None  # (slots, users)
    variables: Mapping[str, Floats] = field(default_factory=dict)  # each (slots,)


def as_plan(
    scenario: Scenario,
    label: str,
    paths: Floats,
    power_w: Floats | None = None,
    jammer_power_w: Floats | None = None,
    share: Floats | None = None,
    physics: type[Physics] | None = None,
    *,
    uav_paths: Floats | None = None,
    variables: Mapping[str, Floats] | None = None,
) -> Plan:
    """The plan that these decisions make, with its true rates and DEPs. No constraint is checked.

    `paths` is (1 + jammers, slots, 3) with the source first, and `uav_paths` is (uavs, slots, 3).
    `power_w` is (slots, senders), `jammer_power_w` is (slots, jammers), `share` is (slots, users),
    and each of a System's `variables` is (slots,). What is given stays exactly as it is. What is
    missing is the best for the rest.
    """
    began, problem = time.perf_counter(), _problem(scenario, physics)
    pinned = _on_paths(problem, _planned_paths(problem, paths, uav_paths))
    plan = _scored(pinned, label, _Parts(power_w, jammer_power_w, share, variables or {}), began)
    # A carried jammer that is given a path of its own keeps it, so that the audit can see it.
    is_on = np.array([jammer.power_w > 0 for jammer in scenario.jammers])[:, None, None]
    return replace(plan, jammer_paths=np.where(is_on, paths[1:], plan.jammer_paths))


def repaired(
    scenario: Scenario,
    label: str,
    paths: Floats,
    power_w: Floats | None = None,
    jammer_power_w: Floats | None = None,
    share: Floats | None = None,
    physics: type[Physics] | None = None,
    *,
    uav_paths: Floats | None = None,
    variables: Mapping[str, Floats] | None = None,
) -> Plan:
    """The nearest valid plan that is found. The arguments are those of `as_plan`.

    The paths move as little as they can, and a given power only falls. The result may still lack a
    minimum rate, so the caller must check it. Raises `NoStartError` if no valid paths are found.
    """
    began, problem = time.perf_counter(), _problem(scenario, physics)
    paths = _nearest_valid_paths(problem, _planned_paths(problem, paths, uav_paths))
    pinned = _on_paths(problem, paths)
    parts = _within_limits(problem, _Parts(power_w, jammer_power_w, share, variables or {}))
    parts = _made_covert(pinned, parts)

    # If nothing is left to choose that could keep a constraint, the paths move further.
    only_paths = all(part is None for part in (power_w, jammer_power_w, parts.share))
    if problem.has_slot_constraints or (problem.qos_problem and only_paths and not variables):
        at = _completed(pinned, parts)
        if at.violation and (moved := _moved_until_valid(problem, parts, at)):
            pinned, parts = _on_paths(problem, moved.paths), _parts_of(problem, moved)
    return _scored(pinned, label, parts, began)


# Scoring


def _scored(problem: Problem, label: str, parts: _Parts, began: float) -> Plan:
    """The plan of a problem whose paths are fixed. Values out of bounds are stored as given."""
    at = _completed(problem, parts)
    if parts.power_w is not None:
        at.power_w[: problem.network.senders] = parts.power_w.T
    plan = plan_of(
        _holding(problem, parts),
        [at],
        "scored",
        "made elsewhere, and scored here",
        scheme=label,
        elapsed_s=np.zeros(1),
        solve_time_s=time.perf_counter() - began,
    )
    if parts.jammer_power_w is not None:
        plan = replace(plan, jammer_power_w=parts.jammer_power_w)
    if parts.variables:
        given = {name: np.array(values, float) for name, values in parts.variables.items()}
        plan = replace(plan, variables={**plan.variables, **given})
    return plan


def _completed(problem: Problem, parts: _Parts) -> Iterate:
    """The evaluated iterate with the given parts, and with the best of what is not given."""
    problem = _holding(problem, parts)
    has_choice = problem.powers.controlled_jammers.size or problem.variables.planned.any()
    at = _best(problem) if parts.power_w is None or has_choice else problem.guess()
    if parts.power_w is not None:
        at = at.updated(power_w=at.power_w.copy())
        at.power_w[: problem.network.senders] = np.maximum(parts.power_w.T, 0)
    if parts.share is not None:
        problem = replace(problem, access=Given(np.array(parts.share.T, float)))
    elif shared_slots.needs_schedule(problem):
        share = at.share if parts.power_w is None else _schedule_for_powers(problem, at)
        problem = replace(problem, access=Given(share))
    return problem.with_rates(at, reschedule=True)


def _best(problem: Problem) -> Iterate:
    """The best iterate of a problem whose paths are fixed, or the nearest to valid."""
    if not problem.model.needs_search:
        return finished(problem, problem.evaluate(problem.guess()), improve=False)
    found = best_or_nearest(problem, SolveMonitor())
    if found is None:
        return finished(problem, problem.evaluate(problem.guess()), improve=False)
    return finished(problem, problem.with_rates(found.best, reschedule=False))


def _schedule_for_powers(problem: Problem, at: Iterate) -> Floats:
    """Shares for an uplink under fading. Users share a slot only if their powers leave room."""
    objective, rates = problem.objective, problem.rates(at)
    share = problem.with_rates(at, reschedule=True).share
    share = shared_slots.sparse_schedule(objective, rates, share)
    dep = problem.network.warden_dep(at.positions, at.power_w, share).min(axis=0)
    is_covert = dep >= 1 - problem.scenario.covertness.epsilon
    return np.where(is_covert, share, shared_slots.one_user_per_slot(objective, rates, share))


# Repairing


def _nearest_valid_paths(problem: Problem, paths: Floats) -> Floats:
    """The paths nearest to these that keep every constraint of flight."""
    if problem.is_system:  # the class's own constraints come later
        network = copy(problem.network)
        network.system = None
        problem = Problem.of(network, problem.scheme)
    flight_problem = problem.qos_problem or problem  # which does not insist on the minimum rates
    given = problem.guess(paths)
    valid = valid_start(flight_problem, nearest_flyable(flight_problem, given), nearest=True)
    for guess in fallback_guesses(problem) if valid is None else ():
        if valid := valid_start(flight_problem, guess, nearest=True):
            break
    if valid is None:
        raise NoStartError("no plan that keeps every constraint was found near this one")
    return nearest_flyable(flight_problem, given, valid=valid).paths


def _within_limits(problem: Problem, parts: _Parts) -> _Parts:
    """The nearest jamming powers, shares and variables that their own limits allow."""
    jammer_power_w, share = parts.jammer_power_w, None
    if jammer_power_w is not None:
        jammer_power_w = jammer_power_w.astype(float)
        for jammer, sent_w in zip(problem.scenario.jammers, jammer_power_w.T, strict=True):
            clipped_w = np.clip(sent_w, 0, jammer.power_w)
            sent_w[:] = within_mean(clipped_w, clipped_w, jammer.mean_power_w)
    if parts.share is not None and problem.access.is_tdma:
        share = np.maximum(parts.share, 0)
        share = share / np.maximum(share.sum(axis=1, keepdims=True), 1)
    clipped = _clipped_variables(problem, parts)
    variables = {problem.variables.names[row]: values for row, values in clipped.items()}
    return _Parts(parts.power_w, jammer_power_w, share, variables)


def _made_covert(problem: Problem, parts: _Parts) -> _Parts:
    """The parts with each given covert power lowered as far as covertness and its limits need."""
    network, variables = problem.network, problem.variables
    is_given = np.isin(variables.names, list(parts.variables))
    if parts.power_w is None and not (is_given & variables.is_power).any():
        return parts
    free = _holding(problem, replace(parts, power_w=None, variables={}))
    plans_jamming = free.powers.controlled_jammers.size > 0
    at = _best(free) if plans_jamming else free.guess()

    # A covert power that is not given stays silent here, and later gets what room is left.
    power_w, values = at.power_w.copy(), at.variables.copy()
    power_w[: network.senders] = TINY
    if parts.power_w is not None:
        power_w[: network.senders] += np.maximum(parts.power_w.T, 0)
    values[variables.is_power] = 0
    for row, given in _clipped_variables(problem, parts).items():
        values[row] = given
    at = free.model.lowered(at.updated(power_w=power_w, variables=values), free.access.given)

    found = _parts_of(problem, at)
    return _Parts(
        None if parts.power_w is None else found.power_w,
        found.jammer_power_w,
        parts.share,
        {name: found.variables[name] for name in parts.variables},
    )


def _moved_until_valid(problem: Problem, parts: _Parts, at: Iterate) -> Iterate | None:
    """A valid iterate near `at`, for which the paths and a System's variables may move."""
    problem = _holding(problem, replace(parts, power_w=None, variables={}))
    if not problem.has_slot_constraints:
        moved = meet_min_rates(problem, at)
    else:
        if parts.power_w is not None:
            powers = problem.powers.with_sender_peaks(parts.power_w.T + TINY)
            problem = replace(problem, powers=powers)
        moved = valid_start(problem, at, nearest=True)
        if moved is not None:
            moved = _first_valid_between(problem, at, moved)
    if moved is None:
        return None
    final = finished(problem, moved, improve=False)
    if final.violation:
        final = finished(problem, moved)
    return None if final.violation else final


def _first_valid_between(problem: Problem, invalid: Iterate, valid: Iterate) -> Iterate:
    """Restoration overshoots. Bisection finds how far back a valid iterate can go."""
    for _ in range(_BISECTIONS):
        names = "paths", "power_w", "variables"
        middle = {name: (getattr(invalid, name) + getattr(valid, name)) / 2 for name in names}
        trial = problem.evaluate(problem.project(valid.updated(**middle)))
        if trial.violation:
            invalid = trial
        else:
            valid = trial
    return valid


# Between the arguments and a problem


def _problem(scenario: Scenario, physics: type[Physics] | None) -> Problem:
    """The problem of `proposed`, with the default step whatever the scenario's formulation."""
    network = Network(check_physics(scenario, physics))
    if scenario.solver.formulation != "socp":
        solver = scenario.solver.model_copy(update={"formulation": "socp"})
        network = network.coarsened(scenario.model_copy(update={"solver": solver}))
    return Problem.of(network, "proposed")


def _planned_paths(problem: Problem, paths: Floats, uav_paths: Floats | None) -> Floats:
    """The (nodes, slots, 3) paths of the planned nodes. A jammer that is off stays on its line."""
    planned = np.array([path.first for path in problem.paths])
    planned[0], row = paths[0], 0
    for jammer, path in zip(problem.scenario.jammers, paths[1:], strict=True):
        if not jammer.carried:
            row += 1
            if jammer.power_w:
                planned[row] = path
    if uav_paths is not None and len(uav_paths):
        planned[row + 1 :] = uav_paths
    return planned


def _on_paths(problem: Problem, paths: Floats) -> Problem:
    """The problem with its paths fixed to these, and without the constraints on them."""
    constraints = tuple(each for each in problem.constraints if not each.on_paths)
    fixed = [Path(path) for path in paths]
    return replace(problem, scheme="scored", paths=fixed, constraints=constraints)


def _holding(problem: Problem, parts: _Parts) -> Problem:
    """The problem in which the given parts are no longer variables."""
    powers, access = problem.powers, problem.access
    if parts.jammer_power_w is not None:
        powers = powers.with_jamming(np.maximum(parts.jammer_power_w.T[problem.network.on], 0))
    if parts.power_w is not None and problem.is_system:
        powers = powers.with_source_power(np.maximum(parts.power_w[:, 0], TINY))
    if parts.share is not None:
        access = Given(np.clip(parts.share.T, 0, 1))
    constraints = [each for each in problem.constraints if each.on_paths]
    constraints += [MeanPower(row, budget_w) for row, budget_w in powers.budgets_w.items()]
    variables = problem.variables.holding(_clipped_variables(problem, parts))
    return replace(
        problem, powers=powers, access=access, variables=variables, constraints=tuple(constraints)
    )


def _clipped_variables(problem: Problem, parts: _Parts) -> dict[int, Floats]:
    """The given variables by their rows, inside their bounds."""
    variables, clipped = problem.variables, {}
    for name, values in parts.variables.items():
        row = variables.names.index(name)
        clipped[row] = np.clip(np.asarray(values, float), variables.low[row], variables.high[row])
    return clipped


def _parts_of(problem: Problem, at: Iterate) -> _Parts:
    network = problem.network
    variables = dict(zip(problem.variables.names, at.variables, strict=True))
    jammer_power_w = jammer_powers_w(network, at.power_w)
    return _Parts(at.power_w[: network.senders].T, jammer_power_w, at.share.T, variables)
