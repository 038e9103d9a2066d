"""From a table to a plan that keeps every rule. The audit is the judge, not the solver."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.constraints import violations
from covert_cli.errors import CovertError, InfeasibleError, NoStartError
from covert_cli.model.physics import Physics
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import REPAIRED, Plan, Record, note_of, planless_record
from covert_cli.plugins import identify
from covert_cli.readers.columns import Columns
from covert_cli.readers.table import Table, read_table
from covert_cli.run.scoring.storing import with_account
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.given import as_plan, repaired

_MOST_STRETCHES = 12


class BrokenRuleError(CovertError, ValueError):
    """A plan from elsewhere breaks rules. `breaches` has each with its slots and its size."""

    def __init__(self, label: str, breaches: Sequence[Check]) -> None:
        super().__init__(label, breaches)
        self.label, self.breaches = label, list(breaches)

    def __str__(self) -> str:
        count = len(self.breaches)
        heading = f"{self.label} breaks {count} rule{'s' * (count > 1)}:"
        return "\n".join([heading, *(f"  {describe(check)}" for check in self.breaches)])


def describe(check: Check) -> str:
    """The rule, the slots and the size of the breach, then the worst case in words."""
    slots = f" in slot{'s' * (len(check.slots) > 1)} {_stretches(check.slots)}" * bool(check.slots)
    most = "up to " * (len(check.slots) > 1)
    size = "" if check.size is None else f", by {most}{check.size:.4g} {check.unit}".rstrip()
    worst = check.detail.partition(" (also slot")[0]
    return f"{check.name}{slots}{size}\n    {worst}"


def _stretches(slots: Sequence[int]) -> str:
    """Such as `2 to 5, 9`."""
    words = []
    for _, pairs in groupby(enumerate(slots), lambda pair: pair[1] - pair[0]):
        first, *rest = (slot for _, slot in pairs)
        words.append(f"{first} to {rest[-1]}" if rest else str(first))
    more = f", … ({len(slots):,} in all)" * (len(words) > _MOST_STRETCHES)
    return ", ".join(words[:_MOST_STRETCHES]) + more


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
    physics: type[Physics] | None = None,
) -> Verdict:
    """Read and judge any table. Raises `ScenarioError` if it cannot be read, and stores nothing."""
    read = table if isinstance(table, Table) else read_table(table, scenario)
    try:
        plan = judge(scenario, read, label, repair=repair, physics=physics)
    except BrokenRuleError as error:
        record = planless_record(scenario, label, "infeasible", with_account(str(error), read))
        return Verdict(read, None, record | {"breaches": list(map(asdict, error.breaches))})
    return Verdict(read, plan, plan.summary())


def judge(
    scenario: Scenario, table: Table, label: str, *, repair: bool, physics: type[Physics] | None
) -> Plan:
    """The table's plan, or with `repair` the nearest valid one. Raises `BrokenRuleError`."""
    with np.errstate(all="ignore"):  # a path through the ground has no rate, and breaks a rule
        plan = as_plan(scenario, label, *table.arrays, physics=physics)
    broken = violations(plan, physics)
    if broken and not repair:
        raise BrokenRuleError(label, broken)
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
            plan = repaired(given.scenario, given.scheme, *kept.arrays, physics=physics)
            if not violations(plan, physics):
                break
    else:
        raise BrokenRuleError(given.scheme, broken)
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
