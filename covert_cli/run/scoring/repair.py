"""From a table to a plan: as it is given, with its rounding corrected, or repaired."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.audit.constraints import violations
from covert_cli.errors import NoStartError
from covert_cli.model.physics import Physics
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import REPAIRED, Plan, Violation, paths_by_node
from covert_cli.readers.names import Columns
from covert_cli.readers.table import Table
from covert_cli.run.scoring.messages import ROUNDING_CORRECTED, with_verdict
from covert_cli.run.scoring.violations import names_of
from covert_cli.scenario.schema import Scenario
from covert_cli.solver import given as solver

# A violation counts as rounding up to this part of its quantity's size. Single precision rounds
# one number by up to 6e-8 of itself, and a speed or a DEP combines several numbers.
_ROUNDING = 1e-6
# A DEP, a rate and a custom constraint amplify the rounding of their inputs.
_AMPLIFIED_ROUNDING = 5e-5
_MAX_ROUNDING_M = 0.01  # however large the coordinates are
# To correct rounding, a UAV may move so many times the rounding of a position,
_MAX_MOVE_RATIO = 20
# and the objective may change by this part of itself.
_MAX_OBJECTIVE_CHANGE = 1e-4


def plan_as_given(
    scenario: Scenario, table: Table, label: str, physics: type[Physics] | None
) -> Plan:
    """The table's plan, valid or not. What the table leaves out is the best for the rest."""
    with np.errstate(all="ignore"):  # A path through a user's position has no finite rate.
        return solver.as_plan(scenario, label, physics=physics, **_decisions(table))


def correct_rounding(
    given: Plan, table: Table, violated: Sequence[Violation], physics: type[Physics] | None
) -> Plan | None:
    """The nearest valid plan if `given` is invalid only by rounding, and otherwise None."""
    rounding_m = min(_ROUNDING * float(np.abs(_paths_of(given)).max()), _MAX_ROUNDING_M)
    if not all(_is_rounding(violation, given, rounding_m) for violation in violated):
        return None
    plan = _nearest_valid(given, table, physics)
    if plan is None:
        return None
    moved_m = float(np.linalg.norm(_paths_of(plan) - _paths_of(given), axis=2).max())
    change = abs(plan.objective_value - given.objective_value)
    max_change = _MAX_OBJECTIVE_CHANGE * abs(given.objective_value)
    if not (moved_m <= _MAX_MOVE_RATIO * rounding_m and change <= max_change):
        return None
    return with_verdict(
        plan,
        f"{ROUNDING_CORRECTED}; they violated {names_of(violated)}; the correction moved a UAV by "
        f"at most {moved_m:.2g} m, and changed the objective by {change:.2g} "
        f"{OBJECTIVES[plan.objective].unit}",
    )


def repair_plan(
    given: Plan, table: Table, violated: Sequence[Violation], physics: type[Physics] | None
) -> Plan | None:
    """The nearest valid plan that a local search finds, with a message that says what changed."""
    plan = _nearest_valid(given, table, physics)
    if plan is None:
        return None
    parts = [
        f"{REPAIRED}it violated {names_of(violated)}",
        *_describe_moves(given, plan),
        *_describe_other_changes(table, plan),
        _describe_cost(given, plan),
    ]
    return with_verdict(plan, "; ".join(parts))


def _decisions(table: Table) -> dict[str, Any]:
    """The table's arrays, as the keyword arguments of the solver."""
    return {
        "paths": table.paths,
        "power_w": table.power_w,
        "jammer_power_w": table.jammer_power_w,
        "share": table.shares,
        "uav_paths": table.uav_paths,
        "variables": table.variables or None,
    }


def _paths_of(plan: Plan) -> Floats:
    """The (nodes, slots, 3) paths of the source, the jammers and the further UAVs."""
    return np.array(list(paths_by_node(plan).values()))


def _is_rounding(violation: Violation, plan: Plan, rounding_m: float) -> bool:
    """Whether a violation is so small that rounding to single precision may have caused it."""
    scenario = plan.scenario
    slot_s = scenario.flight.slot_s
    peaks_w = [scenario.source.max_power_w, *(jammer.power_w for jammer in scenario.jammers)]
    tolerance_by_unit = {
        "m": rounding_m,
        "m/s": rounding_m / slot_s,
        "m/s²": rounding_m / slot_s**2,
        "W": _ROUNDING * max(peaks_w),
        "J": _ROUNDING * (plan.source_energy_j + plan.jammer_energy_j),
        "DEP": _AMPLIFIED_ROUNDING * scenario.covertness.epsilon,
    }
    tolerance = tolerance_by_unit.get(violation.unit, _AMPLIFIED_ROUNDING)
    return violation.size is not None and violation.size <= tolerance


def _nearest_valid(given: Plan, table: Table, physics: type[Physics] | None) -> Plan | None:
    """A valid plan near the table's, or None if the search finds none."""
    for decisions in _with_less_given(_decisions(table)):
        try:
            plan = solver.repaired(given.scenario, given.scheme, physics=physics, **decisions)
        except NoStartError:
            continue
        if not violations(plan, physics):
            return plan
    return None


def _with_less_given(decisions: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The decisions, and then fewer and fewer: a minimum rate may need other shares or powers."""
    yield decisions
    for name in ("share", "power_w", "jammer_power_w", "variables"):
        if decisions[name] is not None:
            decisions = decisions | {name: None}
            yield decisions


def _describe_moves(given: Plan, plan: Plan) -> Iterator[str]:
    columns = Columns(plan.scenario)
    distances_m = np.linalg.norm(_paths_of(plan) - _paths_of(given), axis=2)  # (nodes, slots)
    for name, moved_m in zip(columns.all_nodes, distances_m, strict=True):
        if name not in columns.nodes:  # It is a jammer that is off.
            continue
        subject = f"{name[:-1]} {name[-1]}" if name[-1].isdigit() else f"the {name}"
        if moved_m.any():
            most_m, mean_m = moved_m.max(), moved_m.mean()
            yield f"{subject} moved by up to {most_m:.3g} m, {mean_m:.3g} m on average"
        elif columns.nodes[name].flies:
            yield f"{subject} did not move"


def _describe_other_changes(table: Table, plan: Plan) -> Iterator[str]:
    """How far each power, share and variable that the table gives has changed."""
    quantities = [
        ("the power", table.power_w, plan.user_power_w, " W"),
        ("the jamming power", table.jammer_power_w, plan.jammer_power_w, " W"),
        ("the shares", table.shares, plan.share, ""),
    ]
    for name, values in table.variables.items():
        quantities.append((name, values, plan.variables[name], ""))
    for subject, before, after, unit in quantities:
        if before is not None and (change := np.abs(after - before).max()) > 1e-30:
            yield f"{subject} changed by up to {change:.3g}{unit}"


def _describe_cost(given: Plan, plan: Plan) -> str:
    objective = OBJECTIVES[plan.objective]
    subject = "the rate" if plan.objective == "min-rate" else f"the {objective.label}"
    before, after = given.objective_value, plan.objective_value
    if not np.isfinite(before):
        return f"{subject} is now {after:.6g} {objective.unit}"
    gain = objective.sign * (after - before)
    outcome = f"a gain of {gain:.3g}" if gain > 0 else f"a cost of {abs(gain):.3g}"
    return f"{subject} went from {before:.6g} to {after:.6g} {objective.unit}, {outcome}"
