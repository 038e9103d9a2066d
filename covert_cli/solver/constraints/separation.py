"""The minimum separation between two UAVs that fly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import TINY, Floats, Points, dot, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario, Uav
from covert_cli.solver.constraints.base import rounded_limit
from covert_cli.solver.constraints.keep_out import KeepOut
from covert_cli.solver.constraints.routing import steer_clear

# A path that passes this part of the radius above or below the centre needs no detour, because its
# tangents agree on passing that way.
_OVERHEAD = 0.5


@dataclass(frozen=True)
class Separation(KeepOut):
    """Seen from the other node, one node stays outside a ball, or a disc if neither can climb."""

    one: int  # the two nodes' rows in the fleet
    other: int
    dimensions: int
    radius_m: float

    def signs(self) -> dict[int, float]:
        return {self.one: 1, self.other: -1}

    def balls(self) -> tuple[Floats, Floats]:
        return np.zeros((1, self.dimensions)), np.array([self.radius_m])

    def _detour(self, path: Floats, centres: Floats, radii: Floats) -> Floats:
        """In 3-D, it leads round the ball's section at the height of the closest approach."""
        if self.dimensions == 2:
            return steer_clear(path, centres, radii)
        closest = flight.closest_approach(path, centres)[:, 0]
        height = closest[np.vecdot(closest, closest).argmin(), 2]
        if abs(height) > radii[0] * _OVERHEAD:
            return path
        section = np.sqrt(radii**2 - height**2)
        return np.column_stack([steer_clear(path[:, :2], centres[:, :2], section), path[:, 2]])


def over_the_ground(scenario: Scenario, one: Uav, other: Uav) -> float:
    """The ground distance at which two UAVs at their fixed heights have the minimum separation."""
    height_m = one.altitude_m - other.altitude_m
    return math.sqrt(max(scenario.flight.min_separation_m**2 - height_m**2, 0))


def too_close(scenario: Scenario, one: PlannedNode, other: PlannedNode) -> Iterator[Mistake]:
    """The proof that two UAVs cannot keep apart: at their starts, their ends or on fixed paths."""
    if not (reach.kept_ends(one.keys, one.motion) and reach.kept_ends(other.keys, other.motion)):
        return
    several_pairs = len(scenario.jammers) > 1 or scenario.uavs
    both = f"{one.name} and {other.name}" if several_pairs else "the UAVs"
    one_low, one_high = reach.heights(scenario, one.keys, one.motion)
    other_low, other_high = reach.heights(scenario, other.keys, other.motion)
    # The most by which the one can be above the other in each slot, and below it: (2, slots).
    rises = np.array([one_high - other_low, other_high - one_low])
    (one_end, one_spread_m), (other_end, other_spread_m) = (
        _end(scenario, one),
        _end(scenario, other),
    )
    at_start_m = math.dist(one.keys.start, other.keys.start)
    at_end_m = math.dist(one_end, other_end) + one_spread_m + other_spread_m
    distances_m = {
        f"at their starts {both} are": math.hypot(at_start_m, rises[:, 0].max()),
        f"at their ends {both} are at most": math.hypot(at_end_m, rises[:, -1].max()),
    }
    one_path = reach.forced_path(scenario, one.keys, one.motion)
    other_path = reach.forced_path(scenario, other.keys, other.motion)
    if one_path is not None and other_path is not None:
        passes_m = _closest_passes(one_path - other_path, rises)
        when = f"on their fixed paths, after slot {passes_m.argmin() + 1}, {both} are at most"
        if passes_m.min() < min(distances_m.values()) - flight.SLACK_M:
            distances_m[when] = float(passes_m.min())
    when, distance_m = min(distances_m.items(), key=lambda item: item[1])
    if distance_m < scenario.flight.min_separation_m - flight.SLACK_M:
        allowed = rounded_limit(distance_m, math.floor) + (" or less" if distance_m > 0 else "")
        yield Mistake(
            "flight.min_separation_m",
            f"{scenario.flight.min_separation_m:g} m cannot be kept: {when} {distance_m:.6g} m "
            f"apart; write {allowed}, or move them apart (start, end, altitude_m or "
            "altitude_range_m)",
        )


def _end(scenario: Scenario, node: PlannedNode) -> tuple[tuple[float, float], float]:
    """The centre and the radius of the disc in which a UAV's flight ends."""
    if "end" in reach.kept_ends(node.keys, node.motion):
        return node.keys.end, 0.0
    return node.keys.start, node.keys.max_speed_mps * reach.flying_time(scenario)


def _closest_passes(offset: Points, rises: Floats) -> Floats:
    """For each step, a distance within which the UAVs come, whichever of them flies higher.

    `offset` is the ground vector between them, (slots, 2). Any instant gives such a distance. The
    instant of the closest approach is tried for each of the two orders of their heights.
    """
    steps, climbs = np.diff(offset, axis=0), np.diff(rises)
    closing = -dot(offset[:-1], steps) - rises[:, :-1] * climbs
    instants = np.clip(closing / np.maximum(dot(steps, steps) + climbs**2, TINY), 0, 1)
    height_m = (rises[:, None, :-1] + instants * climbs[:, None]).max(axis=0)
    ground_m = length(offset[:-1] + instants[..., None] * steps)
    return np.asarray(np.hypot(ground_m, height_m).min(axis=0))
