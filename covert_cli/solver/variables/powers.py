"""The limits of the transmit powers, and their variables in a convex step.

Arrays are (powers, slots), with a row for each sender and then one for each jammer that is on.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices, Mask
from covert_cli.model.network import Network
from covert_cli.model.power import within_mean
from covert_cli.solver.cone.program import FIXED, Program

# One step may multiply a power by at least and at most these factors. Wider limits leave the range
# in which the quadratic model holds.
LOWEST_RATIO, HIGHEST_RATIO = 0.05, 30.0


@dataclass(frozen=True, eq=False)
class Powers:
    """In a step, a power's variable is the change of ln P, or ΔP/P where it is `linear`."""

    senders: int
    peaks_w: Floats  # (powers, 1), or (powers, slots) where powers are given
    budgets_w: dict[int, float]  # the limits on the mean power, by row
    planned: Mask  # (powers, 1): the solver chooses it
    linear: Mask  # (powers, 1): a budget is linear in P, and so is the paper's formulation
    follows_wardens: Mask  # (powers, 1): it is best at the covert limit, which so bounds its step
    harms: bool  # whether jamming can lower a rate
    constant: bool  # whether each sender keeps one power for the whole flight
    may_be_held: bool = False  # whether a custom constraint may hold a power below its covert limit

    @classmethod
    def of(cls, network: Network, *, may_be_held: bool = False) -> "Powers":
        scenario, senders = network.scenario, network.senders
        jammers = [scenario.jammers[number] for number in network.on]
        budgets_w = {}
        for row, jammer in enumerate(jammers, senders):
            if jammer.mean_power_w is not None and jammer.mean_power_w < jammer.power_w:
                budgets_w[row] = jammer.mean_power_w
        if scenario.source.mean_power_w is not None:
            budgets_w[0] = scenario.source.mean_power_w

        is_system = network.system is not None
        harms = is_system or len(network.user_links.jamming.senders) > 0
        rows = np.arange(len(network.peaks_w))[:, None]
        has_budget = np.isin(rows, list(budgets_w))
        # Without a budget, jamming that harms nobody is best at full power.
        controlled = [harms and jammer.plans_power for jammer in jammers]
        return cls(
            senders,
            network.peaks_w,
            budgets_w,
            planned=np.array([True] * senders + controlled, bool)[:, None] | has_budget,
            linear=has_budget | (scenario.solver.formulation == "sdp"),
            follows_wardens=(rows < senders) & bool(scenario.wardens and not is_system),
            harms=harms,
            constant=scenario.source.constant_power,
            may_be_held=may_be_held,
        )

    @cached_property
    def controlled_jammers(self) -> Indices:
        """The jammers whose powers are planned, numbered among those that are on."""
        return np.flatnonzero(self.planned[self.senders :])

    @cached_property
    def controlled_rows(self) -> Indices:
        """The same jammers, by their rows among the powers."""
        return self.controlled_jammers + self.senders

    def with_jamming(self, jamming_w: Floats) -> "Powers":
        """The same limits, with the jammers held to these (jammers, slots) powers."""
        return self._holding(range(self.senders, len(self.peaks_w)), jamming_w)

    def with_source_power(self, power_w: Floats) -> "Powers":
        """The same limits, with the source of a `System` held to these (slots,) powers."""
        return self._holding(range(1), power_w[None])

    def with_sender_peaks(self, peaks_w: Floats) -> "Powers":
        """The same limits, with these (senders, slots) peaks for the senders."""
        return replace(self, peaks_w=self._holding(range(self.senders), peaks_w).peaks_w)

    def _holding(self, rows: range, power_w: Floats) -> "Powers":
        peaks_w, planned = self.peaks_w + np.zeros(power_w.shape[1]), self.planned.copy()
        peaks_w[rows], planned[rows] = power_w, False
        budgets_w = {row: each for row, each in self.budgets_w.items() if row not in rows}
        return replace(self, peaks_w=peaks_w, budgets_w=budgets_w, planned=planned)

    def jamming_within(self, requested_w: Floats) -> Floats:
        """The powers, with the jammers' inside their limits. Harmless jamming is spent in full."""
        power_w = requested_w.copy()
        for row in self.controlled_rows:
            most_w = np.broadcast_to(self.peaks_w[row], requested_w[row].shape)
            if self.harms:
                most_w = np.minimum(most_w, requested_w[row])
            power_w[row] = within_mean(most_w, requested_w[row] + TINY, self.budgets_w.get(row))
        return power_w

    def levelled(self, power_w: Floats) -> Floats:
        """The powers, with each sender at its lowest in every slot if its power is constant."""
        if not self.constant:
            return power_w
        power_w = power_w.copy()
        power_w[: self.senders] = power_w[: self.senders].min(axis=1, keepdims=True)
        return power_w

    def variables(self, program: Program, power_w: Floats, used: Mask, reach: float) -> Indices:
        """Add the powers' variables and bounds to a step, and return their columns.

        A power stays as it is in the slots where it is not `used`. `reach` is the length of the
        longest move that is expected.
        """
        free = self.planned & used
        columns = np.full(power_w.shape, FIXED)
        if self.constant:
            sending = np.flatnonzero(free[: self.senders].any(axis=1))
            columns[sending] = program.variables(len(sending))[:, None]
            free[: self.senders] = False
        columns[free] = program.variables(int(np.count_nonzero(free)))
        if self.constant:
            free[sending, 0] = True  # one bound serves all the slots

        # A warden's row already bounds a power that is far below its peak.
        room = self.peaks_w / np.maximum(power_w, TINY)
        near_peak = room < math.exp(min(2 * reach, 99))
        capped = free & (self._always_bounded | near_peak)
        if capped.any():
            room = np.minimum(room[capped], HIGHEST_RATIO)
            highest = np.where((self.linear & capped)[capped], room - 1, np.log(room + TINY))
            program.at_most(columns[capped][:, None], 1.0, highest)
        floored = free & self._floored
        if floored.any():
            is_linear = (self.linear & floored)[floored]
            fall = np.where(is_linear, 1 - LOWEST_RATIO, -math.log(LOWEST_RATIO))
            program.at_most(columns[floored][:, None], -1.0, fall)
        return columns

    @cached_property
    def _always_bounded(self) -> Mask:
        return self.linear | ~self.follows_wardens

    @cached_property
    def _floored(self) -> Mask:
        """The powers whose fall in one step is limited: all that may be best far below a peak."""
        return self.planned & self._always_bounded

    def ratios(self, changes: Floats) -> Floats:
        """The new powers over the old, from the values of their variables."""
        ratios = np.exp(np.minimum(np.maximum(changes, -20), 50))
        return np.where(self.linear, np.maximum(1 + changes, 1e-3), ratios)
