"""The limits of flight: speed (eqs. 20f and 20g), acceleration, height and climb.

They are convex, so the step keeps them exactly.
"""

import math
from collections.abc import Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices, Points, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, rounded_limit
from covert_cli.solver.variables.paths import Path

_DIFFERENCES = {1: np.array([-1.0, 1.0]), 2: np.array([1.0, -2.0, 1.0])}  # by their order
# To repair an acceleration above its limit, the whole path must move. So its cone keeps this many
# times the usual safety.
_ACCELERATION_SAFETY = 5


def limit_flight(moves: Moves, node: int, limits: Path, path: Floats, unit_m: float) -> None:
    """Adds one node's limits to the step. `path` is its present path, (slots, 3), in metres."""
    columns = moves.paths[node]
    if limits.bends:
        _limit_difference(moves, columns, path / unit_m, 1, limits.step_m / unit_m, moves.safety)
        second_m = limits.second_difference_m
        if (
            second_m is not None and second_m < 2 * limits.step_m
        ):  # Else the speed limit implies it.
            safety = _ACCELERATION_SAFETY * moves.safety
            _limit_difference(moves, columns, path / unit_m, 2, second_m / unit_m, safety)
    if limits.height != "fixed":
        _limit_height(moves, columns[:, 2], limits, path[:, 2], unit_m)


def _limit_height(
    moves: Moves, columns: Indices, limits: Path, heights_m: Floats, unit_m: float
) -> None:
    """Keeps each height in its range, and each step's change of height within the climb limit."""
    low, high = limits.range_m
    # One slot for each variable, since slots may share theirs.
    variables, slots = np.unique(columns, return_index=True)
    slots = slots[variables != FIXED]
    for sign, bound in ((1.0, high), (-1.0, low)):
        room = sign * (bound - heights_m[slots]) / unit_m
        moves.program.at_most(columns[slots, None], sign, room)
        if limits.height != "hovering" and limits.climb_m < high - low:
            ends = np.column_stack([columns[:-1], columns[1:]])
            values = sign * _DIFFERENCES[1] * unit_m / limits.climb_m
            moves.program.at_most(ends, values, 1 - sign * np.diff(heights_m) / limits.climb_m)


def _limit_difference(
    moves: Moves, columns: Indices, path: Floats, order: int, limit: float, safety: float
) -> None:
    """Adds the cones ‖each difference of that order‖ ≤ limit, over the ground.

    A difference that is within the `safety` of its limit already may stay as long as it is.
    """
    present = np.diff(path[:, :2], order, axis=0)
    count, scale = len(present), limit or 1.0
    cones, constants = np.full((count, 3, order + 1), FIXED), np.empty((count, 3))
    for lag in range(order + 1):
        cones[:, 1:, lag] = columns[lag : lag + count, :2]
    allowed = length(present).clip(limit * (1 - safety), limit) if safety else limit
    constants[:, 0] = allowed / scale
    constants[:, 1:] = present / scale
    moves.program.in_cones(cones, _DIFFERENCES[order] / scale, constants)


def out_of_reach(scenario: Scenario, node: PlannedNode) -> Iterator[Mistake]:
    """The proof that a UAV cannot reach its end in time."""
    name, uav, slot_s = node.name, node.keys, scenario.flight.slot_s
    has_route = node.motion == "fixed" and uav.waypoints
    corners = flight.fixed_route(uav) if has_route else np.array([uav.start, uav.end])
    distance_m, time_s = float(flight.step_lengths(corners).sum()), reach.flying_time(scenario)
    covered_m = uav.max_speed_mps * time_s
    if "end" not in reach.kept_ends(uav, node.motion) or distance_m <= covered_m + flight.SLACK_M:
        return
    remedy = f"{name}.max_speed_mps: {rounded_limit(distance_m / time_s)}"
    if uav.max_speed_mps > 1e-9:
        slots = math.ceil(distance_m / (uav.max_speed_mps * slot_s) - 1e-9) + 1
        remedy += f" or flight.duration_s: {slots * slot_s:.12g}"
    cause = "the fixed path is too long: it is" if has_route else "is out of reach: the distance is"
    yield Mistake(
        f"{name}.waypoints" if has_route else f"{name}.end",
        f"{cause} {distance_m:.10g} m, and {scenario.flight.slots - 1} steps of {slot_s:g} s at "
        f"{uav.max_speed_mps:g} m/s cover {covered_m:.10g} m; "
        f"write {remedy}{fixed_ends_note(node)}",
    )


def fixed_ends_note(node: PlannedNode) -> str:
    """Explains why an end binds a UAV whose key `ends` has freed it. Empty if that is not so."""
    if node.motion != "fixed" or node.keys.ends == "given":
        return ""
    return (
        f" (a fixed path keeps its start and its end, also with {node.name}.ends: {node.keys.ends})"
    )


def too_sharp(scenario: Scenario, node: PlannedNode, path: Points) -> Iterator[Mistake]:
    """The proof that a fixed path turns too fast for the acceleration limit."""
    limit, slot_sq = node.keys.max_accel_mps2, scenario.flight.slot_s**2
    differences_m = flight.second_differences(path)
    rounding_m = flight.SLACK_M * min(slot_sq, 1) + 8 * np.spacing(np.abs(path).max())
    if limit is not None and differences_m.max(initial=0) > limit * slot_sq + rounding_m:
        needed = float(differences_m.max()) / slot_sq
        yield Mistake(
            f"{node.name}.max_accel_mps2",
            f"{limit:g} m/s² is too little for the fixed path through {node.name}.waypoints, which "
            f"turns at {needed:.6g} m/s² in slot {differences_m.argmax() + 2}; write at least "
            f"{rounded_limit(needed)}, or round off that corner",
        )
