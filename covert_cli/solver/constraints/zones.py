"""No-fly zones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, Points, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario, Uav, Zone
from covert_cli.solver.constraints.base import rounded_limit
from covert_cli.solver.constraints.keep_out import KeepOut
from covert_cli.solver.constraints.limits import fixed_ends_note


@dataclass(frozen=True)
class NoFly(KeepOut):
    """One node stays outside some discs, at any height."""

    node: int  # its row in the fleet
    zones: tuple[Zone, ...]

    def signs(self) -> dict[int, float]:
        return {self.node: 1}

    def balls(self) -> tuple[Floats, Floats]:
        centres = np.array([zone.center for zone in self.zones])
        return centres, np.array([zone.radius_m for zone in self.zones])


def in_the_way(scenario: Scenario, node: PlannedNode, path: Points | None) -> Iterator[Mistake]:
    """Proofs that a UAV cannot avoid a zone. `path` is its only path, if it has one."""
    name, uav = node.name, node.keys
    ends = reach.kept_ends(uav, node.motion)
    for number, zone in enumerate(scenario.flight.no_fly_zones, start=1):
        limit_m = zone.radius_m - flight.SLACK_M
        distances_m = {end: math.dist(getattr(uav, end), zone.center) for end in ends}
        where = f"m from the centre of no-fly zone {number}, whose radius is {zone.radius_m:g} m"
        for end, distance_m in distances_m.items():
            if distance_m < limit_m:
                cause = f"is inside a zone, {distance_m:.6g} {where}; move the point or the zone"
                yield Mistake(f"{name}.{end}", cause + fixed_ends_note(node))
        if len(ends) < 2 or min(distances_m.values()) < limit_m:
            continue
        if path is None or (node.motion != "fixed" and len(path) > 2):
            yield from _impossible_detour(scenario, node, number, zone)
            continue
        passes_m = length(flight.closest_approach(path, np.array([zone.center])))[:, 0]
        if passes_m.min() < limit_m:
            key, remedy = f"{name}.waypoints", "add waypoints that lead round it"
            if len(path) == 2:
                key, remedy = "flight.slot_s", "use more than 2 slots"
            yield Mistake(
                key,
                f"the {name}'s fixed path runs through a zone: after slot {passes_m.argmin() + 1} "
                f"it is {passes_m.min():.6g} {where}; {remedy}",
            )


def _impossible_detour(
    scenario: Scenario, node: PlannedNode, number: int, zone: Zone
) -> Iterator[Mistake]:
    """Proofs that a UAV lacks the speed or the acceleration to fly round one zone."""
    name, uav, time_s = node.name, node.keys, reach.flying_time(scenario)
    start, end, centre = np.array([uav.start, uav.end, zone.center])
    aside_m = zone.radius_m - float(length(flight.closest_on_segment(start - centre, end - centre)))
    if aside_m <= flight.SLACK_M:
        return
    detour_m = detour_length(uav, zone)
    has_spare_time = reach.has_freedom(scenario, uav.model_copy(update={"max_accel_mps2": None}))
    if detour_m > uav.max_speed_mps * time_s + flight.SLACK_M or not has_spare_time:
        yield Mistake(
            f"{name}.end",
            f"is out of reach: the way round no-fly zone {number} is {detour_m:.6g} m; write "
            f"{name}.max_speed_mps above {rounded_limit(detour_m / time_s)}",
        )
    # At a constant sideways acceleration a, a path strays at most a·T²/8 from the straight line.
    limit = uav.max_accel_mps2
    if limit is not None and aside_m > limit * time_s**2 / 8 + flight.SLACK_M:
        yield Mistake(
            f"{name}.max_accel_mps2",
            f"{limit:g} m/s² is too little to fly round no-fly zone {number}: the path must bend "
            f"{aside_m:.6g} m aside in {time_s:g} s; it takes more than "
            f"{rounded_limit(8 * aside_m / time_s**2)} m/s²",
        )


def detour_length(uav: Uav, zone: Zone) -> float:
    """The shortest way round a zone, in m: two tangents and an arc. 0 if it is not in the way."""
    start, end = (complex(*point) - complex(*zone.center) for point in (uav.start, uav.end))
    radius = zone.radius_m
    if min(radius, abs(start), abs(end)) <= flight.SLACK_M:
        return 0.0
    angle = abs(float(np.angle(end / start)))
    angle -= sum(math.acos(min(radius / abs(point), 1)) for point in (start, end))
    tangents_m = sum(math.sqrt(max(abs(point) ** 2 - radius**2, 0)) for point in (start, end))
    return tangents_m + radius * angle if angle > 0 else 0.0
