"""Array types and the plane geometry that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Points = Floats  # (..., 2), in metres
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Complexes = NDArray[np.complexfloating[Any, Any]]  # ground positions, as x + iy

TINY = 1e-200  # replaces a gain or a power of 0 that would divide


def as_complex(points: Points) -> Complexes:
    """The first two coordinates, as x + iy."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def as_points(ground: Complexes) -> Points:
    """The reverse of `as_complex`."""
    return np.stack([ground.real, ground.imag], axis=-1)


def dot(first: Points, second: Points) -> Floats:
    """Scalar products along the last axis."""
    return first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1]


def length(vectors: Points) -> Floats:
    """Euclidean lengths along the last axis."""
    return np.hypot(vectors[..., 0], vectors[..., 1])


def direction(vectors: Points) -> Points:
    """Unit vectors. A zero vector has no direction and gets the x axis."""
    size = length(vectors)[..., None]
    return np.where(size > 0, vectors / np.where(size > 0, size, 1.0), (1.0, 0.0))


def shorten(vectors: Points, limit: float | Floats) -> Points:
    """Each vector, cut to `limit` where it is longer."""
    size = np.maximum(length(vectors), 1e-300)
    return vectors * (np.minimum(size, limit) / size)[..., None]


def turn(vectors: Points, angle: float | Floats) -> Points:
    """Vectors rotated anticlockwise by `angle` radians."""
    cos, sin = np.cos(angle), np.sin(angle)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def resample(values: Floats, count: int) -> Floats:
    """`count` evenly spaced rows, interpolated linearly from the first row to the last."""
    index = np.linspace(0, len(values) - 1, count)
    low = np.minimum(index.astype(int), len(values) - 2)
    part = (index - low).reshape(-1, *[1] * (values.ndim - 1))
    rows: Floats = values[low] + part * (values[low + 1] - values[low])
    rows[-1] = values[-1]
    return rows


def smooth(path: Floats, width: float) -> Floats:
    """A moving average of a path, (slots, axes), over `width` slots.

    The path is mirrored through its ends, which stay. No step grows longer than the longest.
    """
    half = min(int(width / 2 + 0.5), len(path) - 1)
    weights = np.clip(width / 2 + 0.5 - np.abs(np.arange(-half, half + 1)), 0, 1)
    padded = np.pad(path - path[0], ((half, half), (0, 0)), "reflect", reflect_type="odd")
    columns = [np.convolve(axis, weights / weights.sum(), "valid") for axis in padded.T]
    smoothed: Floats = path[0] + np.column_stack(columns)
    smoothed[[0, -1]] = path[[0, -1]]
    return smoothed
