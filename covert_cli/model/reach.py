"""Where a UAV can be in each slot, judging by its start, its end and its limits alone."""

import math

import numpy as np

from covert_cli.arrays import Floats, Points
from covert_cli.model import flight
from covert_cli.scenario.schema import Scenario, Uav
from covert_cli.scenario.schemes import Motion


def flying_time(scenario: Scenario) -> float:
    """The time from the first slot to the last, in seconds."""
    return (scenario.flight.slots - 1) * scenario.flight.slot_s


def has_freedom(scenario: Scenario, uav: Uav) -> bool:
    """Whether a UAV's path over the ground can be other than the straight line from start to end.

    Its height may be free even if its ground path is not.
    """
    if uav.ends != "given":
        return True
    spare_m = uav.max_speed_mps * flying_time(scenario) - math.dist(uav.start, uav.end)
    return scenario.flight.slots > 2 and spare_m > flight.SLACK_M and uav.max_accel_mps2 != 0


def kept_ends(uav: Uav, motion: Motion) -> tuple[str, ...]:
    """Which of the keys `start` and `end` bind a UAV that moves in this way."""
    if motion == "fixed" or (motion == "free" and uav.ends == "given"):
        return "start", "end"
    return ("start",) if motion == "free" and uav.ends == "free-end" else ()


def forced_path(scenario: Scenario, uav: Uav, motion: Motion) -> Points | None:
    """The UAV's ground path, (slots, 2), if it has only one. Otherwise None."""
    if motion == "fixed":
        return flight.along(flight.fixed_route(uav), scenario.flight.slots)
    if motion == "free" and not has_freedom(scenario, uav):
        return flight.along(np.array([uav.start, uav.end]), scenario.flight.slots)
    if kept_ends(uav, motion) and uav.max_speed_mps == 0:
        return np.tile(uav.start, (scenario.flight.slots, 1))
    return None


def seconds_from_ends(scenario: Scenario, uav: Uav, motion: Motion) -> dict[str, Floats]:
    """For each end that binds the UAV, the time between it and each slot, (slots,)."""
    elapsed_s = scenario.flight.slot_s * np.arange(scenario.flight.slots, dtype=float)
    return {end: elapsed_s if end == "start" else elapsed_s[::-1] for end in kept_ends(uav, motion)}


def heights(scenario: Scenario, uav: Uav, motion: Motion) -> tuple[Floats, Floats]:
    """The lowest and the highest that the UAV can be in each slot, in m, each (slots,)."""
    low = high = uav.altitude_m
    if motion != "fixed" and uav.altitude_range_m:
        low, high = uav.altitude_range_m
    climb = np.full(scenario.flight.slots, np.inf)
    for seconds in seconds_from_ends(scenario, uav, motion).values():
        climb = np.minimum(climb, uav.max_climb_mps * seconds)
    return np.maximum(uav.altitude_m - climb, low), np.minimum(uav.altitude_m + climb, high)
