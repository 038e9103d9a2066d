"""Proofs that a scenario is impossible, with the numbers. Passing them proves nothing."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from covert_cli.arrays import Floats, Points, dot, length
from covert_cli.errors import Mistake
from covert_cli.model import flight, propulsion, reach
from covert_cli.model.reach import flying_time
from covert_cli.model.reach import has_freedom as has_freedom
from covert_cli.scenario.schema import Scenario, Zone
from covert_cli.schemes import SCHEMES, Motion, Scheme


def obstacles(scenario: Scenario, scheme: str) -> list[Mistake]:
    """Every plain reason why no plan exists under this scheme."""
    motions = SCHEMES[scheme]
    found = list(_jamming(scenario))
    for key in ("source", "jammer") if scenario.has_jammer else ("source",):
        uav, motion = getattr(scenario, key), getattr(motions, key)
        path = reach.forced_path(scenario, uav, motion)
        unreachable = list(_reach(scenario, key, motion))
        found += unreachable or _energy(scenario, key, motion, path)
        if motion == "fixed" and path is not None and uav.waypoints and not unreachable:
            found += _corners(scenario, key, path)
        found += _zones(scenario, key, motion, None if unreachable else path)
    if scenario.has_jammer and scenario.flight.min_separation_m:
        found += _separation(scenario, motions)
    return found


def _rounded(value: float, way: Callable[[float], int] = math.ceil) -> str:
    """Six digits that are enough when typed back."""
    scale = 10.0 ** (5 - math.floor(math.log10(value))) if value else 1.0
    return f"{way(value * scale) / scale:.10g}"


def _jamming(scenario: Scenario) -> Iterator[Mistake]:
    needed = scenario.covertness.detector == "random-jamming" and scenario.wardens
    if needed and not scenario.has_jammer:
        yield Mistake(
            "covertness.detector",
            "random-jamming hides the source in the jamming alone, and there is no jammer; write "
            "jammer.power_w above 0, or choose another detector",
        )


def _reach(scenario: Scenario, key: str, motion: Motion) -> Iterator[Mistake]:
    uav, slot_s = getattr(scenario, key), scenario.flight.slot_s
    routed = motion == "fixed" and uav.waypoints
    corners = flight.fixed_route(uav) if routed else np.array([uav.start, uav.end])
    distance, time = float(flight.step_lengths(corners).sum()), flying_time(scenario)
    covered = uav.max_speed_mps * time
    if "end" not in reach.kept_ends(uav, motion) or distance <= covered + flight.SLACK_M:
        return
    cure = f"{key}.max_speed_mps: {_rounded(distance / time)}"
    if uav.max_speed_mps > 1e-9:
        slots = math.ceil(distance / (uav.max_speed_mps * slot_s) - 1e-9) + 1
        cure += f" or flight.duration_s: {slots * slot_s:.12g}"
    what = "the fixed path is too long: it is" if routed else "is out of reach: the distance is"
    yield Mistake(
        f"{key}.waypoints" if routed else f"{key}.end",
        f"{what} {distance:.10g} m, and {scenario.flight.slots - 1} steps of {slot_s:g} s at "
        f"{uav.max_speed_mps:g} m/s cover {covered:.10g} m; write {cure}"
        + _despite_ends(uav, key, motion),
    )


def _despite_ends(uav: flight.Uav, key: str, motion: Motion) -> str:
    if motion != "fixed" or uav.ends == "given":
        return ""
    return f" (a fixed path keeps its start and its end, also with {key}.ends: {uav.ends})"


def _corners(scenario: Scenario, key: str, path: Points) -> Iterator[Mistake]:
    limit, slot_sq = getattr(scenario, key).max_accel_mps2, scenario.flight.slot_s**2
    bends = length(np.diff(path, 2, axis=0))
    rounding = flight.SLACK_M * min(slot_sq, 1) + 8 * np.spacing(np.abs(path).max())
    if limit is not None and bends.max(initial=0) > limit * slot_sq + rounding:
        needed = float(bends.max()) / slot_sq
        yield Mistake(
            f"{key}.max_accel_mps2",
            f"{limit:g} m/s² is too little for the fixed path through {key}.waypoints, which turns "
            f"at {needed:.6g} m/s² in slot {bends.argmax() + 2}; write at least "
            f"{_rounded(needed)}, or round off that corner",
        )


def _energy(scenario: Scenario, key: str, motion: Motion, path: Points | None) -> Iterator[Mistake]:
    uav, time = getattr(scenario, key), flying_time(scenario)
    if uav.max_energy_j is None:
        return
    if path is not None:
        speeds = flight.step_lengths(path) / scenario.flight.slot_s
        what = "its fixed path takes" if motion == "fixed" else "its only possible path takes"
    elif motion == "hovering":
        speeds, what = np.zeros(1), "hovering takes"
    else:
        distance = 0.0
        if uav.ends == "given":
            detours = (_way_round(uav, zone) for zone in scenario.flight.no_fly_zones)
            distance = min(max([math.dist(uav.start, uav.end), *detours]), uav.max_speed_mps * time)
        speed = propulsion.thriftiest_speed(distance, time, uav.max_speed_mps)
        speeds = np.minimum(speed, _turning_speeds(scenario, uav))
        what = f"the thriftiest flight, at {speeds.max():.3g} m/s, takes"
        if speeds.min() < speed and uav.max_accel_mps2 is not None:
            what = f"with {key}.max_accel_mps2: {uav.max_accel_mps2:g}, no flight takes less than"
    needed = time * float(propulsion.propulsion_power(speeds).mean())
    if needed > uav.max_energy_j * (1 + 1e-12):
        yield Mistake(
            f"{key}.max_energy_j",
            f"{uav.max_energy_j:.10g} J is too little energy: {what} {needed:.1f} J in "
            f"{time:g} s; write at least {_rounded(needed)}",
        )


def _turning_speeds(scenario: Scenario, uav: flight.Uav) -> Floats:
    """The most speed in each step, where the ends set the mean velocity and turns are limited."""
    steps = scenario.flight.slots - 1
    if uav.ends in ("free-end", "free") or (uav.max_accel_mps2 is None and steps > 1):
        return np.full(steps, np.inf)
    mean = 0.0 if uav.ends == "loop" else math.dist(uav.start, uav.end) / flying_time(scenario)
    before = np.arange(steps)
    after = before[::-1]
    apart = (before * (before + 1) + after * (after + 1)) / (2 * steps)  # from the mean other step
    return np.asarray(mean + (uav.max_accel_mps2 or 0) * scenario.flight.slot_s * apart)


def _zones(scenario: Scenario, key: str, motion: Motion, path: Points | None) -> Iterator[Mistake]:
    uav = getattr(scenario, key)
    ends = reach.kept_ends(uav, motion)
    for number, zone in enumerate(scenario.flight.no_fly_zones, start=1):
        limit = zone.radius_m - flight.SLACK_M
        gaps = {end: math.dist(getattr(uav, end), zone.center) for end in ends}
        where = f"m from the centre of no-fly zone {number}, whose radius is {zone.radius_m:g} m"
        for end, gap in gaps.items():
            if gap < limit:
                cause = f"is inside a zone, {gap:.6g} {where}; move the point or the zone"
                yield Mistake(f"{key}.{end}", cause + _despite_ends(uav, key, motion))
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
            yield from _detour(scenario, key, number, zone)


def _detour(scenario: Scenario, key: str, number: int, zone: Zone) -> Iterator[Mistake]:
    """The speed and the acceleration that it takes to fly round one zone between given ends."""
    uav, time = getattr(scenario, key), flying_time(scenario)
    start, end, centre = np.array([uav.start, uav.end, zone.center])
    aside = zone.radius_m - float(length(flight.closest_on_segment(start - centre, end - centre)))
    if aside <= flight.SLACK_M:
        return
    detour = _way_round(uav, zone)
    if detour > uav.max_speed_mps * time + flight.SLACK_M or not _has_time(scenario, uav):
        yield Mistake(
            f"{key}.end",
            f"is out of reach: the way round no-fly zone {number} is {detour:.6g} m; write "
            f"{key}.max_speed_mps above {_rounded(detour / time)}",
        )
    # At a constant sideways acceleration a, a path strays at most a·T²/8 from the straight line.
    limit = uav.max_accel_mps2
    if limit is not None and aside > limit * time**2 / 8 + flight.SLACK_M:
        yield Mistake(
            f"{key}.max_accel_mps2",
            f"{limit:g} m/s² is too little to fly round no-fly zone {number}: the path must bend "
            f"{aside:.6g} m aside in {time:g} s; it takes more than "
            f"{_rounded(8 * aside / time**2)} m/s²",
        )


def _has_time(scenario: Scenario, uav: flight.Uav) -> bool:
    """Whether the UAV is fast enough to leave the straight line at all."""
    return has_freedom(scenario, uav.model_copy(update={"max_accel_mps2": None}))


def _way_round(uav: flight.Uav, zone: Zone) -> float:
    """The length of two tangents and an arc, or 0 where the disc is not in the way."""
    first, last = (complex(*end) - complex(*zone.center) for end in (uav.start, uav.end))
    radius = zone.radius_m
    if min(radius, abs(first), abs(last)) <= flight.SLACK_M:
        return 0.0
    arc = abs(float(np.angle(last / first)))
    arc -= sum(math.acos(min(radius / abs(end), 1)) for end in (first, last))
    tangents = sum(math.sqrt(max(abs(end) ** 2 - radius**2, 0)) for end in (first, last))
    return tangents + radius * arc if arc > 0 else 0.0


def _separation(scenario: Scenario, motions: Scheme) -> Iterator[Mistake]:
    pairs = (scenario.source, motions.source), (scenario.jammer, motions.jammer)
    if not all(reach.kept_ends(*pair) for pair in pairs):
        return
    (source_low, source_high), (jammer_low, jammer_high) = (
        reach.heights(scenario, *pair) for pair in pairs
    )
    # The most by which the source can be above the jammer in each slot, and below it.
    rises = np.array([source_high - jammer_low, jammer_high - source_low])
    (source_end, source_reach), (jammer_end, jammer_reach) = (
        (uav.end, 0.0)
        if "end" in reach.kept_ends(uav, motion)
        else (uav.start, uav.max_speed_mps * flying_time(scenario))
        for uav, motion in pairs
    )
    first = math.dist(scenario.source.start, scenario.jammer.start)
    last = math.dist(source_end, jammer_end) + source_reach + jammer_reach
    gaps = {
        "at their starts the UAVs are": math.hypot(first, rises[:, 0].max()),
        "at their ends the UAVs are at most": math.hypot(last, rises[:, -1].max()),
    }
    source, jammer = (reach.forced_path(scenario, *pair) for pair in pairs)
    if source is not None and jammer is not None:
        passes = _closest_passes(source - jammer, rises)
        when = f"on their fixed paths, after slot {passes.argmin() + 1}, the UAVs are at most"
        if passes.min() < min(gaps.values()) - flight.SLACK_M:
            gaps[when] = float(passes.min())
    when, gap = min(gaps.items(), key=lambda item: item[1])
    if gap < scenario.flight.min_separation_m - flight.SLACK_M:
        yield Mistake(
            "flight.min_separation_m",
            f"{scenario.flight.min_separation_m:g} m cannot be kept: {when} {gap:.6g} m apart; "
            f"write {_rounded(gap, math.floor)} or less, or move them apart (start, end, "
            "altitude_m or altitude_range_m)",
        )


def _closest_passes(offset: Points, rises: Floats) -> Floats:
    """For each step, a distance that the UAVs come within, whichever of them flies the higher."""
    ground, climbs = np.diff(offset, axis=0), np.diff(rises)
    towards = -dot(offset[:-1], ground) - rises[:, :-1] * climbs
    instants = np.clip(towards / np.maximum(dot(ground, ground) + climbs**2, 1e-200), 0, 1)
    height = (rises[:, None, :-1] + instants * climbs[:, None]).max(axis=0)
    return np.asarray(np.hypot(length(offset[:-1] + instants[..., None] * ground), height).min(0))
