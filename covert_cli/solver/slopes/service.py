"""The users' rates, and their derivatives. Arrays are (senders, receivers, cases, slots)."""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.exposure import AtSlots
from covert_cli.model.network import Rate
from covert_cli.model.nodes import Places
from covert_cli.model.objectives import MinRate
from covert_cli.solver.slopes.differences import CENTRAL, Stencil, in_log
from covert_cli.solver.slopes.loads import Freedom, Loads


class Service:
    """`slope` and `bend` are in ln SINR, whose own derivatives are those of `loads`."""

    def __init__(
        self,
        served: AtSlots,
        rate: Rate,
        places: Places,
        power_w: Floats,
        freedom: Freedom,
        stencil: Stencil = CENTRAL,
    ) -> None:
        senders = len(served.hearing.signal.senders)
        power_w = power_w.reshape(len(power_w), -1, power_w.shape[-1])
        cases = served.cases(places, power_w[senders:])
        self.loads = Loads(served.hearing, cases, power_w[senders:], freedom, stencil)
        sinr, sight = power_w[:senders, None] * self.loads.loads, self.loads.sight
        self.rates, self.slope, self.bend = in_log(lambda x: rate(x, sight[:, None]), sinr, stencil)


def soft_worths(objective: MinRate, means: Floats, answers: Floats, sharpness: float) -> Floats:
    """What a bit/s/Hz for each user adds to the levels: most for those nearest to holding one down.

    `answers` is what a neper of power adds to each one's mean rate.
    """
    needs, levels = objective.needs.reshape(-1, *[1] * (means.ndim - 1)), objective.levels(means)
    ahead = (means / needs - levels) / (objective.levels(answers) + 1e-3 * levels + TINY)
    weights = np.exp(-sharpness * np.minimum(ahead, 10))
    return np.asarray(weights / needs / (weights.sum(axis=0) if len(levels) == 1 else 1))
