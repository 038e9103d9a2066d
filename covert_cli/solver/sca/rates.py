"""The users' rows of one step: each one's summed rate, linearised, is at least the objective."""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.radio import TINY
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem import shares
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.derivatives import Link, in_log, outer

# Before the first multipliers: a user's weight falls by e for each third of a neper of power that
# it is ahead of the worst.
_SOFTNESS = 3.0
_LEAST_SCALE = 1e-3  # of the rate, for a rate that hardly answers to the power
_SHARE_DAMPING = 0.3  # over that of a move; it stands in for the product of the two changes


class Rates:
    """Every user's rate in every slot, with its derivatives in ln P and in the positions."""

    def __init__(self, mission: Mission, at: Iterate, weights: Floats | None) -> None:
        """`weights` are the multipliers that the users' rows had in the last step."""
        self.mission, self.at, radio = mission, at, mission.radio
        self.links = {
            uav: Link.of(
                radio, path[:, None, :2] - radio.users, path[:, 2:], at.unit_m, kind.dimensions
            )
            for (uav, path), kind in zip(at.positions.items(), mission.paths.values(), strict=True)
            if uav == "source" or radio.residual_w
        }
        signal_w = at.power_w[:, None] * self.links["source"].gain
        # The derivatives of ln SINR in each link's ln gain.
        self.effects: dict[str, tuple[Floats | float, Floats | float]] = {"source": (1.0, 0.0)}
        jammer_gain: Floats | float = 0.0
        if radio.residual_w:
            jammer_gain = self.links["jammer"].gain
            effect = in_log(lambda gain: np.log(radio.user_sinr(1.0, gain)), jammer_gain)
            self.effects["jammer"] = effect[1:]
        self.rates, slope, bend = in_log(mission.rate, radio.user_sinr(signal_w, jammer_gain))
        self.totals, slope = (self.rates * at.share).sum(axis=0), slope * at.share
        weights = self._first_weights(slope) if weights is None else weights
        self.weights = weights / weights.sum()
        # One unit of the objective: what a neper of power is worth in a mean slot, in bit/s/Hz.
        self.scale = max(float(slope.sum(axis=0) @ self.weights) / len(slope), TINY)
        self.scale = max(self.scale, _LEAST_SCALE * at.rate)
        self.slope, self.bend = slope / self.scale, bend * at.share / self.scale
        self.worth = self.slope @ self.weights  # of ln P in each slot
        self.reshares = np.full(at.share.shape, FIXED)

    def _first_weights(self, slope: Floats) -> Floats:
        if self.at.priorities is not None:
            return self.at.priorities + TINY
        ahead = (self.totals - self.totals.min()) / max(float(slope.sum(axis=0).min()), TINY)
        return np.asarray(np.exp(-_SOFTNESS * np.minimum(ahead, 100)))

    def constrain(self, moves: Moves, damping: float) -> slice:
        """Maximises a gain that is at most each user's summed rate above the worst one's now."""
        program, users = moves.program, len(self.totals)
        gain = program.variables(1)
        program.add_cost(gain, -1.0)
        rows = program.at_most(
            gain.repeat(users)[:, None], 1.0, (self.totals - self.totals.min()) / self.scale
        )
        each = np.arange(rows.start, rows.stop)
        program.add_to_rows(each, moves.power[:, None], -self.slope)
        for uav, link in self.links.items():
            if self.mission.paths[uav].movable:
                values = (self.slope * -self.effects[uav][0])[..., None] * link.gradient
                columns = moves.paths[uav][:, None, : values.shape[-1]]
                program.add_to_rows(each[:, None], columns, values)
        if self.mission.tdma and users > 1 and self.mission.schedule is None:
            self._share_out(program, damping)
            program.add_to_rows(each, self.reshares, -self.rates / self.scale)
        return rows

    def _share_out(self, program: Program, damping: float) -> None:
        """Variables for the changes of the contenders' shares, which sum to at most 0 in a slot."""
        open_ = shares.contenders(self.rates, self.at.share, self.weights)
        open_ &= open_.sum(axis=1, keepdims=True) > 1
        changes = self.reshares[open_] = program.variables(int(open_.sum()))
        program.at_most(changes[:, None], -1.0, self.at.share[open_])
        contested = self.reshares[open_.any(axis=1)]
        program.at_most(contested, 1.0, np.zeros(len(contested)))
        program.add_squares(changes, _SHARE_DAMPING * damping)

    def curvature(self, uav: str) -> Floats:
        """Minus the Hessian of the weighted rates in a UAV's position, for each slot.

        A rate that is convex in ln SINR, as Shannon's is, counts as straight in it.
        """
        if uav not in self.links:
            return np.zeros((self.mission.slots, *2 * [self.mission.paths[uav].dimensions]))
        link, (first, second) = self.links[uav], self.effects[uav]
        slope = self.slope * self.weights
        concave = slope * second + np.minimum(self.bend, 0) * self.weights * first**2
        hessians = (slope * first)[..., None, None] * link.hessian()
        return np.asarray(-(hessians + outer(link.gradient, concave)).sum(axis=1))
