"""What is free of the powers, and their variables in a step. Arrays are (powers, slots)."""

from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices, Mask
from covert_cli.model.network import Network
from covert_cli.solver.cone.program import FIXED, Program

# One step may cut a slot's power to this part, or multiply it by this much. Wider limits leave the
# range in which the model of the rate holds.
_LEAST, _MOST = 0.05, 30.0


@dataclass(frozen=True, eq=False)
class Powers:
    """A power's variable is the change of ln P, or where it is `linear`, of P/P⁰."""

    peaks_w: Floats  # (powers, 1)
    budgets_w: dict[int, float]  # for the mean, by row
    planned: Mask  # (powers, 1)
    linear: Mask  # (powers, 1): a budget is linear in P, and so is the paper's form
    watched: Mask  # (powers, 1): the wardens' rows hold it down too

    @classmethod
    def of(cls, network: Network) -> "Powers":
        scenario, rows = network.scenario, np.arange(len(network.peaks_w))[:, None]
        budget_w = scenario.source.mean_power_w
        budgets_w = {} if budget_w is None else {0: budget_w}
        sends = rows < network.senders
        linear = np.isin(rows, list(budgets_w)) | (scenario.solver.formulation == "sdp")
        return cls(network.peaks_w, budgets_w, sends, linear, sends & bool(scenario.wardens))

    def variables(self, program: Program, power_w: Floats, used: Mask, reach: float) -> Indices:
        """The columns of the changes, inside their limits. A power that is not `used` stays."""
        free = self.planned & used
        columns = np.full(power_w.shape, FIXED)
        columns[free] = program.variables(int(free.sum()))
        room = self.peaks_w / np.maximum(power_w, TINY)
        near = free & (self.linear | ~self.watched | (np.log(room) < 2 * reach))
        room = np.minimum(room, _MOST)
        most = np.where(self.linear, room - 1, np.log(room))
        program.at_most(columns[near][:, None], 1.0, most[near])
        if self.linear.any():
            floored = columns[free & self.linear]
            program.at_most(floored[:, None], -1.0, np.full(len(floored), 1 - _LEAST))
        return columns

    def ratios(self, changes: Floats) -> Floats:
        """The new powers over the old."""
        changes = changes.clip(-20, 50)
        return np.where(self.linear, np.maximum(1 + changes, 1e-3), np.exp(changes))
