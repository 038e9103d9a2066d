"""Every rule of the scenario, checked slot by slot."""

from collections.abc import Callable, Iterator

import numpy as np

from covert_cli.audit.bounds import Bound, found_bound, rule_bound
from covert_cli.audit.checks import DEP, RELATIVE, Check, at_most, broken, each
from covert_cli.audit.detection import Array
from covert_cli.audit.flight import flight_rules
from covert_cli.audit.radio import Radio
from covert_cli.audit.wardens import Air, Exposure
from covert_cli.plan import Plan


def breaches(plan: Plan, physics: type | None = None) -> list[Check]:
    """The rules that the paths, the power or the shares break. No stored figure is read."""
    with np.errstate(all="ignore"):  # what overflows breaks a rule
        air = Air.flown(plan, Radio.of(plan.scenario, physics))
        checks = [*plain_rules(plan), *covert_rules(air, Exposure.named(air), rule_bound(air))]
    return [check for check in checks if not check.passed]


def plain_rules(plan: Plan) -> Iterator[Check]:
    """Those that need no radio physics."""
    yield from flight_rules(plan)
    power, source, share = plan.power_w, plan.scenario.source, plan.share
    yield each(
        "power",
        np.maximum(-power, power - source.max_power_w),
        RELATIVE * source.max_power_w * (power > 0),
        "W",
        lambda n: f"the source sends {power[n]:.6g} W, outside 0 to {source.max_power_w:g} W",
    )
    if source.mean_power_w is not None:
        yield at_most("mean power", float(power.mean()), source.mean_power_w, "W")
    if plan.scenario.channel.access == "tdma":
        total, least = share.sum(axis=1), share.min(axis=1)
        yield each(
            "shares",
            np.maximum(total - 1, -least),
            RELATIVE,
            "",
            lambda n: (
                f"a share is {least[n]:.6g}, below 0"
                if least[n] < -RELATIVE
                else f"the shares sum to {total[n]:.10g}, over 1"
            ),
        )
    else:
        yield each(
            "shares",
            np.abs(share - 1),
            RELATIVE,
            "",
            lambda n, k: f"user {k + 1}'s share is {share[n, k]:.6g}; under broadcast it is 1",
        )


def listener(radio: Radio, column: int) -> str:
    return "the pool of wardens" if radio.receiver == "pooled" else f"warden {column + 1}"


def covert_rules(air: Air, exposure: Exposure, bound: Bound) -> Iterator[Check]:
    """The named warden at the worst places found, and the bound that covers all the others."""
    radio, rule = air.radio, air.scenario.covertness
    true = radio.dep(found_bound(air, exposure).gathered)
    proven = radio.proven_dep(bound.gathered)

    def found(n: int, m: int) -> str:
        who, place, part = listener(radio, m), exposure.places[n, m], exposure.part[n, m]
        if rule.horizon == "slot" and radio.receiver != "pooled":
            who += f" at ({place.real:.1f}, {place.imag:.1f})"
        if rule.horizon == "slot" and part:
            who += f", {part:.0%} of the way to slot {n + 2},"
        return f"{who} has a DEP of {true[n, m]:.10g}"

    def bounded(n: int, m: int) -> str:
        return f"by this rule, {listener(radio, m)} may have a DEP of {max(proven[n, m], 0):.10g}"

    yield hidden("DEP over each disc", radio, true, found)
    yield hidden(f"covertness rule ({', '.join(_terms(radio))})", radio, proven, bounded)


def hidden(name: str, radio: Radio, dep: Array, describe: Callable[[int, int], str]) -> Check:
    """That DEPs, shaped as by `Radio.dep`, are at least 1 − ε."""
    rule = radio.scenario.covertness
    needed = 1 - rule.epsilon
    short = needed - np.maximum(dep, 0)

    def below(n: int, m: int) -> str:
        return f"{describe(n, m)}, below {needed:.10g}"

    if rule.horizon == "slot" or (short <= DEP).all():
        return each(name, short, DEP, "DEP", below)
    return broken(
        name, f"over the whole flight, {below(0, int(short.argmax()))}", short.max(), "DEP"
    )


def _terms(radio: Radio) -> Iterator[str]:
    rule = radio.scenario.covertness
    if radio.detector == "energy":
        yield "pinsker" if radio.pinsker else "exact"
    else:
        yield "own detector" if radio.detector == "own" else radio.detector
    yield rule.worst_case
    if radio.receiver != "aligned":
        yield radio.receiver
    if rule.between_slots:
        yield "between slots"
    if rule.horizon == "flight":
        yield "whole flight"
