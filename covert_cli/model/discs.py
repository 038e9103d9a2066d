"""Where in its disc a warden hears best. Positions are (..., 3), and results (..., wardens)."""

import numpy as np

from covert_cli.arrays import Floats, Points, direction, dot, length

_DINKELBACH_STEPS = 40  # one or two are the rule; the result is safe wherever it stops


def nearest(distance_m: Floats, radii: Floats | float) -> Floats:
    """The ground distance to the nearest point of a disc whose centre is `distance_m` away."""
    return np.asarray(np.maximum(distance_m - radii, 0))


def min_distance_ratio(
    source: Floats, jammer: Floats, centres: Points, radii: Floats
) -> tuple[Floats, Points]:
    """The least a/c over each disc, never overstated, and its place relative to the centre.

    a and c are the squared distances from the source and the jammer. Each step of Dinkelbach's
    iteration minimises the quadratic a − μ·c on the disc. The last minimum F ≤ 0 proves
    a/c ≥ μ + F/min(c) everywhere.
    """
    to_source, to_jammer = source[..., None, :2] - centres, jammer[..., None, :2] - centres
    source_sq, jammer_sq = source[..., 2:] ** 2, jammer[..., 2:] ** 2
    # It starts from the least ratio on the rim, the lower root of a quadratic.
    s, j = dot(to_source, to_source), dot(to_jammer, to_jammer)
    a, c, width_sq = s + radii**2 + source_sq, j + radii**2 + jammer_sq, 4 * radii**2
    middle, last = a * c - width_sq * dot(to_source, to_jammer), a**2 - width_sq * s
    spread = np.sqrt(np.maximum(middle**2 - (c**2 - width_sq * j) * last, 0))
    ratio = np.maximum(last, 0) / np.maximum(middle + spread, 1e-300)
    for step in range(_DINKELBACH_STEPS):
        pull = to_source - ratio[..., None] * to_jammer
        inside = length(pull) < (1 - ratio) * radii
        reach = np.where(inside, length(pull) / np.where(inside, 1 - ratio, 1), radii)
        place = reach[..., None] * direction(pull)
        a = dot(to_source - place, to_source - place) + source_sq
        c = dot(to_jammer - place, to_jammer - place) + jammer_sq
        if np.all(np.abs(a - ratio * c) <= 1e-13 * a) or step == _DINKELBACH_STEPS - 1:
            break
        ratio = a / c
    closest = nearest(np.sqrt(j), radii) ** 2 + jammer_sq
    return np.maximum(ratio + np.minimum(a - ratio * c, 0) / closest, 0), place
