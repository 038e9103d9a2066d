"""The users' rows of one step: each one's summed rate, linearised, bears its group's level."""

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats
from covert_cli.model.exposure import AtSlots
from covert_cli.solver.cone.program import FIXED, Program, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.slopes.service import Service, soft_worths

# Before the first multipliers: a user's weight falls by e for each third of a neper of power that
# it is ahead of the worst.
_SOFTNESS = 3.0
_LEAST_SCALE = 1e-3  # of the rate, for a rate that hardly answers to the power
_SHARE_DAMPING = 0.3  # over that of a move; it stands in for the product of the two changes


class Rates:
    """Every user's rate in every slot, (users, slots), with its derivatives."""

    def __init__(self, mission: Mission, at: Iterate, worths: Floats | None) -> None:
        """`worths` is what a bit/s/Hz for each user added to the score in the last step."""
        self.mission, self.at, network = mission, at, mission.network
        served = AtSlots(network.served)
        self.service = service = Service(
            served, mission.rate, at.places, at.power_w, mission.freedom
        )
        self.shape, flat = service.rates.shape, at.share.shape
        self.rates, slope = service.rates.reshape(flat), service.slope.reshape(flat) * at.share
        self.means, answers = (self.rates * at.share).mean(axis=1), slope.mean(axis=1)
        if worths is None and (worths := at.priorities) is None:
            worths = soft_worths(mission.objective, self.means, answers, _SOFTNESS)
        self.weights = (worths + TINY) / (worths + TINY).sum()
        # One unit of a row: what a neper of power is worth in a mean slot, in bit/s/Hz.
        self.scale = max(float(answers @ self.weights), _LEAST_SCALE * self.means.min(), TINY)
        self.per_rate = float(self.weights @ mission.objective.needs) ** -1
        self.per_gain = self.scale * self.per_rate / mission.slots  # of score, in a unit of gain
        self.slope = slope / self.scale
        self.bend = service.bend.reshape(flat) * at.share / self.scale
        self.reshares = np.full(flat, FIXED)

    def of_senders(self, values: Floats) -> Floats:
        """The weighted sum over each sender's users: (senders, slots)."""
        return np.asarray((self.weights[:, None] * values).reshape(self.shape).sum(axis=(1, 2)))

    def constrain(self, moves: Moves, damping: float) -> None:
        """Maximises the groups' gains. Each is at most what its users' summed rates allow."""
        program, objective = moves.program, self.mission.objective
        needs, levels = objective.needs * self.per_rate, objective.levels(self.means)
        gains = program.variables(len(levels))
        program.add_cost(gains, -1.0)
        ahead = (self.means - objective.needs * levels) * self.mission.slots / self.scale
        self.rows = program.at_most(gains[objective.groups, None], needs[:, None], ahead)
        each = np.arange(self.rows.start, self.rows.stop)[:, None]
        program.add_to_rows(each, moves.power[: self.shape[0]], -self.slope)
        columns, slopes = self.service.loads.rows(moves.paths)
        slopes = slopes.reshape(len(slopes), *self.slope.shape)
        program.add_to_rows(each, columns[:, None], -self.slope * slopes)
        open_ = self.mission.access.contested(self.rates, self.at.share, self.weights)
        if open_ is not None:
            self.reshares[open_] = program.variables(int(open_.sum()))
            self._share_out(program, damping)
            program.add_to_rows(each, self.reshares, -self.rates / self.scale)

    def _share_out(self, program: Program, damping: float) -> None:
        """The changes of the contenders' shares sum to at most 0 in a slot."""
        open_ = self.reshares != FIXED
        changes, contested = self.reshares[open_], self.reshares.T[open_.any(axis=0)]
        program.at_most(changes[:, None], -1.0, self.at.share[open_])
        program.at_most(contested, 1.0, np.zeros(len(contested)))
        program.add_squares(changes, _SHARE_DAMPING * damping)

    def worths(self, solution: Solution) -> Floats:
        """The rows' multipliers, in the score."""
        return (solution.duals[self.rows] + 1e-12) * self.per_rate

    def add_curvature(self, hessians: Complexes) -> None:
        """Minus the Hessians of the weighted rates.

        A rate that is convex in ln SINR, as Shannon's is, counts as straight in it.
        """
        weights = self.weights[:, None]
        concave = (np.maximum(-self.bend, 0) * weights).reshape(self.shape)
        slopes = (-self.slope * weights).reshape(self.shape)
        self.service.loads.add_curvature(hessians, slopes, concave if concave.any() else None)
