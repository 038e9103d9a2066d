"""Every constraint of the scenario, checked on a plan's paths, powers and shares."""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.checks import Check
from covert_cli.audit.covertness import check_worst_case, check_worst_positions
from covert_cli.audit.flight import flight_checks
from covert_cli.audit.links import Network
from covert_cli.audit.objective import average_rates, check_min_rates, has_min_rates
from covert_cli.audit.power import power_checks
from covert_cli.audit.random_channel import radio_model
from covert_cli.audit.worst_case import tightest_bound
from covert_cli.audit.worst_positions import WorstPositions
from covert_cli.plan import Plan


def violations(plan: Plan, physics: type | None = None) -> list[Check]:
    """The constraints that a plan violates. No stored rate or DEP is read."""
    with np.errstate(all="ignore"):  # a value that overflows fails its check
        radio = radio_model(plan.scenario, physics)
        network = Network.of(plan, radio)
        covert = [check_worst_case(radio, tightest_bound(network.warden_links))]
        if not covert[0].passed:  # otherwise it covers every position, and no search is needed
            covert.insert(0, check_worst_positions(WorstPositions.search(network.warden_links)))
        checks = [*checks_without_physics(plan), *covert, *rate_checks(plan, network)]
    return [check for check in checks if not check.passed]


def checks_without_physics(plan: Plan) -> Iterator[Check]:
    """Check the constraints that need no channel, rate or detector."""
    yield from flight_checks(plan)
    yield from power_checks(plan)


def rate_checks(plan: Plan, network: Network) -> Iterator[Check]:
    """Check the users' minimum rates."""
    if has_min_rates(plan):
        averages = average_rates(plan, network.rates(margin=1e-12))
        tolerance = network.user_links.radio.rate_tolerance(averages)
        yield check_min_rates("least rates", plan, averages, tolerance)


def lowest_dep(plan: Plan, physics: type | None = None) -> float:
    """The lowest DEP that the scenario's warden reaches, at the worst positions that are found."""
    radio = radio_model(plan.scenario, physics)
    worst = WorstPositions.search(Network.of(plan, radio).warden_links)
    return float(radio.dep(radio.combined(worst.metric)).min(initial=1))
