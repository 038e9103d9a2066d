"""The users' rates, and their derivatives. Arrays are (senders, receivers, cases, slots)."""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.links import Hearing
from covert_cli.model.network import Network, Rate, leaks
from covert_cli.model.nodes import Places
from covert_cli.model.objectives import Objective
from covert_cli.model.worst_case import AtSlots
from covert_cli.solver.slopes.differences import CENTRAL, Stencil, in_log
from covert_cli.solver.slopes.loads import Freedom, Loads


class Service:
    """`slope` and `bend` are in the sender's ln P, and `own` in the logarithm of `loads`.

    With eavesdroppers, `leak` and `leak_bend` are in that of the highest of the loads `tapped`.
    """

    def __init__(
        self,
        network: Network,
        rate: Rate,
        places: Places,
        power_w: Floats,
        freedom: Freedom,
        stencil: Stencil = CENTRAL,
    ) -> None:
        power_w = power_w.reshape(len(power_w), -1, power_w.shape[-1])
        jamming_w = power_w[network.senders :]

        def loads(hearing: Hearing) -> Loads:
            cases = AtSlots(hearing).cases(places, jamming_w)
            return Loads(hearing, cases, jamming_w, freedom, stencil)

        self.loads = loads(network.served)
        self.tapped = loads(network.tapped) if network.tapped else None
        sinr = power_w[: network.senders, None] * self.loads.loads
        rest = leaks(self.tapped.loads, self.loads.loads) if self.tapped else self.loads.sight
        self.rates, self.slope, self.bend = in_log(lambda x: rate(x, rest[:, None]), sinr, stencil)
        self.own = self.slope
        if len(rest):
            _, slope, bend = in_log(lambda x: rate(sinr + 0 * x, x[None]), rest[0], stencil)
            if self.tapped:
                self.own, self.leak, self.leak_bend = self.slope - slope, slope, bend
            else:
                # As a multiple of the slope in the gain, which is 0 where the rate is flat.
                least = np.maximum(self.slope, 1e-6 * np.abs(slope) + TINY)
                self.loads.sighted = (slope / least)[None]


def soft_worths(objective: Objective, means: Floats, answers: Floats, sharpness: float) -> Floats:
    """What a bit/s/Hz for each user adds to the levels: most for those nearest to holding one down.

    `answers` is what a neper of gain adds to each one's mean rate.
    """
    levels = objective.levels(means)
    ahead = (objective.ratios(means) - levels) / (objective.levels(answers) + 1e-3 * levels + TINY)
    weights = np.exp(-sharpness * np.minimum(ahead, 10))
    weights = weights / (weights.sum(axis=0) if len(levels) == 1 else 1)
    return np.asarray((weights.T * objective.worths).T)
