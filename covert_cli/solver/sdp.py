"""The paper's form, problems P1.2 and P1.4, with one 3×3 LMI for each slot and warden.

It is here to be read beside the paper and to cross-check the fast form. The letters are the
paper's. P, b, c, d and v are each divided by their value at the iterate, so all are near 1.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from covert_cli.arrays import Floats, dot, length
from covert_cli.model import channel, covertness
from covert_cli.model.detection import sinr_limit
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.paths import Fixed
from covert_cli.solver.step import Bound, Coefficients, Step, repeated

_LEAST_RADIUS = 1e-3  # in units; at radius 0 the S-procedure needs an infinite θ


class Sdp:
    """Variables and constraints around an iterate, as the paper derives them."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        moves = [
            cp.Constant(np.zeros((mission.slots, 2)))
            if isinstance(kind, Fixed)
            else kind.basis() @ cp.Variable((kind.basis().shape[1], 2))
            for kind in (mission.source, mission.jammer)
        ]
        self.power = cp.Variable(mission.slots, nonneg=True)
        self.d = cp.Variable(mission.slots * len(mission.scenario.users))
        self.step = Step(moves[0], moves[1], self.power)

    def coefficients(self, at: Iterate, scale: float, caution: float) -> Coefficients:
        """`scale` is one unit of rate, in nats. The paper's bounds take no notice of `caution`."""
        scenario, unit = at.scenario, at.unit_m
        to_user = (at.source[:, None] - np.array(scenario.users)).reshape(-1, 2) / unit
        snr = channel.user_snr(scenario, at.source, at.power_w)
        totals = np.log1p(snr).sum(axis=0) / scale
        numbers: dict[str, Floats | float] = {
            "to_user": to_user,
            "d0": dot(to_user, to_user) + (scenario.source.altitude_m / unit) ** 2,
            "signal": (snr / (1 + snr)).ravel(),
            "surplus": totals - totals.min(),
            "per_unit": 1 / scale,
            "peak": np.minimum(scenario.source.max_power_w / at.power_w, 100),
        }
        if not scenario.wardens:
            return numbers
        centres, radii = covertness.discs(scenario)
        to_source = (at.source[:, None] - centres) / unit
        to_jammer = (at.jammer[:, None] - centres) / unit
        radii = radii / unit
        v = covertness.nearest_sq(length(to_source), radii, scenario.source.altitude_m / unit)
        c = covertness.farthest_sq(length(to_jammer), radii, scenario.jammer.altitude_m / unit)
        b = scenario.jammer.power_w / c + covertness.noise_floor(scenario) * unit**2
        room = np.log(sinr_limit(scenario.covertness) * b * v / at.power_w[:, None])
        return numbers | {
            "to_source": to_source.reshape(-1, 2),
            "to_source_sq": dot(to_source, to_source).ravel(),
            "to_jammer": to_jammer.reshape(-1, 2),
            "v0": v.ravel(),
            "c0": c.ravel(),
            "jammed": (scenario.jammer.power_w / c / b).ravel(),
            "room": room.ravel(),
        }

    def gains(self, k: Bound) -> cp.Expression:
        """R^L: ln(γ0·P + d) stays, and −ln d gives way to its tangent."""
        power = repeated(self.power, self.d.size)
        change = cp.log(self.d + cp.multiply(k["signal"], power - self.d)) - (self.d - 1)
        by_user = cp.reshape(change, (self.mission.slots, -1), order="C")
        return k["surplus"] + cp.abs(k["per_unit"]) * cp.sum(by_user, axis=0)

    def constraints(self, k: Bound) -> list[cp.Constraint]:
        scenario, unit = self.mission.scenario, self.mission.unit_m
        source_sq = (scenario.source.altitude_m / unit) ** 2
        to_user = k["to_user"] + repeated(self.step.source, self.d.size)
        rules = [
            self.power <= k["peak"],
            cp.multiply(k["d0"], self.d) >= cp.sum(cp.square(to_user), axis=1) + source_sq,
        ]
        if not scenario.wardens:
            return rules
        count = k["room"].size
        b, c, v = cp.Variable(count), cp.Variable(count), cp.Variable(count)
        theta = cp.Variable(count, nonneg=True)
        r = np.tile(covertness.discs(scenario)[1] / unit, self.mission.slots)
        move = repeated(self.step.source, count)
        to_source = k["to_source"] + move
        to_jammer = k["to_jammer"] + repeated(self.step.jammer, count)

        tangent = k["to_source_sq"] + 2 * cp.sum(cp.multiply(k["to_source"], move), axis=1)  # C
        corner = tangent + source_sq - cp.multiply(k["v0"], v) - cp.multiply(r**2, theta)
        # The LMI, with its first two rows and columns scaled by √r to keep θ·r near 1.
        root = np.sqrt(np.clip(r, _LEAST_RADIUS, 1))
        diagonal, zero = cp.multiply(root**2, 1 + theta), np.zeros(count)
        x, y = (-cp.multiply(root, to_source[:, axis]) for axis in (0, 1))
        entries = cp.vstack([diagonal, zero, x, zero, diagonal, y, x, y, corner]).T
        farthest = cp.square(cp.norm(to_jammer, axis=1) + r)
        return [
            *rules,
            repeated(self.power, count) - 1 <= k["room"] + cp.log(b) + cp.log(v),  # A ≤ …
            b <= 1 - cp.multiply(k["jammed"], c - 1),  # the tangent B
            cp.multiply(k["c0"], c) >= farthest + (scenario.jammer.altitude_m / unit) ** 2,
            cp.PSD(cp.reshape(entries, (count, 3, 3), order="C")),
        ]

    def read(self, at: Iterate) -> Iterate:
        """The solver's power."""
        return replace(at, power_w=at.power_w * np.maximum(self.power.value, 1e-3))
