"""The whole audit of one plan, and its report."""

from dataclasses import dataclass, field

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.constraints import checks_without_physics, evaluate
from covert_cli.audit.covertness import check_dep
from covert_cli.audit.custom_physics import is_system, overridden
from covert_cli.audit.evaluation import Evaluation
from covert_cli.audit.random_channel import RandomChannelModel, radio_model
from covert_cli.audit.recorded import check_record, confirmed_violations
from covert_cli.audit.simulation import Trial, simulate
from covert_cli.audit.stored import rate_and_dep_checks, sinr_limit_checks, summary_checks
from covert_cli.audit.stronger_wardens import Finding, findings
from covert_cli.audit.system import SystemEvaluation
from covert_cli.audit.worst_case import worst_cases
from covert_cli.errors import PhysicsError
from covert_cli.plan import Plan

_PHYSICS_CHECK = "own physics"  # the released name of the check of a user's class
_MAX_SIMULATED_POWER = 1e100  # only a damaged plan has more, and its square would overflow


@dataclass(frozen=True)
class Report:
    """The result of `verify`. Only the `checks` decide whether the plan passes.

    Attributes:
        checks: One entry for each constraint and each stored value.
        simulation: The Monte Carlo simulations of the scenario's wardens.
        beyond: The DEPs against wardens that are stronger than the scenario's.
        chance_below_target: Under a random channel, the highest probability that the DEP of one
            draw is below 1 − ε, over the slots, senders and wardens. Otherwise None.
        confirmed: For a plan of the status "violating", the failed checks that it records.
        notes: What the audit could not do for this plan, in full sentences.
    """

    checks: list[Check]
    simulation: list[Trial]
    beyond: list[Finding]
    chance_below_target: float | None = None
    confirmed: list[Check] = field(default_factory=list)
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> list[str]:
        """One message for each failed check. That of a confirmed violation says "as recorded"."""
        failed = [check for check in self.checks if not check.passed]
        return [f"as recorded, {c}" if c in self.confirmed else str(c) for c in failed]

    @property
    def passed(self) -> bool:
        """Whether the plan meets every constraint, and every stored value is right."""
        return not self.failures

    @property
    def verdict(self) -> str:
        """One of "pass", "fail" and "violating". The last has only violations that it records."""
        if self.passed:
            return "pass"
        return "violating" if len(self.failures) == len(self.confirmed) else "fail"

    def __repr__(self) -> str:
        if self.verdict == "violating":
            outcome = f"violating {[check.name for check in self.confirmed]}, as recorded"
        else:
            outcome = "passed" if self.passed else f"failures={self.failures}"
        return f"Report({len(self.checks)} checks, {outcome})"


def audit(plan: Plan, trials: int = 10_000, seed: int = 0, physics: type | None = None) -> Report:
    """Run every check. A plan that was made with a custom class passes only with that class."""
    with np.errstate(all="ignore"):  # a value that overflows fails its check
        checks = [*checks_without_physics(plan), *summary_checks(plan)]
        if cause := _wrong_class(plan, physics):
            return _partial_report(plan, checks, cause)
        try:
            return _full_report(evaluate(plan, physics), checks, trials, seed)
        except PhysicsError as error:
            return _partial_report(plan, checks, str(error))


def reproduces(plan: Plan, physics: type | None) -> bool:
    """Whether this class gives the plan's stored rates and DEPs again. No constraint is checked."""
    with np.errstate(all="ignore"):
        try:
            return all(check.passed for check in rate_and_dep_checks(evaluate(plan, physics)))
        except PhysicsError:
            return False


def _wrong_class(plan: Plan, physics: type | None) -> str:
    """Why this class is not the one that the plan was made with; empty if it is."""
    if not plan.physics:
        if physics is not None and (overridden(physics) or is_system(physics)):
            return f"the plan was made with the built-in physics, not {physics.__name__}"
        return ""
    made_with = f"the plan was made with the class {plan.physics}"
    if physics is None:
        return f"{made_with}; give --physics FILE.py:{plan.physics}, or physics= in Python"
    if physics.__name__ != plan.physics:
        return f"{made_with}, not {physics.__name__}"
    return ""


def _partial_report(plan: Plan, checks: list[Check], cause: str) -> Report:
    """The failed report of a plan whose physics cannot be evaluated."""

    def describe(n: int) -> str:
        return f"the table says {plan.dep[n]:.10g}"

    stored_dep = check_dep("DEP in the table", radio_model(plan.scenario), plan.dep, describe)
    detail = f"{cause}. Not checked: covertness, the stored rates and DEPs, and the simulation"
    checks = [*checks, stored_dep, Check(_PHYSICS_CHECK, False, detail)]
    return Report(checks, [], [], confirmed=confirmed_violations(plan.breaches, checks))


def _full_report(evaluation: Evaluation, checks: list[Check], trials: int, seed: int) -> Report:
    """Add the checks that need the physics, the simulation and the stronger wardens."""
    plan = evaluation.plan
    checks = [*checks, *evaluation.constraint_checks()]
    confirmed = confirmed_violations(plan.breaches, checks)
    if plan.breaches:
        checks.append(check_record(plan.breaches, confirmed))
    tables = list(rate_and_dep_checks(evaluation))
    checks += [*tables, *sinr_limit_checks(evaluation)]
    if plan.physics:
        checks.append(_check_class(plan.physics, tables))
    if not _can_be_simulated(evaluation):
        return Report(checks, [], [], confirmed=confirmed)

    claims_covert = not any(check.unit == "DEP" for check in confirmed)
    simulation, more_checks = simulate(evaluation, trials, seed, must_be_covert=claims_covert)
    beyond, notes = [], evaluation.notes
    if claims_covert and not isinstance(evaluation, SystemEvaluation):
        beyond = findings(evaluation.warden_links, evaluation.worst_positions)
    if evaluation.radio.detector == "custom" and plan.scenario.wardens:
        notes += ("Your detection_error is a formula, so it is not simulated.",)
    return Report(checks + more_checks, simulation, beyond, _outage(evaluation), confirmed, notes)


def _check_class(name: str, tables: list[Check]) -> Check:
    """If a stored rate or DEP is wrong, the likely cause is that the user's class has changed."""
    if all(check.passed for check in tables):
        return Check(_PHYSICS_CHECK, True)
    detail = (
        f"this {name} does not give the stored values; if it has changed since the plan was made, "
        "restore it, or solve again"
    )
    return Check(_PHYSICS_CHECK, False, detail)


def _can_be_simulated(evaluation: Evaluation) -> bool:
    """False for a plan with NaN or with absurd powers, which has failed a check already."""
    worst = evaluation.worst_positions
    arrays = worst.received.signal, worst.received.jamming, evaluation.radio.slot_dep(worst.metric)
    return all((np.abs(values) < _MAX_SIMULATED_POWER).all() for values in arrays)


def _outage(evaluation: Evaluation) -> float | None:
    """The report's `chance_below_target`, in the scenario's worst case."""
    radio = evaluation.radio
    if not isinstance(radio, RandomChannelModel):
        return None
    (received,) = worst_cases(evaluation.warden_links)
    return float(np.clip(radio.mean(radio.outage_at, received).max(initial=0), 0, 1))
