"""Concave lower bounds of the rate and of the covert power, in plain NumPy.

Each touches the true function at the iterate. With Δ a UAV's move in units of `unit_m` and
x = ln(P/P⁰), they are affine in a slot's state (x, ΔS, ‖ΔS‖², ΔJ, ‖ΔJ‖²), apart from one norm.
"""

from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, Points, direction, dot, length, turn
from covert_cli.model import channel, covertness
from covert_cli.model.detection import sinr_limit
from covert_cli.solver.iterate import Iterate

# The columns of a slot's state.
POWER, SOURCE, SOURCE_SQ, JAMMER, JAMMER_SQ = 0, slice(1, 3), 3, slice(4, 6), 6
STATE_WIDTH = 7

_RIM_ANGLES = np.radians([-100, -40, -12, 12, 40, 100, 180])


@dataclass(frozen=True, eq=False)
class Minorant:
    """value + slope·state − ‖kink_offset + kink·ΔJ‖, with one column for each function."""

    value: Floats  # (slots, functions)
    slope: Floats  # (slots, functions, STATE_WIDTH)
    kink: Floats | None = None  # (slots, functions)
    kink_offset: Points | None = None  # (slots, functions, 2)


def rate(at: Iterate) -> Minorant:
    """Below each user's rate in nats. ln(1 + g·P⁰·eˣ/d) is convex in (x, d): take its tangent."""
    offset = (at.source[:, None] - np.array(at.scenario.users)) / at.unit_m
    distance_sq = dot(offset, offset) + (at.scenario.source.altitude_m / at.unit_m) ** 2
    snr = channel.user_snr(at.scenario, at.source, at.power_w)
    slope = np.zeros((*snr.shape, STATE_WIDTH))
    slope[..., POWER] = snr / (1 + snr)
    slope[..., SOURCE_SQ] = -slope[..., POWER] / distance_sq
    slope[..., SOURCE] = 2 * slope[..., SOURCE_SQ, None] * offset
    return Minorant(np.log1p(snr), slope)


def log_nearest(offset: Points, radii: Floats | float, altitude: float) -> tuple[Floats, Floats]:
    """v, and the slope of a bound on ln(v/v⁰) over (ΔS, ‖ΔS‖²), for discs at −offset.

    ln v rises with the distance from the disc, and in units of the altitude its second derivative
    is never below −1/4. Far from the disc a parabola of curvature 2·ln(v⁰)/v⁰ already stays under
    it, and allows longer moves.
    """
    gap = np.maximum(length(offset) - radii, 0)
    v = gap**2 + altitude**2
    relative = np.maximum(v / altitude**2, np.e)
    bend = np.minimum(1 / 8, np.log(relative) / relative) / altitude**2
    gradient = (2 * gap / v)[..., None] * direction(offset)
    return v, np.concatenate([gradient, -bend[..., None]], axis=-1)


def covert_margin(at: Iterate) -> Minorant:
    """Below ln(γ_max·headroom/P) for each warden: the slot is covert where all are non-negative.

    The headroom is a sum, P_J·a/c + ν·v, so by Jensen its logarithm is at least the mean of the
    terms' logarithms, weighted as at the iterate. −ln c is convex, and gives way to its tangent.
    """
    scenario, unit = at.scenario, at.unit_m
    centres, radii = covertness.discs(scenario)
    to_source = (at.source[:, None] - centres) / unit
    to_jammer = (at.jammer[:, None] - centres) / unit
    height = scenario.source.altitude_m / unit
    v, v_slope = log_nearest(to_source, radii / unit, height)
    if scenario.covertness.worst_case == "joint":
        places = _suspects(at) / unit
        count = places.shape[2]
        v, v_slope = v.repeat(count, axis=1), v_slope.repeat(count, axis=1)
        to_source = (to_source[:, :, None] - places).reshape(*v.shape, 2)
        to_jammer = (to_jammer[:, :, None] - places).reshape(*v.shape, 2)
        radii = np.zeros(v.shape[1])
        a, a_slope = log_nearest(to_source, 0.0, height)
    else:
        a, a_slope = v, v_slope

    distance = length(to_jammer)
    c = covertness.farthest_sq(distance, radii / unit, scenario.jammer.altitude_m / unit)
    jamming = scenario.jammer.power_w * a / c
    headroom = jamming + covertness.noise_floor(scenario) * v * unit**2
    jammed = jamming / headroom
    value = np.log(sinr_limit(scenario.covertness) * headroom / at.power_w[:, None])

    slope = np.zeros((*v.shape, STATE_WIDTH))
    slope[..., POWER] = -1
    slope[..., 1:4] = v_slope + jammed[..., None] * (a_slope - v_slope)
    # c − c⁰ = 2·offset·ΔJ + ‖ΔJ‖² + 2r·(‖offset + ΔJ‖ − ‖offset‖), exactly.
    slope[..., JAMMER_SQ] = -jammed / c
    slope[..., JAMMER] = 2 * slope[..., JAMMER_SQ, None] * to_jammer
    if not (radii.any() and scenario.jammer.power_w):
        return Minorant(value, slope)
    kink = 2 * radii / unit * jammed / c
    return Minorant(value + kink * distance, slope, kink, kink[..., None] * to_jammer)


def _suspects(at: Iterate) -> Points:
    """Point wardens that stand in for each disc: its worst place now, and more along its rim.

    They are (slots, wardens, places, 2), from the centre. A move may find a worse place between
    them; the exact evaluation of the move then gives it less power than was hoped for.
    """
    worst = covertness.least_ratio(at.scenario, at.source, at.jammer)[1][:, :, None]
    radii = covertness.discs(at.scenario)[1]
    rim = turn(radii[:, None, None] * direction(worst), _RIM_ANGLES)
    return np.concatenate([worst, rim], axis=2)
