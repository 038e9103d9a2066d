"""Proofs that a scenario is impossible, with the numbers. Passing them proves nothing."""

import math
from collections.abc import Iterator

import numpy as np

from covert_cli.arrays import Points, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, propulsion
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES, Motion


def obstacles(scenario: Scenario, scheme: str) -> list[Mistake]:
    """Every plain reason why no plan exists under this scheme."""
    motions = SCHEMES[scheme]
    found: list[Mistake] = []
    forced = []
    for key, motion in zip(("source", "jammer"), motions, strict=True):
        path = _forced_path(scenario, getattr(scenario, key), motion)
        unreachable = list(_reach(scenario, key, motion))
        found += unreachable or _energy(scenario, key, motion, path)
        if motion != "hovering":
            found += _zones(scenario, key, None if unreachable else path)
        forced.append(path)
    if motions.jammer != "hovering":
        found += _separation(scenario, *forced)
    return found


def has_freedom(scenario: Scenario, uav: flight.Uav) -> bool:
    """Whether any path but the straight line leads from the start to the end in time."""
    reach = uav.max_speed_mps * _flying_time(scenario)
    return scenario.flight.slots > 2 and reach > math.dist(uav.start, uav.end) + flight.SLACK_M


def _flying_time(scenario: Scenario) -> float:
    return (scenario.flight.slots - 1) * scenario.flight.slot_s


def _forced_path(scenario: Scenario, uav: flight.Uav, motion: Motion) -> Points | None:
    """The UAV's path where it has no choice."""
    if motion == "fixed":
        return flight.along(flight.fixed_route(uav), scenario.flight.slots)
    if motion == "free" and not has_freedom(scenario, uav):
        return flight.along(np.array([uav.start, uav.end]), scenario.flight.slots)
    return None


def _round_up(value: float) -> str:
    """Six digits that are enough when typed back."""
    scale = 10.0 ** (5 - math.floor(math.log10(value)))
    return f"{math.ceil(value * scale) / scale:.10g}"


def _reach(scenario: Scenario, key: str, motion: Motion) -> Iterator[Mistake]:
    uav, slot_s = getattr(scenario, key), scenario.flight.slot_s
    routed = motion == "fixed" and uav.waypoints
    corners = flight.fixed_route(uav) if routed else np.array([uav.start, uav.end])
    distance, time = float(flight.step_lengths(corners).sum()), _flying_time(scenario)
    if motion == "hovering" or distance <= uav.max_speed_mps * time + flight.SLACK_M:
        return
    cure = f"{key}.max_speed_mps: {_round_up(distance / time)}"
    if uav.max_speed_mps > 1e-9:
        slots = math.ceil(distance / (uav.max_speed_mps * slot_s) - 1e-9) + 1
        cure += f" or flight.duration_s: {slots * slot_s:.12g}"
    what = "the fixed path is too long: it is" if routed else "is out of reach: the distance is"
    yield Mistake(
        f"{key}.waypoints" if routed else f"{key}.end",
        f"{what} {distance:.10g} m, and {scenario.flight.slots - 1} steps of {slot_s:g} s at "
        f"{uav.max_speed_mps:g} m/s cover {uav.max_speed_mps * time:.10g} m; write {cure}",
    )


def _energy(scenario: Scenario, key: str, motion: Motion, path: Points | None) -> Iterator[Mistake]:
    uav, time = getattr(scenario, key), _flying_time(scenario)
    if uav.max_energy_j is None:
        return
    if path is not None:
        needed, what = propulsion.flight_energy(path, scenario.flight.slot_s), "its fixed path"
    elif motion == "hovering":
        needed, what = time * float(propulsion.propulsion_power(0.0)), "hovering"
    else:
        speed = propulsion.thriftiest_speed(math.dist(uav.start, uav.end), time, uav.max_speed_mps)
        needed = time * float(propulsion.propulsion_power(speed))
        what = f"the thriftiest flight, at {speed:.3g} m/s,"
    if needed > uav.max_energy_j * (1 + 1e-12):
        yield Mistake(
            f"{key}.max_energy_j",
            f"{uav.max_energy_j:.10g} J is too little energy: {what} takes {needed:.1f} J in "
            f"{time:g} s; write at least {_round_up(needed)}",
        )


def _zones(scenario: Scenario, key: str, path: Points | None) -> Iterator[Mistake]:
    uav = getattr(scenario, key)
    for number, zone in enumerate(scenario.flight.no_fly_zones, start=1):
        limit = zone.radius_m - flight.SLACK_M
        gaps = {end: math.dist(getattr(uav, end), zone.center) for end in ("start", "end")}
        where = f"m from the centre of no-fly zone {number}, whose radius is {zone.radius_m:g} m"
        for end, gap in gaps.items():
            if gap < limit:
                cause = f"is inside a zone, {gap:.6g} {where}; move the point or the zone"
                yield Mistake(f"{key}.{end}", cause)
        if min(gaps.values()) < limit:
            continue
        if path is not None:
            passes = length(flight.closest_approach(path, np.array([zone.center])))[:, 0]
            if passes.min() < limit:
                yield Mistake(
                    f"{key}.waypoints",
                    f"the fixed path runs through a zone: after slot {passes.argmin() + 1} it is "
                    f"{passes.min():.6g} {where}; add waypoints that lead round it",
                )
            continue
        detour = _way_round(uav, zone.center, zone.radius_m)
        if detour > uav.max_speed_mps * _flying_time(scenario) + flight.SLACK_M:
            yield Mistake(
                f"{key}.end",
                f"is out of reach: the way round no-fly zone {number} is {detour:.6g} m; write "
                f"{key}.max_speed_mps above {_round_up(detour / _flying_time(scenario))}",
            )


def _way_round(uav: flight.Uav, centre: tuple[float, float], radius: float) -> float:
    """The length of two tangents and an arc, or 0 where the disc is not in the way."""
    first, last = (complex(*end) - complex(*centre) for end in (uav.start, uav.end))
    if radius <= flight.SLACK_M:
        return 0.0
    arc = abs(float(np.angle(last / first)))
    arc -= sum(math.acos(min(radius / abs(end), 1)) for end in (first, last))
    tangents = sum(math.sqrt(max(abs(end) ** 2 - radius**2, 0)) for end in (first, last))
    return tangents + radius * arc if arc > 0 else 0.0


def _separation(
    scenario: Scenario, source: Points | None, jammer: Points | None
) -> Iterator[Mistake]:
    needed = flight.horizontal_separation(scenario)
    if not needed:
        return
    gaps = {
        f"at their {end}s": math.dist(getattr(scenario.source, end), getattr(scenario.jammer, end))
        for end in ("start", "end")
    }
    if source is not None and jammer is not None:
        passes = length(flight.closest_approach(source - jammer, np.zeros((1, 2))))[:, 0]
        gaps[f"on their fixed paths, after slot {passes.argmin() + 1},"] = float(passes.min())
    when, gap = min(gaps.items(), key=lambda item: item[1])
    if gap < needed - flight.SLACK_M:
        apart = math.hypot(gap, scenario.source.altitude_m - scenario.jammer.altitude_m)
        yield Mistake(
            "flight.min_separation_m",
            f"{scenario.flight.min_separation_m:g} m cannot be kept: {when} the UAVs are "
            f"{apart:.6g} m apart; lower it, or move them apart",
        )
