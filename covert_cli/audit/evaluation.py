"""What a plan's paths and powers give under the built-in system model: its rates and its DEPs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from covert_cli import progress
from covert_cli.audit.checks import Array, Check
from covert_cli.audit.covertness import check_worst_case, check_worst_positions
from covert_cli.audit.links import Links, Network
from covert_cli.audit.objective import average_rates, check_min_rates, has_min_rates
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.random_channel import RandomChannelModel
from covert_cli.audit.shared_slots import SharedSlots
from covert_cli.audit.worst_case import MetricBound, loosest_bound, tightest_bound, worst_cases
from covert_cli.audit.worst_positions import WorstPositions
from covert_cli.plan import Plan


class Evaluation:
    """The audit's own results for one plan. Each is computed once, when it is first needed."""

    limit_tolerance = 1e-6  # how far a stored limiting warden may be below its SINR limit
    notes: tuple[str, ...] = ()  # limits of the audit that the report must state

    def __init__(self, plan: Plan, radio: RadioModel) -> None:
        self.plan = plan
        self.radio = radio
        self.network = Network.of(plan, radio)

    def rates(self, margin: float = 0.0) -> Array:
        """Each user's rate for a whole slot, (slots, users). See `Network.rates` for `margin`."""
        return self.network.rates(margin)

    @cached_property
    def sending_share(self) -> Array | None:
        """Where independently drawn users may share a slot, the shares of those that send.

        The shape is (slots, users), with 0 for a user without a share or without power. It is None
        on the downlink, for one user, and for a channel that is not random.
        """
        plan = self.plan
        uplink = plan.scenario.channel.direction == "uplink" and len(plan.scenario.users) > 1
        if not (uplink and plan.scenario.wardens and isinstance(self.radio, RandomChannelModel)):
            return None
        return np.where((plan.share > 0) & (plan.user_power_w > 0), plan.share, 0)

    @cached_property
    def warden_links(self) -> Links:
        """The links to the wardens. Under `sending_share`, a user that does not send is silent."""
        links = self.network.warden_links
        if self.sending_share is None:
            return links
        power_w = np.where(self.plan.share[..., None] > 0, links.senders.power_w, 0)
        return replace(links, senders=replace(links.senders, power_w=power_w))

    @cached_property
    def worst_positions(self) -> WorstPositions:
        progress.report("searching each warden's disc")
        return WorstPositions.search(self.warden_links)

    @cached_property
    def bound(self) -> MetricBound:
        """The worst case at which the plan must be covert."""
        progress.report("computing each warden's worst-case DEP")
        return tightest_bound(self.warden_links)

    def stored_dep_bounds(self) -> tuple[MetricBound, MetricBound]:
        """The most and the least cautious worst case from which a stored DEP may have come."""
        if self.plan.scenario.covertness.between_slots or self.radio.detector == "custom":
            return loosest_bound(self.warden_links), self.bound
        return self.bound, self.bound

    @cached_property
    def shared_slots(self) -> SharedSlots | None:
        if self.sending_share is None:
            return None
        (received,) = worst_cases(self.warden_links)  # a random channel has only one worst case
        user_dep = self.radio.slot_dep(self.bound.per_warden)
        return SharedSlots(self.radio, received, self.sending_share, user_dep)

    def constraint_checks(self, *, search: bool = True) -> Iterator[Check]:
        """Check the constraints that need the physics: covertness and the minimum rates.

        The worst case covers every position. So without `search`, the discs are searched only if
        the worst case fails, to tell where a warden detects the signal.
        """
        worst_case = check_worst_case(self.radio, self.bound)
        if search or not worst_case.passed:
            yield check_worst_positions(self.worst_positions)
        yield worst_case
        if self.shared_slots is not None:
            yield self.shared_slots.check()
        yield from self._min_rate_checks()

    def _min_rate_checks(self) -> Iterator[Check]:
        if has_min_rates(self.plan):
            averages = average_rates(self.plan, self.rates(margin=1e-12))
            tolerance = self.radio.rate_tolerance(averages)
            yield check_min_rates("least rates", self.plan, averages, tolerance)
