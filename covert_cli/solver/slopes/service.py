"""The users' rates, and their derivatives. Arrays are (senders, receivers, cases, slots)."""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.links import ReceiverLinks
from covert_cli.model.network import Network, Rate, leaks
from covert_cli.model.nodes import Positions
from covert_cli.model.objectives import Objective
from covert_cli.model.worst_case import AtSlots
from covert_cli.solver.slopes.differences import CENTRAL, Stencil, in_log
from covert_cli.solver.slopes.loads import Freedom, Loads


class Service:
    """`slope` and `bend` are in the sender's ln P, and `own` in the logarithm of `normalised_sinr`.

    With eavesdroppers, `leak` and `leak_bend` are in that of the highest of their SINRs.
    """

    def __init__(
        self,
        network: Network,
        rate: Rate,
        positions: Positions,
        power_w: Floats,
        freedom: Freedom,
        stencil: Stencil = CENTRAL,
    ) -> None:
        power_w = power_w.reshape(len(power_w), -1, power_w.shape[-1])
        jamming_w = power_w[network.senders :]

        def normalised_sinr(receiver_links: ReceiverLinks) -> Loads:
            cases = AtSlots(receiver_links).cases(positions, jamming_w)
            return Loads(receiver_links, cases, jamming_w, freedom, stencil)

        self.normalised_sinr = normalised_sinr(network.user_links)
        self.eavesdropper_links = (
            normalised_sinr(network.eavesdropper_links) if network.eavesdropper_links else None
        )
        sinr = power_w[: network.senders, None] * self.normalised_sinr.normalised_sinr
        rest = (
            leaks(self.eavesdropper_links.normalised_sinr, self.normalised_sinr.normalised_sinr)
            if self.eavesdropper_links
            else self.normalised_sinr.los
        )
        self.rates, self.slope, self.bend = in_log(lambda x: rate(x, rest[:, None]), sinr, stencil)
        self.own = self.slope
        if len(rest):
            _, slope, bend = in_log(lambda x: rate(sinr + 0 * x, x[None]), rest[0], stencil)
            if self.eavesdropper_links:
                self.own, self.leak, self.leak_bend = self.slope - slope, slope, bend
            else:
                # As a multiple of the slope in the gain, which is 0 where the rate is flat.
                least = np.maximum(self.slope, 1e-6 * np.abs(slope) + TINY)
                self.normalised_sinr.sighted = (slope / least)[None]


def soft_worths(
    objective: Objective, average_rates: Floats, answers: Floats, sharpness: float
) -> Floats:
    """What a bit/s/Hz for each user adds to the levels: most for those nearest to holding one down.

    `answers` is what a neper of gain adds to each one's mean rate.
    """
    levels = objective.levels(average_rates)
    ahead = (objective.ratios(average_rates) - levels) / (
        objective.levels(answers) + 1e-3 * levels + TINY
    )
    weights = np.exp(-sharpness * np.minimum(ahead, 10))
    weights = weights / (weights.sum(axis=0) if len(levels) == 1 else 1)
    return np.asarray((weights.T * objective.inverse_weights).T)
