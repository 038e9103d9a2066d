"""The wardens' rows of one step: ln(power × load), linearised, stays within its limit."""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, length
from covert_cli.model import power
from covert_cli.model.radio import TINY
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.derivatives import in_log
from covert_cli.solver.sca.loads import Loads

# Within this many units of a disc's centre, the jammer's distance from it is kept exact, in a cone.
# That distance has a kink at 0, just where a jammer with one warden to hide from wants to be.
_KINK_RANGE = 0.4
# The first multipliers follow this power of a row's load: those within 5% of the limit count.
_SHARPNESS = 20


class Covertness:
    """A row for each slot, case and listener that is `kept`."""

    def __init__(self, mission: Mission, at: Iterate) -> None:
        self.mission, self.at, self.cases = mission, at, Loads(mission, at)
        self.kinks: Mask = np.zeros(self.cases.portions.shape, bool)
        self.kept: Mask = np.zeros(self.cases.loads.shape, bool)

    def constrain(self, moves: Moves, duals: Floats) -> slice:
        """Adds the rows of the cases that can come to limit the power, and marks them `kept`."""
        used = self.at.power_w[:, None, None] * self.cases.loads
        gap = -np.log(np.maximum(used, TINY))
        slopes = {uav: self._slopes(uav, each) for uav, each in self.cases.gradients.items()}
        self.kept = self._within_reach(gap, np.concatenate(list(slopes.values()), -1), moves.reach)
        slot, _, listener = self.kept.nonzero()
        room = gap[self.kept]
        columns = [moves.power[slot, None]]
        values: list[Floats] = [np.ones((len(slot), 1))]
        if self.mission.whole_flight:
            room = room - gap.min(axis=1)[slot, listener]
            columns.append(self._budget(moves, used.max(axis=1), duals)[slot, listener, None])
            values.append(-values[0])
        elif self.mission.linear_power:  # the variable is the change of P/P⁰, and the row is in P
            values[0], room = used[self.kept, None], 1 - used[self.kept]
        room = np.maximum(room, 0)
        if self._find_kinks():
            smooth = self.cases.gradients["jammer"].copy()
            smooth[self.kinks, :2] = 0
            slopes["jammer"] = self._slopes("jammer", smooth)
            distances, steepness, now = self._hold_distances(moves)
            columns, values = [*columns, distances[:, None]], [*values, steepness[:, None]]
            room += steepness * now
        for uav, slope in slopes.items():
            own = self.cases.at_ends(moves.paths[uav])[..., : self.mission.paths[uav].dimensions]
            columns.append(own.reshape(len(own), -1)[slot])
            values.append(slope[self.kept])
        return moves.program.at_most(np.concatenate(columns, 1), np.concatenate(values, 1), room)

    def _slopes(self, uav: str, gradient: Floats) -> Floats:
        """The coefficients of a UAV's moves at the ends of the step."""
        slope = self.cases.pooled(self.cases.ends[uav][..., None] * gradient[..., None, :])
        return slope.reshape(*self.kept.shape, -1)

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
        slot, group = np.arange(len(gap))[:, None], np.arange(gap.shape[2])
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
        distance = np.where(radio.radii > 0, length(self.cases.to_jammer), np.inf)
        self.kinks = (
            self.kept & (distance < _KINK_RANGE) & (self.cases.hiding * self.cases.far.slope < 0)
        )
        if radio.pooled:
            self.kinks &= np.arange(len(radio.radii)) == distance.argmin(axis=2)[..., None]
        return bool(self.kinks.any())

    def _hold_distances(self, moves: Moves) -> tuple[Indices, Floats, Floats]:
        """For each kept row: a variable of at least that distance, its coefficient, its value."""
        kinks, count = self.kinks, int(self.kinks.sum())
        own = self.cases.at_ends(moves.paths["jammer"])[kinks.nonzero()[0], :, :2]
        columns = np.full((count, 3, own.shape[1]), FIXED)
        columns[:, 0, 0], columns[:, 1:] = moves.program.variables(count), own.swapaxes(1, 2)
        values, offset = np.ones(columns.shape), np.zeros((count, 3))
        offset[:, 1:] = self.cases.to_jammer[kinks]
        if self.mission.parts:
            values[:, 1:] = self.cases.ends["jammer"][kinks][:, None]
        moves.program.in_cones(columns, values, offset)
        rows = self.mission.radio.listeners(1.0 * kinks)[self.kept] > 0
        distances, (steepness, now) = np.full(len(rows), FIXED), np.zeros((2, len(rows)))
        distances[rows], now[rows] = columns[:, 0, 0], length(offset[:, 1:])
        steepness[rows] = -(self.cases.portions * self.cases.hiding * self.cases.far.slope)[kinks]
        return distances, steepness, now

    def multipliers(self, last: Floats | None, worth: Floats) -> Floats:
        """The last step's; at first, the worth of each slot's power, on the rows that limit it."""
        if last is not None and last.shape == self.cases.loads.shape:
            return last
        worst = self.cases.loads.max(axis=(1, 2), keepdims=True)
        limiting = (self.cases.loads / worst) ** (2 if self.mission.whole_flight else _SHARPNESS)
        limiting /= limiting.sum(axis=(1, 2), keepdims=True)
        if not self.mission.whole_flight:
            limiting *= (self.at.power_w[:, None, None] * worst).clip(0, 1) ** _SHARPNESS
        return np.asarray(worth[:, None, None] * limiting)

    def curvature(self, uav: str, duals: Floats) -> Floats:
        """The Hessian of the weighted rows in a UAV's position, for each slot."""
        return self.cases.curvature(uav, duals, self.kinks)
