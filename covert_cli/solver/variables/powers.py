"""What is free of the powers, and their variables in a step. Arrays are (powers, slots)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices, Mask
from covert_cli.model.network import Network
from covert_cli.model.power import within_mean
from covert_cli.solver.cone.program import FIXED, Program

# One step may cut a slot's power to this part, or multiply it by this much. Wider limits leave the
# range in which the model of the rate holds.
_LEAST, _MOST = 0.05, 30.0


@dataclass(frozen=True, eq=False)
class Powers:
    """A power's variable is the change of ln P, or where it is `linear`, of P/P⁰.

    A sender's power follows from the places. A jammer's is a true variable, where it is planned.
    """

    senders: int
    peaks_w: Floats  # (powers, 1)
    budgets_w: dict[int, float]  # for the mean, by row
    planned: Mask  # (powers, 1)
    linear: Mask  # (powers, 1): a budget is linear in P, and so is the paper's form
    watched: Mask  # (powers, 1): the wardens' rows hold it down too
    harms: bool  # whether the jamming reaches those who are served

    @classmethod
    def of(cls, network: Network) -> "Powers":
        scenario, senders = network.scenario, network.senders
        jammers = [scenario.jammers[number] for number in network.on]
        budgets_w = {
            row: each.mean_power_w
            for row, each in enumerate(jammers, senders)
            if each.mean_power_w is not None and each.mean_power_w < each.power_w
        }
        if scenario.source.mean_power_w is not None:
            budgets_w[0] = scenario.source.mean_power_w
        rows, harms = (
            np.arange(len(network.peaks_w))[:, None],
            len(network.user_links.jamming.senders),
        )
        budgeted, sends = np.isin(rows, list(budgets_w)), rows < senders
        free = [harms and (each.power_control or each.mean_power_w is not None) for each in jammers]
        planned = np.array([True] * senders + free, bool)[:, None] | budgeted
        linear = budgeted | (scenario.solver.formulation == "sdp")
        watched = sends & bool(scenario.wardens)
        return cls(senders, network.peaks_w, budgets_w, planned, linear, watched, bool(harms))

    @cached_property
    def controlled_jammers(self) -> Indices:
        """The jammers whose powers are planned, by their number among those that are on."""
        return np.flatnonzero(self.planned[self.senders :])

    @cached_property
    def controlled_rows(self) -> Indices:
        """The same jammers, by their rows among the powers."""
        return self.controlled_jammers + self.senders

    def given(self, jamming_w: Floats) -> "Powers":
        """With the jammers' (jammers, slots) powers not ours to choose."""
        peaks_w = np.vstack([self.peaks_w[: self.senders].repeat(jamming_w.shape[1], 1), jamming_w])
        sends = np.arange(len(peaks_w))[:, None] < self.senders
        budgets_w = {row: each for row, each in self.budgets_w.items() if row < self.senders}
        return replace(self, peaks_w=peaks_w, budgets_w=budgets_w, planned=sends)

    def jamming_within(self, requested_w: Floats) -> Floats:
        """The powers, with the jammers' inside their limits. Harmless jamming is all spent."""
        power_w = requested_w.copy()
        for row in self.controlled_rows:
            most_w = np.minimum(requested_w[row] if self.harms else np.inf, self.peaks_w[row])
            most_w = most_w + np.zeros(len(requested_w[row]))
            power_w[row] = within_mean(most_w, requested_w[row] + TINY, self.budgets_w.get(row))
        return power_w

    def variables(self, program: Program, power_w: Floats, used: Mask, reach: float) -> Indices:
        """The columns of the changes, inside their limits. A power that is not `used` stays."""
        free = self.planned & used
        columns = np.full(power_w.shape, FIXED)
        columns[free] = program.variables(int(np.count_nonzero(free)))
        room = self.peaks_w / np.maximum(power_w, TINY)
        # A warden's row keeps a power that is far below its peak from reaching that.
        if (near := free & (self._bounded | (room < math.exp(min(2 * reach, 99))))).any():
            room, linear = np.minimum(room[near], _MOST), (self.linear & near)[near]
            most = np.where(linear, room - 1, np.log(room + TINY))
            program.at_most(columns[near][:, None], 1.0, most)
        if self._floored.any():
            floored = free & self._floored
            least = np.where((self.linear & floored)[floored], 1 - _LEAST, -math.log(_LEAST))
            program.at_most(columns[floored][:, None], -1.0, least)
        return columns

    @cached_property
    def _bounded(self) -> Mask:
        return self.linear | ~self.watched

    @cached_property
    def _floored(self) -> Mask:
        return self.planned & (self.linear | (np.arange(len(self.linear)) >= self.senders)[:, None])

    def ratios(self, changes: Floats) -> Floats:
        """The new powers over the old."""
        ratios = np.exp(np.minimum(np.maximum(changes, -20), 50))
        return np.where(self.linear, np.maximum(1 + changes, 1e-3), ratios)
