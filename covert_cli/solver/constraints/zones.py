"""No-fly zones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, Points, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario, Zone
from covert_cli.solver.constraints.base import enough
from covert_cli.solver.constraints.keep_out import KeepOut
from covert_cli.solver.constraints.limits import despite_ends


@dataclass(frozen=True)
class NoFly(KeepOut):
    """One node keeps out of some discs, at any height."""

    node: int
    zones: tuple[Zone, ...]

    def signs(self) -> dict[int, float]:
        return {self.node: 1}

    def balls(self) -> tuple[Floats, Floats]:
        return np.array([z.center for z in self.zones]), np.array([z.radius_m for z in self.zones])


def in_the_way(
    scenario: Scenario, planned_node: PlannedNode, path: Points | None
) -> Iterator[Mistake]:
    """Proofs that a zone cannot be avoided. `path` is the only one, where there is no choice."""
    key, uav, motion, _ = planned_node
    ends = reach.kept_ends(uav, motion)
    for number, zone in enumerate(scenario.flight.no_fly_zones, start=1):
        limit = zone.radius_m - flight.SLACK_M
        gaps = {end: math.dist(getattr(uav, end), zone.center) for end in ends}
        where = f"m from the centre of no-fly zone {number}, whose radius is {zone.radius_m:g} m"
        for end, gap in gaps.items():
            if gap < limit:
                cause = f"is inside a zone, {gap:.6g} {where}; move the point or the zone"
                yield Mistake(f"{key}.{end}", cause + despite_ends(planned_node))
        if len(ends) < 2 or min(gaps.values()) < limit:
            continue
        if path is not None and (motion == "fixed" or len(path) == 2):
            passes = length(flight.closest_approach(path, np.array([zone.center])))[:, 0]
            cure = "add waypoints that lead round it" if len(path) > 2 else "use more than 2 slots"
            if passes.min() < limit:
                yield Mistake(
                    f"{key}.waypoints" if len(path) > 2 else "flight.slot_s",
                    f"the {key}'s fixed path runs through a zone: after slot "
                    f"{passes.argmin() + 1} it is {passes.min():.6g} {where}; {cure}",
                )
        else:
            yield from _detour(scenario, planned_node, number, zone)


def _detour(
    scenario: Scenario, planned_node: PlannedNode, number: int, zone: Zone
) -> Iterator[Mistake]:
    """The speed and the acceleration that it takes to fly round one zone between given ends."""
    key, uav, time = planned_node.name, planned_node.keys, reach.flying_time(scenario)
    start, end, centre = np.array([uav.start, uav.end, zone.center])
    aside = zone.radius_m - float(length(flight.closest_on_segment(start - centre, end - centre)))
    if aside <= flight.SLACK_M:
        return
    detour = way_round(uav, zone)
    if detour > uav.max_speed_mps * time + flight.SLACK_M or not _has_time(scenario, uav):
        yield Mistake(
            f"{key}.end",
            f"is out of reach: the way round no-fly zone {number} is {detour:.6g} m; write "
            f"{key}.max_speed_mps above {enough(detour / time)}",
        )
    # At a constant sideways acceleration a, a path strays at most a·T²/8 from the straight line.
    limit = uav.max_accel_mps2
    if limit is not None and aside > limit * time**2 / 8 + flight.SLACK_M:
        yield Mistake(
            f"{key}.max_accel_mps2",
            f"{limit:g} m/s² is too little to fly round no-fly zone {number}: the path must bend "
            f"{aside:.6g} m aside in {time:g} s; it takes more than "
            f"{enough(8 * aside / time**2)} m/s²",
        )


def _has_time(scenario: Scenario, uav: flight.Uav) -> bool:
    """Whether the UAV is fast enough to leave the straight line at all."""
    return reach.has_freedom(scenario, uav.model_copy(update={"max_accel_mps2": None}))


def way_round(uav: flight.Uav, zone: Zone) -> float:
    """The length of two tangents and an arc, or 0 where the disc is not in the way."""
    first, last = (complex(*end) - complex(*zone.center) for end in (uav.start, uav.end))
    radius = zone.radius_m
    if min(radius, abs(first), abs(last)) <= flight.SLACK_M:
        return 0.0
    arc = abs(float(np.angle(last / first)))
    arc -= sum(math.acos(min(radius / abs(end), 1)) for end in (first, last))
    tangents = sum(math.sqrt(max(abs(end) ** 2 - radius**2, 0)) for end in (first, last))
    return tangents + radius * arc if arc > 0 else 0.0
