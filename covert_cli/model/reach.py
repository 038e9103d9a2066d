"""Where a UAV can be in each slot, by its ends and its limits alone."""

import math

import numpy as np

from covert_cli.arrays import Floats, Points
from covert_cli.model import flight
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import Motion


def flying_time(scenario: Scenario) -> float:
    """Seconds from the first slot to the last."""
    return (scenario.flight.slots - 1) * scenario.flight.slot_s


def has_freedom(scenario: Scenario, uav: flight.Uav) -> bool:
    """Whether a UAV's path over the ground can be other than the straight line from start to end.

    Its height may be free even where this is false.
    """
    if uav.ends != "given":
        return True
    spare = uav.max_speed_mps * flying_time(scenario) - math.dist(uav.start, uav.end)
    return scenario.flight.slots > 2 and spare > flight.SLACK_M and uav.max_accel_mps2 != 0


def kept_ends(uav: flight.Uav, motion: Motion) -> tuple[str, ...]:
    """Which of the keys `start` and `end` bind a UAV that moves in this way."""
    if motion == "fixed" or (motion == "free" and uav.ends == "given"):
        return "start", "end"
    return ("start",) if motion == "free" and uav.ends == "free-end" else ()


def forced_path(scenario: Scenario, uav: flight.Uav, motion: Motion) -> Points | None:
    """The UAV's path over the ground, where it has no choice."""
    if motion == "fixed":
        return flight.along(flight.fixed_route(uav), scenario.flight.slots)
    if motion == "free" and not has_freedom(scenario, uav):
        return flight.along(np.array([uav.start, uav.end]), scenario.flight.slots)
    if kept_ends(uav, motion) and uav.max_speed_mps == 0:
        return np.tile(uav.start, (scenario.flight.slots, 1))
    return None


def seconds_from_ends(scenario: Scenario, uav: flight.Uav, motion: Motion) -> dict[str, Floats]:
    """For each end that binds the UAV, how far each slot is from it."""
    flown = scenario.flight.slot_s * np.arange(scenario.flight.slots, dtype=float)
    return {end: flown if end == "start" else flown[::-1] for end in kept_ends(uav, motion)}


def heights(scenario: Scenario, uav: flight.Uav, motion: Motion) -> tuple[Floats, Floats]:
    """The lowest and the highest that the UAV can be in each slot."""
    level = uav.altitude_m, uav.altitude_m
    low, high = level if motion == "fixed" else uav.altitude_range_m or level
    climb = np.full(scenario.flight.slots, np.inf)
    for seconds in seconds_from_ends(scenario, uav, motion).values():
        climb = np.minimum(climb, uav.max_climb_mps * seconds)
    return np.maximum(uav.altitude_m - climb, low), np.minimum(uav.altitude_m + climb, high)
