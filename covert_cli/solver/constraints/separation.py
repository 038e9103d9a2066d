"""The least distance between two UAVs that fly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, Points, dot, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.base import enough
from covert_cli.solver.constraints.keep_out import KeepOut
from covert_cli.solver.constraints.routing import steer_clear

_OVERHEAD = 0.5  # of the radius: so far above or below, the tangents agree on passing that way


@dataclass(frozen=True)
class Separation(KeepOut):
    """Seen from the other, one node keeps out of a ball; where neither climbs, out of a disc."""

    one: int
    other: int
    dimensions: int
    radius_m: float

    def signs(self) -> dict[int, float]:
        return {self.one: 1, self.other: -1}

    def balls(self) -> tuple[Floats, Floats]:
        return np.zeros((1, self.dimensions)), np.array([self.radius_m])

    def _detour(self, path: Floats, centres: Floats, radii: Floats) -> Floats:
        """In 3-D: round the ball's section at the height where the path passes closest."""
        if self.dimensions == 2:
            return steer_clear(path, centres, radii)
        closest = flight.closest_approach(path, centres)[:, 0]
        height = closest[np.vecdot(closest, closest).argmin(), 2]
        if abs(height) > radii[0] * _OVERHEAD:
            return path
        section = np.sqrt(radii**2 - height**2)
        return np.column_stack([steer_clear(path[:, :2], centres[:, :2], section), path[:, 2]])


def over_the_ground(scenario: Scenario, one: flight.Uav, other: flight.Uav) -> float:
    """The ground distance that, with two UAVs' altitudes, makes up the minimum separation."""
    height = one.altitude_m - other.altitude_m
    return math.sqrt(max(scenario.flight.min_separation_m**2 - height**2, 0))


def too_close(scenario: Scenario, one: PlannedNode, other: PlannedNode) -> Iterator[Mistake]:
    """The proof that two UAVs cannot keep apart."""
    pairs = (one.keys, one.motion), (other.keys, other.motion)
    both = f"{one.name} and {other.name}" if len(scenario.jammers) > 1 else "the UAVs"
    if not all(reach.kept_ends(*pair) for pair in pairs):
        return
    (one_low, one_high), (other_low, other_high) = (
        reach.heights(scenario, *pair) for pair in pairs
    )
    # The most by which the one can be above the other in each slot, and below it.
    rises = np.array([one_high - other_low, other_high - one_low])
    (one_end, one_reach), (other_end, other_reach) = (
        (uav.end, 0.0)
        if "end" in reach.kept_ends(uav, motion)
        else (uav.start, uav.max_speed_mps * reach.flying_time(scenario))
        for uav, motion in pairs
    )
    first = math.dist(one.keys.start, other.keys.start)
    last = math.dist(one_end, other_end) + one_reach + other_reach
    gaps = {
        f"at their starts {both} are": math.hypot(first, rises[:, 0].max()),
        f"at their ends {both} are at most": math.hypot(last, rises[:, -1].max()),
    }
    own, others = (reach.forced_path(scenario, *pair) for pair in pairs)
    if own is not None and others is not None:
        passes = _closest_passes(own - others, rises)
        when = f"on their fixed paths, after slot {passes.argmin() + 1}, {both} are at most"
        if passes.min() < min(gaps.values()) - flight.SLACK_M:
            gaps[when] = float(passes.min())
    when, gap = min(gaps.items(), key=lambda item: item[1])
    if gap < scenario.flight.min_separation_m - flight.SLACK_M:
        yield Mistake(
            "flight.min_separation_m",
            f"{scenario.flight.min_separation_m:g} m cannot be kept: {when} {gap:.6g} m apart; "
            f"write {enough(gap, math.floor)}{' or less' * (gap > 0)}, or move them apart (start, "
            "end, altitude_m or altitude_range_m)",
        )


def _closest_passes(offset: Points, rises: Floats) -> Floats:
    """For each step, a distance that the UAVs come within, whichever of them flies the higher."""
    ground, climbs = np.diff(offset, axis=0), np.diff(rises)
    towards = -dot(offset[:-1], ground) - rises[:, :-1] * climbs
    instants = np.clip(towards / np.maximum(dot(ground, ground) + climbs**2, 1e-200), 0, 1)
    height = (rises[:, None, :-1] + instants * climbs[:, None]).max(axis=0)
    return np.asarray(np.hypot(length(offset[:-1] + instants[..., None] * ground), height).min(0))
