"""The wardens' rows of one step: ln(power × load), linearised, stays within its limit.

A load is the highest of several smooth *cases*: parts of the step under `between_slots`, and places
in the disc under `joint`. Arrays are (slots, cases, wardens), or listeners once they are pooled.
"""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, Points, direction, length, turn
from covert_cli.model import discs, power
from covert_cli.model.radio import TINY
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem.iterate import UAVS, Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.derivatives import Link, in_log, outer

# Under `joint`, these points of the rim, from the worst place, stand in for the rest of a disc.
_RIM_ANGLES = np.radians([-110, -40, 40, 110])
# Within this many units of a disc's centre, the jammer's distance from it is kept exact, in a cone.
# That distance has a kink at 0, just where a jammer with one warden to hide from wants to be.
_KINK_RANGE = 0.4


class Covertness:
    """Every case's load, with its derivatives in the positions."""

    def __init__(self, mission: Mission, at: Iterate) -> None:
        self.mission, self.at, radio = mission, at, mission.radio
        self.ends, loads = self._moments()
        offset, height = {}, {}
        for uav, path in at.positions.items():
            place = (self.ends[uav][..., None] * self._at_ends(path)[:, None, None]).sum(axis=3)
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
            jammer_gain = self.far.gain * (self.near.gain / self.there.gain)
        else:
            self.far = link("jammer", radio.radii)
            jammer_gain = self.far.gain
        allowed, self.hiding, self.hiding_bend = in_log(
            lambda gain: np.log(radio.rough_allowed_w(gain)), jammer_gain
        )
        loads = np.maximum(self.near.gain * np.exp(-allowed) if loads is None else loads, TINY)
        self.loads = radio.listeners(loads)
        self.portions = loads / self.loads  # of each warden in its listener's load
        self.gradients = {"source": self.near.gradient}
        if self.there:
            change = self.hiding[..., None] * (self.there.gradient - self.near.gradient)
            self.gradients["source"] = self.near.gradient + change
        self.gradients["jammer"] = -self.hiding[..., None] * self.far.gradient
        self.to_jammer = offset["jammer"] / at.unit_m
        self.kinks = np.zeros(loads.shape, bool)
        self.kept = np.zeros(self.loads.shape, bool)

    def _at_ends(self, values: Floats | Indices) -> Floats:
        """(slots, ends, 3): a slot's own row, and under `between_slots` the next one's too."""
        if not self.mission.parts:
            return values[:, None]  # type: ignore[return-value]
        return np.stack([values, np.concatenate([values[1:], values[-1:]])], axis=1)

    def _moments(self) -> tuple[dict[str, Floats], Floats | None]:
        """How much of each end of its step a UAV's place in each case is, and the cases' loads.

        Between slots the cases are the first part, the last, and the worst of the others.
        """
        if not self.mission.parts:
            return dict.fromkeys(UAVS, np.ones((1, 1, 1, 1))), None
        exposure = self.mission.exposure(self.at)
        loads = exposure.part_loads()
        ranked = self.mission.radio.listeners(loads)
        cases = [np.full(ranked[:, 0].shape, part) for part in (0, self.mission.parts - 1)]
        if self.mission.parts > 2:
            cases.append(1 + ranked[:, 1:-1].argmax(axis=1))
        loads, *times = (
            np.take_along_axis(values, np.stack(cases, axis=1), axis=1)  # type: ignore[type-var]
            for values in (loads, exposure.source_time, exposure.jammer_time)
        )
        ends = (np.stack([1 - time, time], axis=-1) for time in times)
        return dict(zip(UAVS, ends, strict=True)), loads

    def _places(self) -> Points:
        """Each disc's worst place now, and more along its rim, from its centre."""
        radio = self.mission.radio
        worst = discs.least_ratio(*self.at.positions.values(), radio.wardens, radio.radii)[1]
        rim = turn((radio.radii[:, None] * direction(worst))[:, None], _RIM_ANGLES[:, None])
        return np.concatenate([worst[:, None], rim], axis=1)

    def _pooled(self, values: Floats) -> Floats:
        """The listeners' from the wardens' derivatives, which have two more axes."""
        if not self.mission.radio.pooled:
            return values
        return np.asarray((self.portions[..., None, None] * values).sum(axis=2, keepdims=True))

    def constrain(self, moves: Moves, duals: Floats) -> slice:
        """Adds the rows of the cases that can come to limit the power, and marks them `kept`."""
        used = self.at.power_w[:, None, None] * self.loads
        gap = -np.log(np.maximum(used, TINY))
        slopes = self._slopes()
        self.kept = self._within_reach(gap, np.concatenate(list(slopes.values()), -1), moves.reach)
        slot, _, listener = self.kept.nonzero()
        room = gap[self.kept]
        columns, values = [moves.power[slot, None]], [np.ones((len(slot), 1))]
        if self.mission.whole_flight:
            room = room - gap.min(axis=1)[slot, listener]
            columns.append(self._budget(moves, used.max(axis=1), duals)[slot, listener, None])
            values.append(-values[0])
        elif self.mission.linear_power:  # the variable is the change of P/P⁰, and the row is in P
            values[0], room = used[self.kept, None], 1 - used[self.kept]
        room = np.maximum(room, 0)
        if self._find_kinks():
            slopes = self._slopes()
            distances, steepness, now = self._hold_distances(moves)
            columns, values = [*columns, distances[:, None]], [*values, steepness[:, None]]
            room += steepness * now
        for uav, slope in slopes.items():
            own = self._at_ends(moves.paths[uav])[..., : self.mission.paths[uav].dimensions]
            columns.append(own.reshape(len(own), -1)[slot])  # type: ignore[arg-type]
            values.append(slope[self.kept])
        return moves.program.at_most(np.hstack(columns), np.hstack(values), room)

    def _slopes(self) -> dict[str, Floats]:
        """For each UAV, the coefficients of its moves at the ends of the step."""
        slopes = {}
        for uav, gradient in self.gradients.items():
            if uav == "jammer" and self.kinks.any():
                gradient = gradient.copy()
                gradient[self.kinks, :2] = 0
            slope = self._pooled(self.ends[uav][..., None] * gradient[..., None, :])
            slopes[uav] = slope.reshape(*self.loads.shape, -1)
        return slopes

    def _within_reach(self, gap: Floats, slopes: Floats, reach: float) -> Mask:
        """The rows that a move of that length could make the tightest of their group.

        A group is a slot, or over a whole flight a slot and a listener.
        """
        shape = gap.shape
        if not self.mission.whole_flight:
            gap, slopes = (
                gap.reshape(len(gap), -1, 1),
                slopes.reshape(len(gap), -1, 1, slopes.shape[-1]),
            )
        tightest = gap.argmin(axis=1)
        slot, group = np.ogrid[: len(gap), : gap.shape[2]]
        apart = slopes - slopes[slot, tightest, group][:, None]
        behind = gap - gap[slot, tightest, group][:, None]
        kept = behind < reach * np.sqrt(np.vecdot(apart, apart))
        kept[slot, tightest, group] = True
        return np.asarray(kept.reshape(shape))

    def _budget(self, moves: Moves, used: Floats, duals: Floats) -> Indices:
        """Variables for each change of ln SINR, under each listener's budget for Σ D(γ)."""
        radio, program = self.mission.radio, moves.program
        spent, slope, bend = in_log(lambda each: power.divergence_spent(radio, each), used)
        changes = program.variables(used.size).reshape(used.shape)
        # In logarithms, since the exact evaluation scales the power to the budget.
        total = np.maximum(slope.sum(axis=0), TINY)
        left = -np.log(np.clip(spent.sum(axis=0), TINY, 1)) * spent.sum(axis=0) / total
        program.at_most(changes.T, (slope / total).T * len(used), left * len(used))
        program.add_squares(changes, duals.sum(axis=1) * np.maximum(bend, 0) / (slope + TINY))
        return changes

    def _find_kinks(self) -> bool:
        """Marks, for each kept row, the warden that the jammer is just above, if there is one."""
        radio = self.mission.radio
        if radio.joint or self.mission.paths["jammer"].ground == "fixed":
            return False
        distance = np.where(radio.radii > 0, length(self.to_jammer), np.inf)
        self.kinks = self.kept & (distance < _KINK_RANGE) & (self.hiding * self.far.slope < 0)
        if radio.pooled:
            self.kinks &= np.arange(len(radio.radii)) == distance.argmin(axis=2)[..., None]
        return bool(self.kinks.any())

    def _hold_distances(self, moves: Moves) -> tuple[Indices, Floats, Floats]:
        """For each kept row: a variable of at least that distance, its coefficient, its value."""
        kinks, count = self.kinks, int(self.kinks.sum())
        ends = np.broadcast_to(self.ends["jammer"], (*kinks.shape, self.ends["jammer"].shape[-1]))
        columns = np.full((count, 3, ends.shape[-1]), FIXED)
        columns[:, 0, 0] = moves.program.variables(count)
        own = self._at_ends(moves.paths["jammer"])[kinks.nonzero()[0], :, :2]
        columns[:, 1:], values = own.swapaxes(1, 2), np.ones(columns.shape)
        values[:, 1:] = ends[kinks][:, None]
        offset = np.column_stack([np.zeros(count), self.to_jammer[kinks]])
        moves.program.in_cones(columns, values, offset)
        rows = (kinks.any(axis=2, keepdims=True) if self.mission.radio.pooled else kinks)[self.kept]
        distances, (steepness, now) = np.full(len(rows), FIXED), np.zeros((2, len(rows)))
        distances[rows], now[rows] = columns[:, 0, 0], length(self.to_jammer[kinks])
        steepness[rows] = -(self.portions * self.hiding * self.far.slope)[kinks]
        return distances, steepness, now

    def multipliers(self, last: Floats | None, worth: Floats) -> Floats:
        """The last step's; at first, the worth of each slot's power, on the rows that limit it."""
        if last is not None and last.shape == self.loads.shape:
            return last
        worst = self.loads.max(axis=(1, 2), keepdims=True)
        limiting = (self.loads / worst) ** (2 if self.mission.whole_flight else 20)
        limiting /= limiting.sum(axis=(1, 2), keepdims=True)
        if not self.mission.whole_flight:
            limiting *= (self.at.power_w[:, None, None] * worst).clip(0, 1) ** 20
        return np.asarray(worth[:, None, None] * limiting)

    def curvature(self, uav: str, duals: Floats) -> Floats:
        """The Hessian of the weighted ln loads in a UAV's position, for each slot."""
        hiding = self.hiding[..., None, None]
        if uav == "jammer":
            hessians = -hiding * self.far.hessian(self.kinks)  # type: ignore[arg-type]
            hessians -= outer(self.far.gradient, self.hiding_bend)
        else:
            hessians = self.near.hessian()
            if self.there:
                hessians = hessians + hiding * (self.there.hessian() - hessians)
        if self.mission.radio.pooled:  # the logarithm of a sum is curved by its terms' spread
            gradient = self.gradients[uav]
            spread = gradient - self._pooled(gradient[..., None, :])[..., 0, :]
            hessians = hessians + outer(spread, np.ones(1))
        weights = (duals * self.portions)[..., None] * self.ends[uav]
        at_ends = np.einsum("ncme,ncmij->enij", weights, hessians)
        at_ends[0, 1:] += at_ends[1:, :-1].sum(axis=0)
        return np.asarray(at_ends[0])
