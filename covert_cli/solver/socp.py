"""The fast form: second-order cones only, one for each slot and warden."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver import minorants
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.minorants import JAMMER_SQ, POWER, SOURCE_SQ
from covert_cli.solver.mission import Mission
from covert_cli.solver.paths import Fixed
from covert_cli.solver.step import Bound, Coefficients, Step, repeated

_LOWEST_LOG_POWER = -4.0  # under a budget, an idle slot's power would fall without limit


class Socp:
    """Variables and constraints around an iterate, from the bounds in `minorants`."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        slots = mission.slots
        self.log_power = cp.Variable((slots, 1))
        self.cones: list[cp.Constraint] = []
        self.columns = [POWER]
        blocks, moves = [self.log_power], []
        for kind, square in ((mission.source, SOURCE_SQ), (mission.jammer, JAMMER_SQ)):
            if isinstance(kind, Fixed):
                moves.append(cp.Constant(np.zeros((slots, 2))))
                continue
            basis = kind.basis()
            own = cp.Variable((basis.shape[1], 3))  # a move, and t ≥ its squared length
            # ‖(2Δ, t − 1)‖ ≤ t + 1
            shift = np.tile([0.0, 0.0, 1.0], (basis.shape[1], 1))
            self.cones.append(cp.SOC(own[:, 2] + 1, own @ np.diag([2.0, 2.0, 1.0]) - shift, axis=1))
            blocks.append(basis @ own)
            moves.append(basis @ own[:, :2])
            self.columns += [square - 2, square - 1, square]
        self.state = cp.hstack(blocks)
        self.served_state = cp.hstack(blocks[: 1 if isinstance(mission.source, Fixed) else 2])
        self.reshare = cp.Variable((slots, len(mission.scenario.users))) if mission.tdma else None
        self.step = Step(moves[0], moves[1], cp.inv_pos(1 - self.log_power[:, 0]))  # ≥ eˣ

    def coefficients(self, at: Iterate, scale: float, caution: float) -> Coefficients:
        """`scale` is one unit of rate, in nats. A caution below 1 flattens the bounds."""
        scenario = at.scenario
        flatten = np.ones(minorants.STATE_WIDTH)
        flatten[[SOURCE_SQ, JAMMER_SQ]] = caution
        rate = minorants.rate(at)
        slope = (rate.slope * flatten / scale)[..., self.columns[: self.served_state.shape[1]]]
        totals = (rate.value * at.share).sum(axis=0) / scale
        numbers: dict[str, Floats | float] = {
            "surplus": totals - totals.min(),
            "rate_slope": (slope * at.share[..., None]).swapaxes(0, 1).reshape(len(totals), -1),
            "peak": np.minimum(np.log(scenario.source.max_power_w / at.power_w), 20)[:, None],
        }
        if self.reshare is not None:
            balance = np.sqrt(at.rate * len(totals) * np.log(2) / scale * caution)
            numbers |= {
                "share": at.share,
                "slot_rate": rate.value / scale,
                "slot_slope": slope.reshape(-1, slope.shape[-1]) * caution / (2 * balance),
                "balance": balance / 2,
            }
        if scenario.wardens:
            margin = minorants.covert_margin(at)
            numbers["margin"] = margin.value.ravel()
            slope = (margin.slope * flatten)[..., self.columns]
            numbers["margin_slope"] = slope.reshape(-1, len(self.columns))
            if margin.kink is not None and margin.kink_offset is not None:
                if JAMMER_SQ in self.columns:
                    numbers["kink"] = margin.kink.reshape(-1, 1).repeat(2, axis=1)
                    numbers["kink_offset"] = margin.kink_offset.reshape(-1, 2)
                else:
                    numbers["margin"] -= np.linalg.norm(margin.kink_offset, axis=-1).ravel()
        return numbers

    def gains(self, c: Bound) -> cp.Expression:
        """For each user, a concave bound on its summed rate above the worst user's present one."""
        gains = c["surplus"] + c["rate_slope"] @ cp.vec(self.served_state, order="C")
        if self.reshare is None:
            return gains
        # share × rate changes by a cross term too: Δa·ΔR ≥ −(β·Δa − ΔR/β)²/4, for any β.
        change = _per_slot(c["slot_slope"], self.served_state)
        cross = c["balance"] * self.reshare - cp.reshape(change, self.reshare.shape, order="C")
        reshared = cp.sum(cp.multiply(c["slot_rate"], self.reshare), axis=0)
        return gains + reshared - cp.square(cp.norm(cross, axis=0))

    def constraints(self, c: Bound) -> list[cp.Constraint]:
        rules = [*self.cones, self.log_power <= c["peak"]]
        if self.mission.scenario.source.mean_power_w is not None:
            rules.append(self.log_power >= _LOWEST_LOG_POWER)
        if self.reshare is not None:
            rules += [c["share"] + self.reshare >= 0, cp.sum(self.reshare, axis=1) <= 0]
        if "margin" in c:
            margin = c["margin"] + _per_slot(c["margin_slope"], self.state)
            if "kink" in c:
                moves = repeated(self.step.jammer, margin.size)
                kink = c["kink_offset"] + cp.multiply(c["kink"], moves)
                rules.append(cp.SOC(margin, kink, axis=1))
            else:
                rules.append(margin >= 0)
        return rules

    def read(self, at: Iterate) -> Iterate:
        """The solver's power and shares."""
        power_w = at.power_w * np.exp(np.clip(self.log_power.value[:, 0], -20, 20))
        share = at.share if self.reshare is None else at.share + self.reshare.value
        return replace(at, power_w=power_w, share=share)


def _per_slot(slopes: cp.Expression, state: cp.Expression) -> cp.Expression:
    """Each row of `slopes` times the state of its slot."""
    return cp.sum(cp.multiply(slopes, repeated(state, slopes.shape[0])), axis=1)
