"""The wardens' loads round an iterate, with their derivatives in the positions.

A load is the highest of several smooth *cases*: parts of the step under `between_slots`, and places
in the disc under `joint`. Arrays are (slots, cases, wardens), or listeners once they are pooled.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import Floats, Mask, Points, direction, turn
from covert_cli.model import discs
from covert_cli.model.radio import TINY
from covert_cli.solver.problem.iterate import UAVS, Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.derivatives import Link, in_log, outer

# Under `joint`, these points of the rim, from the worst place, stand in for the rest of a disc.
# Fewer let a step promise too much; each is another row.
_RIM_ANGLES = np.radians([-110, -40, 40, 110])


class Loads:
    """Every case's load, with its derivatives in the positions."""

    def __init__(self, mission: Mission, at: Iterate) -> None:
        self.mission, self.at, radio = mission, at, mission.radio
        self.ends, known = self._moments()
        offset, height = {}, {}
        for uav, path in at.positions.items():
            place = path[:, None, None]
            if mission.parts:
                place = (self.ends[uav][..., None] * self.at_ends(path)[:, None, None]).sum(axis=3)
            offset[uav], height[uav] = place[..., :2] - radio.wardens, place[..., 2]

        def link(uav: str, further_m: Floats | float = 0.0, place: Points | float = 0.0) -> Link:
            dimensions = mission.paths[uav].dimensions
            return Link.of(
                radio, offset[uav] - place, height[uav], at.unit_m, dimensions, further_m
            )

        self.near, self.there = link("source", -radio.radii), None
        if radio.joint:
            places = self._places()
            self.there, self.far = link("source", place=places), link("jammer", place=places)
            jammer_gain: Floats = self.far.gain * (self.near.gain / self.there.gain)
        else:
            self.far = link("jammer", radio.radii)
            jammer_gain = self.far.gain
        allowed, self.hiding, self.hiding_bend = in_log(
            lambda gain: np.log(radio.rough_allowed_w(gain)), jammer_gain
        )
        loads = np.maximum(self.near.gain * np.exp(-allowed) if known is None else known, TINY)
        self.loads = radio.listeners(loads)
        self.portions = loads / self.loads  # of each warden in its listener's load
        self.gradients = {"source": self.near.gradient}
        if self.there:
            change = self.hiding[..., None] * (self.there.gradient - self.near.gradient)
            self.gradients["source"] = self.near.gradient + change
        self.gradients["jammer"] = -self.hiding[..., None] * self.far.gradient
        self.to_jammer = offset["jammer"] / at.unit_m

    def at_ends(self, values: NDArray[Any]) -> NDArray[Any]:
        """(slots, ends, 3): a slot's own row, and under `between_slots` the next one's too."""
        if not self.mission.parts:
            return values[:, None]
        return np.stack([values, np.concatenate([values[1:], values[-1:]])], axis=1)

    def _moments(self) -> tuple[dict[str, Floats], Floats | None]:
        """How much of each end of its step a UAV's place in each case is, and the cases' loads.

        Between slots the cases are the first part, the last, and the worst of the others.
        """
        if not self.mission.parts:
            return dict.fromkeys(UAVS, np.ones((1, 1, 1, 1))), None
        exposure = self.mission.exposure(self.at)
        loads = exposure.part_loads
        ranked = self.mission.radio.listeners(loads)
        cases = [np.full(ranked[:, 0].shape, part) for part in (0, self.mission.parts - 1)]
        if self.mission.parts > 2:
            cases.append(1 + ranked[:, 1:-1].argmax(axis=1))
        chosen, ends = np.stack(cases, axis=1), {}
        for uav, times in exposure.times.items():
            time = np.take_along_axis(times, chosen, axis=1)
            ends[uav] = np.stack([1 - time, time], axis=-1)
        return ends, np.take_along_axis(loads, chosen, axis=1)

    def _places(self) -> Points:
        """Each disc's worst place now, and more along its rim, from its centre."""
        radio = self.mission.radio
        source, jammer = self.at.positions.values()
        worst = discs.least_ratio(source, jammer, radio.wardens, radio.radii)[1]
        rim = turn((radio.radii[:, None] * direction(worst))[:, None], _RIM_ANGLES[:, None])
        return np.concatenate([worst[:, None], rim], axis=1)

    def pooled(self, values: Floats) -> Floats:
        """The listeners' from the wardens' derivatives, which have two more axes."""
        if not self.mission.radio.pooled:
            return values
        return np.asarray((self.portions[..., None, None] * values).sum(axis=2, keepdims=True))

    def curvature(self, uav: str, duals: Floats, kinks: Mask) -> Floats:
        """The Hessian of the weighted ln loads in a UAV's position, but for what cones hold."""
        hiding = self.hiding[..., None, None]
        if uav == "jammer":
            hessians: Floats = -hiding * self.far.hessian(kinks)
            hessians -= outer(self.far.gradient, self.hiding_bend)
        else:
            hessians = self.near.hessian()
            if self.there:
                hessians = hessians + hiding * (self.there.hessian() - hessians)
        if self.mission.radio.pooled:  # the logarithm of a sum is curved by its terms' spread
            gradient = self.gradients[uav]
            spread = gradient - self.pooled(gradient[..., None, :])[..., 0, :]
            hessians = hessians + outer(spread, np.ones(1))
        if not self.mission.parts:
            return np.asarray(np.einsum("ncm,ncmij->nij", duals * self.portions, hessians))
        weights = (duals * self.portions)[..., None] * self.ends[uav]
        at_ends = np.einsum("ncme,ncmij->enij", weights, hessians)
        at_ends[0, 1:] += at_ends[1, :-1]
        return np.asarray(at_ends[0])
