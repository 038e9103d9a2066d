"""Distances in the plane and along a straight step."""

from typing import Any

import numpy as np

from covert_cli.audit.checks import Array


def as_complex(points: Any) -> Array:
    """Points (x, y) as a flat array of complex numbers x + iy."""
    return np.asarray(np.asarray(points, float).reshape(-1, 2) @ np.array([1, 1j]))


def closest_approach(
    first: Array, last: Array, first_height: Any = 0.0, last_height: Any = 0.0
) -> Array:
    """The smallest distance between the origin and the straight step from `first` to `last`.

    Two rotations lay the step along one axis. The distance then has three perpendicular parts.
    """
    step = last - first
    # Turn about the vertical, so that the step has no sideways part.
    turned = first * np.exp(-1j * np.angle(step))
    sideways = turned.imag
    # In the vertical plane of the step, a complex number is (forward) + i·(height). Turn it level.
    in_plane = np.abs(step) + 1j * (last_height - first_height)
    start = (turned.real + 1j * first_height) * np.exp(-1j * np.angle(in_plane))
    along = start.real + np.clip(-start.real, 0, np.abs(in_plane))
    return np.asarray(np.hypot(np.hypot(sideways, start.imag), along))
