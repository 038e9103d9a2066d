"""From a table to a plan that keeps every rule. The audit is the judge, not the solver."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.rules import breaches
from covert_cli.errors import CovertError, InfeasibleError, NoStartError
from covert_cli.model.feasibility import obstacles
from covert_cli.model.physics import Physics
from covert_cli.own_physics import identify
from covert_cli.plan import Plan, Record, note_of, planless_record
from covert_cli.scenario.schema import Scenario
from covert_cli.scoring.storing import REPAIRED
from covert_cli.scoring.table import Table, read_table
from covert_cli.solver.scoring import as_plan, repaired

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
        record = planless_record(scenario, label, "infeasible", str(error))
        return Verdict(read, None, record | {"breaches": list(map(asdict, error.breaches))})
    return Verdict(read, plan, plan.summary())


def judge(
    scenario: Scenario, table: Table, label: str, *, repair: bool, physics: type[Physics] | None
) -> Plan:
    """The table's plan, or with `repair` the nearest valid one. Raises `BrokenRuleError`."""
    with np.errstate(all="ignore"):  # a path through the ground has no rate, and breaks a rule
        plan = as_plan(scenario, label, *table.arrays, physics=physics)
    broken = breaches(plan, physics)
    if broken and not repair:
        raise BrokenRuleError(label, broken)
    if mistakes := obstacles(scenario, "proposed"):
        raise InfeasibleError(mistakes)
    if broken:
        plan = _repair(plan, table, broken, physics)
    if physics is None:
        return plan
    name, digest = identify(physics)
    return replace(plan, physics=name, physics_hash=digest)


def _repair(
    given: Plan, table: Table, broken: Sequence[Check], physics: type[Physics] | None
) -> Plan:
    try:
        plan = repaired(given.scenario, given.scheme, *table.arrays, physics=physics)
    except NoStartError:
        raise BrokenRuleError(given.scheme, broken) from None
    if breaches(plan, physics):
        raise BrokenRuleError(given.scheme, broken)
    rules = ", ".join(check.name for check in broken)
    message = f"{REPAIRED}it broke {rules}; {'; '.join(_changes(given, plan, table))}"
    note = note_of(plan.message)
    return replace(plan, message=f"{message}; note: {note}" if note else message)


def _changes(given: Plan, plan: Plan, table: Table) -> list[str]:
    """How far the repair moved the plan, and what that cost."""
    changes = []
    for uav in ("source", "jammer") if plan.scenario.has_jammer else ("source",):
        mended = np.column_stack(
            [getattr(plan, f"{uav}_{part}") for part in ("path", "altitude_m")]
        )
        moved = np.linalg.norm(mended - getattr(table, uav), axis=1)
        how = f"moved by up to {moved.max():.3g} m, {moved.mean():.3g} m on average"
        changes.append(f"the {uav} {how if moved.any() else 'did not move'}")
    if table.power_w is not None and (off := np.abs(plan.power_w - table.power_w).max()) > 1e-30:
        changes.append(f"the power changed by up to {off:.3g} W")
    if table.share is not None and (off := np.abs(plan.share - table.share).max()):
        changes.append(f"the shares changed by up to {off:.3g}")
    before, after = given.min_rate_bps_hz, plan.min_rate_bps_hz
    if not np.isfinite(before):
        return [*changes, f"the rate is now {after:.6g} bit/s/Hz"]
    cost = f"a {'cost' if after <= before else 'gain'} of {abs(before - after):.3g}"
    return [*changes, f"the rate went from {before:.6g} to {after:.6g} bit/s/Hz, {cost}"]
