"""The rules on what is sent: every power, the budgets and the shares."""

from collections.abc import Iterator

import numpy as np

from covert_cli.audit.checks import RELATIVE, Check, at_most, each
from covert_cli.audit.detection import Array
from covert_cli.audit.flight import Flown, fleet
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Jammer, Scenario


def user_sending(scenario: Scenario, sender: int) -> int | None:
    """The user that a sender is, from 1; None for the source."""
    return sender + 1 if scenario.channel.direction == "uplink" else None


def sent_w(plan: Plan) -> Array:
    """Each sender's power: (slots, senders)."""
    return plan.user_power_w if user_sending(plan.scenario, 0) else plan.power_w[:, None]


def slot_power_w(plan: Plan) -> Array:
    """The signal's power over each whole slot."""
    uplink = user_sending(plan.scenario, 0)
    return np.asarray((plan.share * plan.user_power_w).sum(axis=1)) if uplink else plan.power_w


def sending_rules(plan: Plan) -> Iterator[Check]:
    power, source = sent_w(plan), plan.scenario.source

    def sends(n: int, sender: int) -> str:
        user = user_sending(plan.scenario, sender)
        who = f"user {user}" if user else "the source"
        return f"{who} sends {power[n, sender]:.6g} W, outside 0 to {source.max_power_w:g} W"

    excess = np.maximum(-power, power - source.max_power_w)
    yield each("power", excess, RELATIVE * source.max_power_w * (power > 0), "W", sends)
    if source.mean_power_w is not None:
        yield at_most("mean power", float(slot_power_w(plan).mean()), source.mean_power_w, "W")
    for flown, jammer in zip(fleet(plan)[1:], plan.scenario.jammers, strict=True):
        yield from _jamming(flown, jammer)
    yield _shares(plan)


def _jamming(flown: Flown, jammer: Jammer) -> Iterator[Check]:
    power, most = flown.power_w, jammer.power_w
    if jammer.plans_power:
        least, wanted = 0.0, f"outside 0 to {most:g} W"
    else:
        least, wanted = most, f"but without power_control it sends its power_w, {most:g} W"
    yield each(
        f"{flown.name} power",
        np.maximum(least - power, power - most),
        RELATIVE * most * (power > 0),
        "W",
        lambda n: f"{flown.called} sends {power[n]:.10g} W, {wanted}",
    )
    if jammer.mean_power_w is not None:
        yield at_most(f"{flown.name} mean power", float(power.mean()), jammer.mean_power_w, "W")


def _shares(plan: Plan) -> Check:
    share = plan.share
    if plan.scenario.channel.access != "tdma":
        return each(
            "shares",
            np.abs(share - 1),
            RELATIVE,
            "",
            lambda n, k: f"user {k + 1}'s share is {share[n, k]:.6g}; under broadcast it is 1",
        )
    total, least = share.sum(axis=1), share.min(axis=1)
    return each(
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
