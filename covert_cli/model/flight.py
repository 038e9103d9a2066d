"""The geometry of a flight: paths are (slots, 2) positions joined by straight steps."""

import numpy as np

from covert_cli.arrays import Floats, Points, length
from covert_cli.scenario.schema import Scenario, Uav

__all__ = ["Uav"]

SLACK_M = 1e-7  # rounding that a length may exceed its limit by; a tenth of what plans promise


def step_lengths(path: Points) -> Floats:
    """The length of each of the N − 1 steps."""
    return length(np.diff(path, axis=-2))


def second_differences(path: Points) -> Floats:
    """The length of each second difference: the acceleration over the ground, times slot²."""
    return length(np.diff(path, 2, axis=-2))


def along(corners: Points, count: int) -> Points:
    """`count` positions from the first corner to the last, at constant speed."""
    flown = np.concatenate([[0], np.cumsum(step_lengths(corners))])
    marks = np.linspace(0, flown[-1], count)
    path = np.column_stack([np.interp(marks, flown, axis) for axis in corners.T])
    path[[0, -1]] = corners[[0, -1]]
    return path


def fixed_route(uav: Uav) -> Points:
    """The corners of a UAV's fixed path."""
    return np.array([uav.start, *uav.waypoints, uav.end])


def zones(scenario: Scenario) -> tuple[Points, Floats]:
    """The no-fly zones' centres (zones, 2) and radii (zones,)."""
    listed = scenario.flight.no_fly_zones
    centres = np.array([zone.center for zone in listed]).reshape(-1, 2)
    return centres, np.array([zone.radius_m for zone in listed])


def closest_on_segment(first: Points, second: Points) -> Points:
    """The point nearest the origin on each segment from `first` to `second`, in 2-D or 3-D."""
    step = second - first
    part = np.clip(-np.vecdot(first, step) / np.maximum(np.vecdot(step, step), 1e-200), 0, 1)
    return np.asarray(first + part[..., None] * step)


def closest_approach(path: Points, centres: Points) -> Points:
    """From each centre to the nearest point of each step: (..., steps, centres, 2 or 3)."""
    offset = path[..., None, :] - centres
    return closest_on_segment(offset[..., :-1, :, :], offset[..., 1:, :, :])
