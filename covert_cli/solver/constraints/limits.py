"""The limits of flight: speed, acceleration, height and climb. Their rows are exact."""

import math
from collections.abc import Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices, Points, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, enough
from covert_cli.solver.variables.paths import Path

_DIFFERENCES = {1: np.array([-1.0, 1.0]), 2: np.array([1.0, -2.0, 1.0])}
# An acceleration that is over its limit is repaired by moving the whole path, so its cone is asked
# to keep this many safeties inside.
_BEND_SAFETY = 5


def limit_flight(moves: Moves, node: int, kind: Path, path: Floats, unit_m: float) -> None:
    """Adds one node's limits. `path` is where it is now: (slots, 3), in metres."""
    columns = moves.paths[node]
    if kind.bends:
        _limit_difference(moves, columns, path / unit_m, 1, kind.step_m / unit_m, moves.safety)
        if kind.second_difference_m is not None and kind.second_difference_m < 2 * kind.step_m:
            safety = _BEND_SAFETY * moves.safety
            _limit_difference(
                moves, columns, path / unit_m, 2, kind.second_difference_m / unit_m, safety
            )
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


def out_of_reach(scenario: Scenario, planned_node: PlannedNode) -> Iterator[Mistake]:
    """The proof that the end is too far."""
    (key, uav, motion, _), slot_s = planned_node, scenario.flight.slot_s
    routed = motion == "fixed" and uav.waypoints
    corners = flight.fixed_route(uav) if routed else np.array([uav.start, uav.end])
    distance, time = float(flight.step_lengths(corners).sum()), reach.flying_time(scenario)
    covered = uav.max_speed_mps * time
    if "end" not in reach.kept_ends(uav, motion) or distance <= covered + flight.SLACK_M:
        return
    cure = f"{key}.max_speed_mps: {enough(distance / time)}"
    if uav.max_speed_mps > 1e-9:
        slots = math.ceil(distance / (uav.max_speed_mps * slot_s) - 1e-9) + 1
        cure += f" or flight.duration_s: {slots * slot_s:.12g}"
    what = "the fixed path is too long: it is" if routed else "is out of reach: the distance is"
    yield Mistake(
        f"{key}.waypoints" if routed else f"{key}.end",
        f"{what} {distance:.10g} m, and {scenario.flight.slots - 1} steps of {slot_s:g} s at "
        f"{uav.max_speed_mps:g} m/s cover {covered:.10g} m; write {cure}"
        + despite_ends(planned_node),
    )


def despite_ends(planned_node: PlannedNode) -> str:
    """Why an end binds a UAV whose key has freed it."""
    key, uav, motion, _ = planned_node
    if motion != "fixed" or uav.ends == "given":
        return ""
    return f" (a fixed path keeps its start and its end, also with {key}.ends: {uav.ends})"


def too_sharp(scenario: Scenario, planned_node: PlannedNode, path: Points) -> Iterator[Mistake]:
    """The proof that a fixed path turns too fast."""
    key, limit, slot_sq = (
        planned_node.name,
        planned_node.keys.max_accel_mps2,
        scenario.flight.slot_s**2,
    )
    bends = flight.second_differences(path)
    rounding = flight.SLACK_M * min(slot_sq, 1) + 8 * np.spacing(np.abs(path).max())
    if limit is not None and bends.max(initial=0) > limit * slot_sq + rounding:
        needed = float(bends.max()) / slot_sq
        yield Mistake(
            f"{key}.max_accel_mps2",
            f"{limit:g} m/s² is too little for the fixed path through {key}.waypoints, which turns "
            f"at {needed:.6g} m/s² in slot {bends.argmax() + 2}; write at least "
            f"{enough(needed)}, or round off that corner",
        )
