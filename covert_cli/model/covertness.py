"""The most power that stays covert, for wardens anywhere in their discs.

A warden's SINR is P / headroom, with headroom = a·(P_J/c + ν), where a and c are its squared
distances from the source and the jammer. Paths are (..., 2); results are (..., wardens).
"""

import numpy as np

from covert_cli.arrays import Floats, Points, direction, dot, length
from covert_cli.model.channel import reference_snr
from covert_cli.model.detection import sinr_limit
from covert_cli.scenario.schema import Scenario

_DINKELBACH_STEPS = 40


def discs(scenario: Scenario) -> tuple[Points, Floats]:
    """The wardens' centres (wardens, 2) and radii (wardens,)."""
    centres = np.array([warden.position for warden in scenario.wardens]).reshape(-1, 2)
    return centres, np.array([warden.radius_m for warden in scenario.wardens])


def noise_floor(scenario: Scenario) -> float:
    """ν = σ²/(K·ρ0), the noise in the units of P_J/c."""
    return 1 / (scenario.covertness.antennas * reference_snr(scenario))


def nearest_sq(distance_m: Floats, radii: Floats | float, altitude_m: float) -> Floats:
    """v: squared distance to the nearest point of a disc whose centre is `distance_m` away."""
    return np.asarray(np.maximum(distance_m - radii, 0) ** 2 + altitude_m**2)


def farthest_sq(distance_m: Floats, radii: Floats | float, altitude_m: float) -> Floats:
    """c: squared distance to the farthest point of that disc."""
    return (distance_m + radii) ** 2 + altitude_m**2


def least_ratio(scenario: Scenario, source: Points, jammer: Points) -> tuple[Floats, Points]:
    """The least a/c over each disc, never overstated, and its place relative to the centre.

    Dinkelbach's iteration: each step minimises the quadratic a − μ·c on the disc. The last minimum
    F ≤ 0 proves a/c ≥ μ + F/min(c) everywhere, so the result is safe whenever the loop stops.
    """
    centres, radii = discs(scenario)
    to_source, to_jammer = source[..., None, :] - centres, jammer[..., None, :] - centres

    def squared(place: Points) -> tuple[Floats, Floats]:
        return (
            dot(to_source - place, to_source - place) + scenario.source.altitude_m**2,
            dot(to_jammer - place, to_jammer - place) + scenario.jammer.altitude_m**2,
        )

    place = np.zeros_like(to_source)
    a, c = squared(place)
    for _ in range(_DINKELBACH_STEPS):
        ratio = a / c
        pull = to_source - ratio[..., None] * to_jammer
        inside = length(pull) < (1 - ratio) * radii
        reach = np.where(inside, length(pull) / np.where(inside, 1 - ratio, 1), radii)
        place = reach[..., None] * direction(pull)
        a, c = squared(place)
        if np.all(a >= ratio * c * (1 - 1e-14)):
            break
    closest = nearest_sq(length(to_jammer), radii, scenario.jammer.altitude_m)
    return np.maximum(ratio + np.minimum(a - ratio * c, 0) / closest, 0), place


def headroom(scenario: Scenario, source: Points, jammer: Points) -> Floats:
    """Watts per unit of SINR at each warden's worst place, under the scenario's worst case."""
    centres, radii = discs(scenario)
    v = nearest_sq(length(source[..., None, :] - centres), radii, scenario.source.altitude_m)
    c = farthest_sq(length(jammer[..., None, :] - centres), radii, scenario.jammer.altitude_m)
    ratio = v / c
    if scenario.covertness.worst_case == "joint":
        ratio = np.maximum(ratio, least_ratio(scenario, source, jammer)[0])
    return scenario.jammer.power_w * ratio + noise_floor(scenario) * v


def covert_power(scenario: Scenario, source: Points, jammer: Points) -> Floats:
    """P(n): the most that the source may send in each slot."""
    least = headroom(scenario, source, jammer).min(axis=-1, initial=np.inf)
    allowed = sinr_limit(scenario.covertness) * least
    return np.asarray(np.minimum(scenario.source.max_power_w, allowed))
