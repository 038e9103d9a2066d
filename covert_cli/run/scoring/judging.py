"""Judges a plan that was made elsewhere. The audit is the judge, and not the solver."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import cast

import numpy as np

from covert_cli.audit.constraints import violations
from covert_cli.errors import InfeasibleError
from covert_cli.model.physics import Physics
from covert_cli.model.system.definition import System
from covert_cli.plan import Plan, Record, Violation, planless_record, with_convergence
from covert_cli.plugins import identify
from covert_cli.plugins.checking import check_physics
from covert_cli.readers.table import Table, read_table
from covert_cli.run.scoring.messages import with_remarks, with_verdict
from covert_cli.run.scoring.repair import correct_rounding, plan_as_given, repair_plan
from covert_cli.run.scoring.violations import ViolationError, names_of
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.feasibility import obstacles

_DEP_ACCURACY = 1e-6  # of a DEP that is a mean over a random channel


@dataclass(frozen=True)
class Verdict:
    """The outcome of judging. If the plan is not kept, the record lists its violations."""

    plan: Plan | None
    record: Record


def variable_names(scenario: Scenario, physics: type[Physics] | None) -> tuple[str, ...]:
    """The names of the variables that a `System` declares. Other physics has none."""
    if physics is None or not issubclass(physics, System):
        return ()
    system = cast(System, check_physics(scenario, physics))  # A mistake in the class is refused.
    return tuple(system.variables() or ())


def assess(
    scenario: Scenario,
    table: Table,
    label: str,
    *,
    repair: bool = False,
    keep_violations: bool = False,
    physics: type[Physics] | None = None,
) -> Verdict:
    """Judge a table as `judge` does, but give a record for violations instead of raising."""
    try:
        plan = judge(
            scenario, table, label, repair=repair, keep_violations=keep_violations, physics=physics
        )
    except ViolationError as error:
        record = planless_record(scenario, label, "infeasible", with_remarks(str(error), table))
        record["breaches"] = [asdict(violation) for violation in error.breaches]
        return Verdict(None, record)
    return Verdict(plan, plan.summary())


def judge(
    scenario: Scenario,
    table: Table,
    label: str,
    *,
    repair: bool = False,
    keep_violations: bool = False,
    physics: type[Physics] | None = None,
) -> Plan:
    """The table's plan, with its true rates and DEPs.

    If it violates constraints, the first of these that applies is returned: the plan with its
    rounding errors corrected; with `repair`, the nearest valid plan; with `keep_violations`, the
    plan as it is, with the status "violating". Otherwise this raises `ViolationError`, or
    `InfeasibleError` if a repair is asked for and no plan can be valid.
    """
    plan = plan_as_given(scenario, table, label, physics)
    if violated := _violations(plan, physics):
        valid = None
        if not (impossible := obstacles(scenario, "proposed", physics)):
            valid = correct_rounding(plan, table, violated, physics)
            if valid is None and repair:
                valid = repair_plan(plan, table, violated, physics)
        if valid is not None:
            plan = valid
        elif keep_violations:
            plan = _marked_violating(plan, violated)
        elif repair and impossible:
            raise InfeasibleError(impossible)
        else:
            raise ViolationError(label, violated)

    plan = replace(_with_audited_dep(plan), message=with_remarks(plan.message, table))
    if table.convergence is not None:
        plan = with_convergence(plan, table.convergence)
    return _with_identity(plan, physics)


def judge_assumed(
    scenario: Scenario, planned: Plan, label: str, physics: type[Physics] | None
) -> Plan:
    """Judge a plan that was solved under other assumptions, as for a baseline with `assume`.

    Its decisions stay exactly as they are, whatever they violate, and so do the facts of its solve.
    """
    table = read_table(planned, scenario, variables=variable_names(scenario, physics))
    plan = replace(
        plan_as_given(scenario, table, label, physics),
        baseline_scheme=planned.judged_as,
        solve_time_s=planned.solve_time_s,
    )
    if violated := _violations(plan, physics):
        plan = _marked_violating(plan, violated)
    else:
        verdict = planned.message.partition("; note: ")[0]
        plan = replace(with_verdict(_with_audited_dep(plan), verdict), status=planned.status)
    if planned.objective == plan.objective:
        plan = replace(
            plan,
            iterations=planned.iterations,
            elapsed_s=planned.elapsed_s,
            convergence_objective=planned.convergence_objective,
            convergence_bps_hz=planned.convergence_bps_hz,
        )
    return _with_identity(plan, physics)


def _violations(plan: Plan, physics: type[Physics] | None) -> list[Violation]:
    return [Violation.of(check) for check in violations(plan, physics)]


def _marked_violating(plan: Plan, violated: Sequence[Violation]) -> Plan:
    """The plan with the status "violating". One that has no finite value cannot be kept."""
    figures = [value for value in plan.summary().values() if isinstance(value, float)]
    if np.isnan(figures).any() or not np.isfinite(plan.rate_bps_hz).all():
        raise ViolationError(plan.scheme, violated)
    plan = with_verdict(plan, f"not valid, and kept on request: it violates {names_of(violated)}")
    return replace(plan, status="violating", breaches=tuple(violated))


def _with_audited_dep(plan: Plan) -> Plan:
    """A valid plan, with DEPs that are at least the 1 − ε which the audit has confirmed.

    Where users share a slot of a random channel, the model gives only a lower bound on the DEP.
    """
    required = 1 - plan.scenario.covertness.epsilon
    if plan.breaches or plan.warden_dep is None or plan.min_dep >= required - _DEP_ACCURACY:
        return plan
    return replace(
        plan,
        dep=np.maximum(plan.dep, required),
        warden_dep=np.maximum(plan.warden_dep, required),
        min_dep=required,
    )


def _with_identity(plan: Plan, physics: type[Physics] | None) -> Plan:
    if physics is None:
        return plan
    name, digest = identify(physics, plan.scenario)
    return replace(plan, physics=name, physics_hash=digest)
