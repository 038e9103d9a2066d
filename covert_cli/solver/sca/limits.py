"""The limits in one step: speed, acceleration, height, climb and peak power. All are exact."""

import numpy as np

from covert_cli.arrays import Floats, Indices, length
from covert_cli.model.radio import TINY
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.problem.paths import Path

_DIFFERENCES = {1: np.array([-1.0, 1.0]), 2: np.array([1.0, -2.0, 1.0])}
# An acceleration that is over its limit is repaired by moving the whole path, so its cone is asked
# to keep this many safeties inside.
_BEND_SAFETY = 5
# One step may cut a slot's power to this part, or multiply it by this much. Wider limits leave the
# range in which the model of the rate holds.
_LEAST_POWER, _MOST_POWER = 0.05, 30.0


def limit_power(moves: Moves, mission: Mission, at: Iterate) -> None:
    """The peak power, in the slots where the wardens' rows leave it within reach."""
    room = mission.scenario.source.max_power_w / np.maximum(at.power_w, TINY)
    if mission.linear_power:
        moves.program.at_most(moves.power[:, None], -1.0, np.full(len(room), 1 - _LEAST_POWER))
        moves.program.at_most(moves.power[:, None], 1.0, np.minimum(room, _MOST_POWER) - 1)
        return
    near = np.log(room) < (2 * moves.reach if mission.scenario.wardens else np.inf)
    moves.program.at_most(moves.power[near, None], 1.0, np.log(np.minimum(room[near], _MOST_POWER)))


def limit_flight(moves: Moves, uav: str, kind: Path, path: Floats, unit_m: float) -> None:
    """Adds one UAV's limits. `path` is where it is now: (slots, 3), in metres."""
    columns = moves.paths[uav]
    if kind.bends:
        _limit_difference(moves, columns, path / unit_m, 1, kind.step_m / unit_m, moves.safety)
        if kind.bend_m is not None and kind.bend_m < 2 * kind.step_m:
            safety = _BEND_SAFETY * moves.safety
            _limit_difference(moves, columns, path / unit_m, 2, kind.bend_m / unit_m, safety)
    if kind.height == "fixed":
        return
    heights, (low, high) = columns[:, 2], kind.range_m
    own = np.unique(heights, return_index=True)[1][int(heights.min() == FIXED) :]
    rise = np.diff(path[:, 2])
    for sign, end in ((1.0, high), (-1.0, low)):
        room = sign * (end - path[own, 2]) / unit_m
        moves.program.at_most(heights[own, None], sign, room)
        if kind.height != "hovering" and kind.climb_m < high - low:
            ends = np.column_stack([heights[:-1], heights[1:]])
            values = sign * _DIFFERENCES[1] * unit_m / kind.climb_m
            moves.program.at_most(ends, values, 1 - sign * rise / kind.climb_m)


def _limit_difference(
    moves: Moves, columns: Indices, path: Floats, order: int, limit: float, safety: float
) -> None:
    """‖each difference of that order‖ ≤ limit, over the ground."""
    now = path[1:, :2] - path[:-1, :2]
    now = now if order == 1 else now[1:] - now[:-1]
    count, scale = len(now), limit or 1.0
    cones, offset = np.full((count, 3, order + 1), FIXED), np.empty((count, 3))
    for lag in range(order + 1):
        cones[:, 1:, lag] = columns[lag : lag + count, :2]
    offset[:, 0] = (length(now).clip(limit * (1 - safety), limit) if safety else limit) / scale
    offset[:, 1:] = now / scale
    moves.program.in_cones(cones, _DIFFERENCES[order] / scale, offset)
