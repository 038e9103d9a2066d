"""The joint worst case: the one point of its disc at which a warden has the highest SINR."""

import numpy as np

from covert_cli.arrays import Floats, Points, direction, dot, length
from covert_cli.model.equations import NEAREST, worst_case_distance_m

_MAX_STEPS = 40  # One or two are usual, and the result is safe wherever the iteration stops.


def min_distance_ratio(
    source: Floats, jammer: Floats, centres: Points, radii: Floats
) -> tuple[Floats, Points]:
    """The minimum of a/c over each disc, never overstated, and where it lies.

    a and c are the squared distances from a point to the source and to the jammer. Each step of
    Dinkelbach's iteration minimises the quadratic a − μ·c on the disc, and then sets μ = a/c. The
    last minimum F ≤ 0 proves that a/c ≥ μ + F/min(c) everywhere.

    The two positions are (..., 3), with the height above the discs last. The ratios are
    (..., discs), and the points are (..., discs, 2), measured from the centres.
    """
    to_source, to_jammer = source[..., None, :2] - centres, jammer[..., None, :2] - centres
    source_height_sq, jammer_height_sq = source[..., 2:] ** 2, jammer[..., 2:] ** 2
    ratio = _min_ratio_on_rim(to_source, to_jammer, source_height_sq, jammer_height_sq, radii)
    for step in range(_MAX_STEPS):
        # a − μ·c = (1 − μ)·‖w‖² − 2·w·linear + constant, at the point w.
        linear = to_source - ratio[..., None] * to_jammer
        inside = length(linear) < (1 - ratio) * radii
        radius = np.where(inside, length(linear) / np.where(inside, 1 - ratio, 1), radii)
        point = radius[..., None] * direction(linear)
        a = dot(to_source - point, to_source - point) + source_height_sq
        c = dot(to_jammer - point, to_jammer - point) + jammer_height_sq
        if np.all(np.abs(a - ratio * c) <= 1e-13 * a) or step == _MAX_STEPS - 1:
            break
        ratio = a / c
    nearest_m = worst_case_distance_m(np.sqrt(dot(to_jammer, to_jammer)), radii, NEAREST)
    min_c = nearest_m**2 + jammer_height_sq
    return np.maximum(ratio + np.minimum(a - ratio * c, 0) / min_c, 0), point


def _min_ratio_on_rim(
    to_source: Points,
    to_jammer: Points,
    source_height_sq: Floats,
    jammer_height_sq: Floats,
    radii: Floats,
) -> Floats:
    """The minimum of a/c on each rim. It is the lower root of a quadratic in the ratio."""
    source_sq, jammer_sq = dot(to_source, to_source), dot(to_jammer, to_jammer)
    mean_a = source_sq + radii**2 + source_height_sq
    mean_c = jammer_sq + radii**2 + jammer_height_sq
    diameter_sq = 4 * radii**2
    quadratic = mean_c**2 - diameter_sq * jammer_sq
    half_linear = mean_a * mean_c - diameter_sq * dot(to_source, to_jammer)
    constant = mean_a**2 - diameter_sq * source_sq
    root = np.sqrt(np.maximum(half_linear**2 - quadratic * constant, 0))
    return np.asarray(np.maximum(constant, 0) / np.maximum(half_linear + root, 1e-300))
