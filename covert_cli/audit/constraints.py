"""Every rule of the scenario, checked slot by slot."""

from collections.abc import Callable, Iterator

import numpy as np

from covert_cli.audit.bounds import Bound, found_bound, rule_bound
from covert_cli.audit.chance import Chance, radio_of
from covert_cli.audit.checks import Check, broken, each
from covert_cli.audit.detection import Array
from covert_cli.audit.flight import flight_rules
from covert_cli.audit.links import Network
from covert_cli.audit.radio import Radio
from covert_cli.audit.sending import sending_rules, user_sending
from covert_cli.audit.service import asks_least_rates, least_rates, mean_rates
from covert_cli.audit.wardens import Exposure
from covert_cli.plan import Plan


def violations(plan: Plan, physics: type | None = None) -> list[Check]:
    """The rules that the paths, the powers or the shares break. No stored figure is read."""
    with np.errstate(all="ignore"):  # what overflows breaks a rule
        radio = radio_of(plan.scenario, physics)
        network = Network.of(plan, radio)
        covert = [covertness_rule(radio, rule_bound(network.watched))]
        if not covert[0].passed:  # otherwise it covers every place, and none need be searched for
            covert.insert(0, places_found(Exposure.named(network.watched)))
        checks = [*plain_rules(plan), *covert, *service_rules(plan, network)]
    return [check for check in checks if not check.passed]


def plain_rules(plan: Plan) -> Iterator[Check]:
    """Those that need no radio physics."""
    yield from flight_rules(plan)
    yield from sending_rules(plan)


def service_rules(plan: Plan, network: Network) -> Iterator[Check]:
    if asks_least_rates(plan):
        means = mean_rates(plan, network.rates(1e-12))  # a user's own rate may jump
        yield from least_rates("least rates", plan, means, network.served.radio.rate_slack(means))


def listener(radio: Radio, sender: int, column: int) -> str:
    user = user_sending(radio.scenario, sender)
    who = "the pool of wardens" if radio.receiver == "pooled" else f"warden {column + 1}"
    return f"{who} (listening to user {user})" if user else who


def places_found(exposure: Exposure) -> Check:
    """The named warden, at the worst places found."""
    radio, rule = exposure.air.radio, exposure.air.scenario.covertness
    true = radio.dep(found_bound(exposure).gathered)

    def found(n: int, *at: int) -> str:
        who, place, part = listener(radio, *at), exposure.places[n, *at], exposure.part[n, *at]
        if rule.horizon == "slot" and radio.receiver != "pooled":
            who += f" at ({place.real:.1f}, {place.imag:.1f})"
        if rule.horizon == "slot" and part:
            who += f", {part:.0%} of the way to slot {n + 2},"
        return f"{who} has {a_dep(radio)} of {true[n, *at]:.10g}"

    return hidden("DEP over each disc", radio, true, found)


def covertness_rule(radio: Radio, bound: Bound) -> Check:
    """The bound that covers every place and instant."""
    proven = radio.proven_dep(bound.gathered)

    def bounded(n: int, *at: int) -> str:
        dep = max(proven[n, *at], 0)
        return f"by this rule, {listener(radio, *at)} may have {a_dep(radio)} of {dep:.10g}"

    return hidden(f"covertness rule ({', '.join(_terms(radio))})", radio, proven, bounded)


def a_dep(radio: Radio) -> str:
    return "a mean DEP" if isinstance(radio, Chance) else "a DEP"


def hidden(name: str, radio: Radio, dep: Array, describe: Callable[..., str]) -> Check:
    """That DEPs, shaped as by `Radio.dep`, are at least 1 − ε."""
    rule = radio.scenario.covertness
    needed = 1 - rule.epsilon
    short = needed - np.maximum(dep, 0)

    def below(*at: int) -> str:
        return f"{describe(*at)}, below {needed:.10g}"

    if rule.horizon == "slot" or (short <= radio.dep_tolerance).all():
        return each(name, short, radio.dep_tolerance, "DEP", below)
    worst = map(int, np.unravel_index(short.argmax(), short.shape))
    return broken(name, f"over the whole flight, {below(*worst)}", short.max(), "DEP")


def _terms(radio: Radio) -> Iterator[str]:
    rule, channel = radio.scenario.covertness, radio.scenario.channel
    if radio.detector == "energy":
        yield "pinsker" if radio.pinsker else "exact"
    else:
        yield "own detector" if radio.detector == "own" else radio.detector
    yield rule.worst_case
    for term, applies in (
        (radio.receiver, radio.receiver != "aligned"),
        ("between slots", rule.between_slots),
        ("whole flight", rule.horizon == "flight"),
        (f"{channel.fading} fading", channel.fading != "none"),
        ("random sight", channel.line_of_sight == "random"),
    ):
        if applies:
            yield term


def lowest_dep(plan: Plan, physics: type | None = None) -> float:
    """The lowest DEP that the scenario's warden reaches, at the worst positions that are found."""
    radio = radio_of(plan.scenario, physics)
    exposure = Exposure.named(Network.of(plan, radio).watched)
    return float(radio.dep(radio.gathered(exposure.keenness)).min(initial=1))
