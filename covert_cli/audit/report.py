"""The whole audit of one plan."""

from dataclasses import dataclass

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.constraints import checks_without_physics, rate_checks
from covert_cli.audit.covertness import check_dep, check_worst_case, check_worst_positions
from covert_cli.audit.custom_physics import overridden
from covert_cli.audit.links import Links, Network
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.random_channel import RandomChannelModel, radio_model
from covert_cli.audit.simulation import Trial, simulate
from covert_cli.audit.stored import rate_and_dep_checks, sinr_limit_checks, summary_checks
from covert_cli.audit.stronger_wardens import Finding, findings
from covert_cli.audit.worst_case import tightest_bound, worst_cases
from covert_cli.audit.worst_positions import WorstPositions
from covert_cli.errors import PhysicsError
from covert_cli.plan import Plan

_OWN = "own physics"
_MOST_DRAWN = 1e100  # over the noise; only a spoiled plan has more, and its square would overflow


@dataclass(frozen=True)
class Report:
    """`checks` decide whether the plan passes. The rest only informs.

    Where the channel is left to chance, `chance_below_target` is the most that one slot's DEP has
    of being below 1 − ε.
    """

    checks: list[Check]
    simulation: list[Trial]
    beyond: list[Finding]
    chance_below_target: float | None = None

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
        checks = [*checks_without_physics(plan), *summary_checks(plan)]
        cause = mismatch(plan, physics)
        if not cause:
            try:
                return _with_radio(plan, radio_model(plan.scenario, physics), checks, trials, seed)
            except PhysicsError as error:
                cause = str(error)
        claimed = plan.dep
        checks.append(
            check_dep(
                "DEP in the table",
                radio_model(plan.scenario),
                claimed,
                lambda n: f"the table says {claimed[n]:.10g}",
            )
        )
    detail = f"{cause}. Not checked: covertness, the stored rates and DEPs, and the simulation"
    return Report([*checks, Check(_OWN, False, detail)], [], [])


def mismatch(plan: Plan, physics: type | None) -> str:
    """Why this class cannot stand for the plan's physics; empty if it can."""
    if physics is None:
        how = f"give --physics FILE.py:{plan.physics}, or physics= in Python"
        return f"the plan was made with the class {plan.physics}; {how}" if plan.physics else ""
    name = physics.__name__
    if not plan.physics:
        return f"the plan was made with the built-in physics, not {name}" * bool(
            overridden(physics)
        )
    if name != plan.physics:
        return f"the plan was made with the class {plan.physics}, not {name}"
    return ""


def reproduces(plan: Plan, physics: type | None) -> bool:
    """Whether this class gives the plan's stored rates and DEPs again. No rule is checked."""
    with np.errstate(all="ignore"):
        try:
            network = Network.of(plan, radio_model(plan.scenario, physics))
            return all(
                c.passed
                for c in rate_and_dep_checks(plan, network, tightest_bound(network.warden_links))
            )
        except PhysicsError:
            return False


def _with_radio(
    plan: Plan, radio: RadioModel, plain: list[Check], trials: int, seed: int
) -> Report:
    network = Network.of(plan, radio)
    links = network.warden_links
    worst, bound = WorstPositions.search(links), tightest_bound(links)
    tables = list(rate_and_dep_checks(plan, network, bound))
    checks = [
        *plain,
        check_worst_positions(worst),
        check_worst_case(radio, bound),
        *rate_checks(plan, network),
        *tables,
        *sinr_limit_checks(plan, radio, bound),
    ]
    if plan.physics:
        same = all(check.passed for check in tables)
        detail = (
            f"this {plan.physics} does not give the stored figures; if it has changed since the "
            "plan was made, restore it, or solve again"
        )
        checks.append(Check(_OWN, same, "" if same else detail))
    figures = worst.received.signal, worst.received.jamming, radio.slot_dep(worst.metric)
    if not all((np.abs(values) < _MOST_DRAWN).all() for values in figures):
        return Report(checks, [], [])
    simulation, agreement = simulate(worst, trials, seed)
    return Report([*checks, *agreement], simulation, findings(links, worst), _chance_caught(links))


def _chance_caught(links: Links) -> float | None:
    """The highest over the slots, senders and wardens, at the powers that the rule charges."""
    radio = links.radio
    if not isinstance(radio, RandomChannelModel):
        return None
    chances = (
        radio.mean(radio.outage_at, received).max(initial=0) for received in worst_cases(links)
    )
    return float(np.clip(max(chances), 0, 1))
