"""The whole audit of one plan."""

from dataclasses import dataclass

import numpy as np

from covert_cli.audit.beyond import Finding, findings
from covert_cli.audit.bounds import rule_bound
from covert_cli.audit.checks import Check
from covert_cli.audit.radio import Radio, overridden
from covert_cli.audit.rules import covert_rules, hidden, plain_rules
from covert_cli.audit.simulation import Trial, simulate
from covert_cli.audit.stored import plain_figures, radio_figures
from covert_cli.audit.wardens import Air, Exposure
from covert_cli.errors import PhysicsError
from covert_cli.own_physics import identify
from covert_cli.plan import Plan

_OWN = "own physics"
_MOST_DRAWN = 1e100  # over the noise; only a spoiled plan has more, and its square would overflow


@dataclass(frozen=True)
class Report:
    """`checks` decide whether the plan passes. `beyond` only informs."""

    checks: list[Check]
    simulation: list[Trial]
    beyond: list[Finding]

    @property
    def failures(self) -> list[str]:
        return [str(check) for check in self.checks if not check.passed]

    @property
    def passed(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else f"failures={self.failures}"
        return f"Report({len(self.checks)} checks, {verdict})"


def audit(plan: Plan, trials: int = 10_000, seed: int = 0, physics: type | None = None) -> Report:
    """Check a plan. One that was made with a user's own physics passes only with that class."""
    with np.errstate(all="ignore"):  # what overflows fails a check
        checks = [*plain_rules(plan), *plain_figures(plan)]
        cause = mismatch(plan, physics)
        if not cause:
            try:
                return _with_radio(plan, Radio.of(plan.scenario, physics), checks, trials, seed)
            except PhysicsError as error:
                cause = str(error)
        claimed = plan.dep[:, None]
        checks.append(
            hidden(
                "DEP in the table",
                Radio(plan.scenario),
                claimed,
                lambda n, _: f"the table says {claimed[n, 0]:.10g}",
            )
        )
    detail = f"{cause}. Not checked: covertness, the stored rates and DEPs, and the simulation"
    return Report([*checks, Check(_OWN, False, detail)], [], [])


def mismatch(plan: Plan, physics: type | None) -> str:
    """Why this class cannot stand for the plan's physics; empty if it can."""
    if physics is None:
        how = f"give --physics FILE.py:{plan.physics}, or physics= in Python"
        return f"the plan was made with the class {plan.physics}; {how}" if plan.physics else ""
    identity = identify(physics)
    name, digest = identity.name, identity.digest
    if not plan.physics:
        return f"the plan was made with the built-in physics, not {name}" * bool(
            overridden(physics)
        )
    if name != plan.physics:
        return f"the plan was made with the class {plan.physics}, not {name}"
    if plan.physics_hash and not digest:
        return f"the code of this {name} cannot be identified, and the plan's could; give its file"
    if plan.physics_hash and digest != plan.physics_hash:
        return f"the code of {name} is not what the plan was made with; restore it, or solve again"
    return ""


def named_dep(plan: Plan, physics: type | None = None) -> float:
    """The least DEP that the scenario's warden reaches, at the worst places and moments found."""
    radio = Radio.of(plan.scenario, physics)
    exposure = Exposure.named(Air.flown(plan, radio))
    return float(radio.dep(radio.gathered(exposure.sinr)).min(initial=1))


def _with_radio(plan: Plan, radio: Radio, plain: list[Check], trials: int, seed: int) -> Report:
    air = Air.flown(plan, radio)
    exposure, bound = Exposure.named(air), rule_bound(air)
    checks = [*plain, *covert_rules(air, exposure, bound), *radio_figures(plan, air, bound)]
    if plan.physics:
        checks.append(Check(_OWN, True))
    if not (np.abs([exposure.signal, exposure.jamming, exposure.sinr]) < _MOST_DRAWN).all():
        return Report(checks, [], [])
    simulation, agreement = simulate(radio, exposure, trials, seed)
    return Report([*checks, *agreement], simulation, findings(air, exposure))
