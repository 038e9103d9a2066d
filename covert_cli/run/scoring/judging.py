"""From a table to a plan that keeps every rule. The audit is the judge, not the solver."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.constraints import violations
from covert_cli.errors import InfeasibleError, NoStartError
from covert_cli.model.physics import Physics
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import REPAIRED, Plan, Record, note_of, planless_record
from covert_cli.plugins import identify
from covert_cli.readers.names import Columns
from covert_cli.readers.table import Table, read_table
from covert_cli.run.scoring.storing import with_account
from covert_cli.run.scoring.violations import ViolationError
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.given import as_plan, repaired


def variable_names(scenario: Scenario, physics: type[Physics] | None) -> tuple[str, ...]:
    """The names of the further decision variables that the physics declares."""
    return ()


@dataclass(frozen=True)
class Verdict:
    """What became of a table. If it breaks rules there is no plan, and the record names them."""

    table: Table
    plan: Plan | None
    record: Record


def assess(
    scenario: Scenario,
    table: Any,
    label: str,
    *,
    repair: bool = False,
    keep_violations: bool = False,
    physics: type[Physics] | None = None,
    scheme: str | None = None,
) -> Verdict:
    """Read and judge any table. Raises `ScenarioError` if it cannot be read, and stores nothing."""
    read = table if isinstance(table, Table) else read_table(table, scenario)
    try:
        plan = judge(scenario, read, label, repair=repair, physics=physics)
    except ViolationError as error:
        record = planless_record(scenario, label, "infeasible", with_account(str(error), read))
        return Verdict(read, None, record | {"breaches": list(map(asdict, error.breaches))})
    return Verdict(read, plan, plan.summary())


def judge(
    scenario: Scenario, table: Table, label: str, *, repair: bool, physics: type[Physics] | None
) -> Plan:
    """The table's plan, or with `repair` the nearest valid one. Raises `ViolationError`."""
    with np.errstate(all="ignore"):  # a path through the ground has no rate, and breaks a rule
        plan = as_plan(
            scenario,
            label,
            table.paths,
            table.power_w,
            table.jammer_power_w,
            table.shares,
            physics=physics,
        )
    broken = violations(plan, physics)
    if broken and not repair:
        raise ViolationError(label, broken)
    if mistakes := obstacles(scenario, "proposed"):
        raise InfeasibleError(mistakes)
    if broken:
        plan = _repair(plan, table, broken, physics)
    plan = replace(plan, message=with_account(plan.message, table))
    if physics is None:
        return plan
    name, digest = identify(physics, scenario)
    return replace(plan, physics=name, physics_hash=digest)


def _repair(
    given: Plan, table: Table, broken: Sequence[Check], physics: type[Physics] | None
) -> Plan:
    for kept in _concessions(table):
        with suppress(NoStartError):
            plan = repaired(
                given.scenario,
                given.scheme,
                kept.paths,
                kept.power_w,
                kept.jammer_power_w,
                kept.shares,
                physics=physics,
            )
            if not violations(plan, physics):
                break
    else:
        raise ViolationError(given.scheme, broken)
    rules = ", ".join(check.name for check in broken)
    message = f"{REPAIRED}it broke {rules}; {'; '.join(_changes(given, plan, table))}"
    note = note_of(plan.message)
    return replace(plan, message=f"{message}; note: {note}" if note else message)


def _concessions(table: Table) -> Iterator[Table]:
    """The table, and then less of it. A least rate may need other shares, or more power."""
    yield table
    for part in ("shares", "power_w", "jammer_power_w"):
        if getattr(table, part) is not None:
            left_to_us: dict[str, Any] = {part: None}
            yield (table := replace(table, **left_to_us))


def _changes(given: Plan, plan: Plan, table: Table) -> Iterator[str]:
    """How far the repair moved the plan, and what that cost."""
    columns = Columns(plan.scenario)
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    moves = np.linalg.norm([source, *plan.jammer_paths] - table.paths, axis=2)
    for at, name in enumerate(("source", *columns.jammers)):
        who, moved = f"jammer {at}" if at > 1 else f"the {name}", moves[at]
        if name in columns.nodes and moved.any():
            yield f"{who} moved by up to {moved.max():.3g} m, {moved.mean():.3g} m on average"
        elif name in columns.nodes and columns.nodes[name].flies:
            yield f"{who} did not move"
    for what, old, new, unit in (
        ("the power", table.power_w, plan.user_power_w, " W"),
        ("the jamming power", table.jammer_power_w, plan.jammer_power_w, " W"),
        ("the shares", table.shares, plan.share, ""),
    ):
        if old is not None and (off := np.abs(new - old).max()) > 1e-30:
            yield f"{what} changed by up to {off:.3g}{unit}"
    objective = OBJECTIVES[plan.scenario.objective]
    what = "rate" if plan.scenario.objective == "min-rate" else objective.label
    before, after = given.objective_value, plan.objective_value
    if not np.isfinite(before):
        yield f"the {what} is now {after:.6g} {objective.unit}"
        return
    gain = objective.sign * (after - before)
    cost = f"a {'gain' if gain > 0 else 'cost'} of {abs(gain):.3g}"
    yield f"the {what} went from {before:.6g} to {after:.6g} {objective.unit}, {cost}"
