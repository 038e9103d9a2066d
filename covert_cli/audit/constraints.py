"""Every constraint of the scenario, checked on a plan's paths, powers and shares."""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.custom_physics import is_system
from covert_cli.audit.evaluation import Evaluation
from covert_cli.audit.flight import flight_checks
from covert_cli.audit.power import power_checks
from covert_cli.audit.random_channel import radio_model
from covert_cli.audit.system import SystemEvaluation
from covert_cli.plan import Plan


def evaluate(plan: Plan, physics: type | None = None) -> Evaluation:
    """The audit's evaluation of a plan, with the user's class if there is one."""
    kind = SystemEvaluation if is_system(physics) else Evaluation
    return kind(plan, radio_model(plan.scenario, physics))


def violations(plan: Plan, physics: type | None = None) -> list[Check]:
    """The constraints that a plan violates. No stored rate or DEP is read."""
    with np.errstate(all="ignore"):  # a value that overflows fails its check
        checks = list(checks_without_physics(plan))
        checks += evaluate(plan, physics).constraint_checks(search=False)
    return [check for check in checks if not check.passed]


def checks_without_physics(plan: Plan) -> Iterator[Check]:
    """Check the constraints that need no channel, rate or detector."""
    yield from flight_checks(plan)
    yield from power_checks(plan)


def lowest_dep(plan: Plan, physics: type | None = None) -> float:
    """The lowest DEP that a warden reaches against one sender, at the worst positions found."""
    evaluation = evaluate(plan, physics)
    radio = evaluation.radio
    return float(radio.dep(radio.combined(evaluation.worst_positions.metric)).min(initial=1))
