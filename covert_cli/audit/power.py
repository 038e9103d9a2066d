"""The constraints on what is sent: peak powers, mean powers and the shares of a slot."""

from collections.abc import Iterator, Sequence

import numpy as np

from covert_cli.audit.checks import RELATIVE_TOLERANCE, Array, Check, check_at_most, check_each_slot
from covert_cli.audit.flight import FleetNode, fleet, is_scored
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Jammer, Scenario


def sending_user(scenario: Scenario, sender: int) -> int | None:
    """The number, from 1, of the user with this index on the senders' axis; None for the source."""
    return sender + 1 if scenario.channel.direction == "uplink" else None


def sender_power_w(plan: Plan) -> Array:
    """Each sender's transmit power, with shape (slots, senders)."""
    if plan.scenario.channel.direction == "uplink":
        return plan.user_power_w
    return plan.power_w[:, None]


def slot_power_w(plan: Plan) -> Array:
    """The transmit power averaged over each slot, with shape (slots,)."""
    if plan.scenario.channel.direction == "uplink":
        return np.asarray((plan.share * plan.user_power_w).sum(axis=1))
    return plan.power_w


def power_checks(plan: Plan) -> Iterator[Check]:
    """Check the powers of the senders and the jammers, and the shares."""
    source = plan.scenario.source
    yield _peak_power(plan)
    if source.constant_power:
        power_w = sender_power_w(plan)
        subjects = [f"{_sender_name(plan.scenario, k)} sends" for k in range(power_w.shape[1])]
        yield check_constant_power("constant power", power_w, subjects)
    if source.mean_power_w is not None:
        mean_w = float(slot_power_w(plan).mean())
        yield check_at_most("mean power", mean_w, source.mean_power_w, "W")
    for node in fleet(plan):
        if isinstance(node.keys, Jammer):
            yield from _jammer_power(node, node.keys)
    if plan.scenario.channel.access == "tdma":
        yield _tdma_shares(plan.share)
    else:
        yield _broadcast_shares(plan.share)


def _sender_name(scenario: Scenario, sender: int) -> str:
    user = sending_user(scenario, sender)
    return f"user {user}" if user else "the source"


def _peak_power(plan: Plan) -> Check:
    """Check 0 ≤ P ≤ P_max (Lei et al., eq. 20c). The lower limit has no tolerance."""
    power_w, peak_w = sender_power_w(plan), plan.scenario.source.max_power_w

    def describe(n: int, sender: int) -> str:
        name = _sender_name(plan.scenario, sender)
        return f"{name} sends {power_w[n, sender]:.6g} W, outside 0 to {peak_w:g} W"

    excess = np.maximum(-power_w, power_w - peak_w)
    tolerance = np.where(power_w > 0, RELATIVE_TOLERANCE * peak_w, 0)
    return check_each_slot("power", excess, tolerance, "W", describe)


def check_constant_power(name: str, power_w: Array, subjects: Sequence[str]) -> Check:
    """Check that each column of `power_w`, (slots, senders), has one value in all slots.

    The reference is the median, so that only the slots that differ fail. `subjects` has the start
    of each column's message.
    """
    usual_w = np.quantile(power_w, 0.5, axis=0, method="lower")

    def describe(n: int, sender: int) -> str:
        return (
            f"{subjects[sender]} {power_w[n, sender]:.10g} W here and {usual_w[sender]:.10g} W in "
            "another slot, but source.constant_power is true"
        )

    tolerance = RELATIVE_TOLERANCE * np.abs(usual_w)
    return check_each_slot(name, np.abs(power_w - usual_w), tolerance, "W", describe)


def _jammer_power(node: FleetNode, jammer: Jammer) -> Iterator[Check]:
    """Without power control, our schemes jam at full power. Any other plan may jam with less."""
    power_w, peak_w = node.power_w, jammer.power_w
    if jammer.plans_power or is_scored(node.plan) or node.plan.baseline_scheme:
        lowest_w, allowed = 0.0, f"outside 0 to {peak_w:g} W"
    else:
        lowest_w, allowed = peak_w, f"but without power_control it sends its power_w, {peak_w:g} W"

    def describe(n: int) -> str:
        return f"{node.subject} sends {power_w[n]:.10g} W, {allowed}"

    excess = np.maximum(lowest_w - power_w, power_w - peak_w)
    tolerance = np.where(power_w > 0, RELATIVE_TOLERANCE * peak_w, 0)
    yield check_each_slot(f"{node.name} power", excess, tolerance, "W", describe)
    if jammer.mean_power_w is not None:
        mean_w = float(power_w.mean())
        yield check_at_most(f"{node.name} mean power", mean_w, jammer.mean_power_w, "W")


def _broadcast_shares(share: Array) -> Check:
    """Check that every user has the whole slot. `share` is (slots, users)."""

    def describe(n: int, user: int) -> str:
        return f"user {user + 1}'s share is {share[n, user]:.6g}; under broadcast it is 1"

    return check_each_slot("shares", np.abs(share - 1), RELATIVE_TOLERANCE, "", describe)


def _tdma_shares(share: Array) -> Check:
    """Check that the shares of each slot are at least 0, and that their sum is at most 1."""
    total, smallest = share.sum(axis=1), share.min(axis=1)

    def describe(n: int) -> str:
        if smallest[n] < -RELATIVE_TOLERANCE:
            return f"a share is {smallest[n]:.6g}, below 0"
        return f"the shares sum to {total[n]:.10g}, over 1"

    excess = np.maximum(total - 1, -smallest)
    return check_each_slot("shares", excess, RELATIVE_TOLERANCE, "", describe)
