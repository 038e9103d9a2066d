"""The geometry of a flight. A path is (..., slots, 2) positions in m, joined by straight steps."""

import numpy as np

from covert_cli.arrays import TINY, Floats, Points, length
from covert_cli.scenario.schema import Scenario, Uav

SLACK_M = 1e-7  # A length may exceed its limit by this rounding, a tenth of what plans promise.


def step_lengths(path: Points) -> Floats:
    """The length ‖q(n + 1) − q(n)‖ of each step over the ground (eq. 20f), (..., slots − 1)."""
    return length(np.diff(path, axis=-2))


def second_differences(path: Points) -> Floats:
    """‖q(n + 1) − 2·q(n) + q(n − 1)‖, which is the acceleration times the squared slot length."""
    return length(np.diff(path, 2, axis=-2))


def along(corners: Points, count: int) -> Points:
    """A path of `count` positions through the corners, at constant speed."""
    flown_m = np.concatenate([[0], np.cumsum(step_lengths(corners))])
    marks_m = np.linspace(0, flown_m[-1], count)
    path = np.column_stack([np.interp(marks_m, flown_m, axis) for axis in corners.T])
    path[[0, -1]] = corners[[0, -1]]
    return path


def fixed_route(uav: Uav) -> Points:
    """The corners of a UAV's fixed path: its start, its waypoints and its end."""
    return np.array([uav.start, *uav.waypoints, uav.end])


def zones(scenario: Scenario) -> tuple[Points, Floats]:
    """The no-fly zones' centres, (zones, 2), and their radii, (zones,)."""
    listed = scenario.flight.no_fly_zones
    centres = np.array([zone.center for zone in listed]).reshape(-1, 2)
    return centres, np.array([zone.radius_m for zone in listed])


def closest_on_segment(first: Points, second: Points) -> Points:
    """The point nearest the origin on each segment from `first` to `second`, in 2-D or 3-D."""
    step = second - first
    part = np.clip(-np.vecdot(first, step) / np.maximum(np.vecdot(step, step), TINY), 0, 1)
    return np.asarray(first + part[..., None] * step)


def closest_approach(path: Points, centres: Points) -> Points:
    """The vector from each centre to each step's nearest point: (..., steps, centres, 2 or 3)."""
    offset = path[..., None, :] - centres
    return closest_on_segment(offset[..., :-1, :, :], offset[..., 1:, :, :])
