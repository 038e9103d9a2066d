"""Rotary-wing propulsion, with the model and constants of Zeng, Xu and Zhang (2019)."""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.flight import step_lengths

BLADE_W = 79.86  # P0, the blade profile power in hover
INDUCED_W = 88.63  # Pi, the induced power in hover
TIP_SPEED_MPS = 120.0  # U, the speed of the blade tips
INDUCED_SPEED_MPS = 4.03  # v0, the mean rotor-induced velocity in hover
DRAG = 0.5 * 0.6 * 1.225 * 0.05 * 0.503  # ½ · drag ratio · air density · solidity · disc area
WEIGHT_N = 20.0  # Each metre of climb costs this many joules, and a descent gives none back.
ENDURANCE_SPEED_MPS = 10.2125247  # the maximum-endurance speed, at which the power is lowest


def induced_fraction(speed_mps: Floats | float) -> Floats:
    """(√(1 + V⁴/(4·v0⁴)) − V²/(2·v0²))^½, in a form that does not cancel at a high speed."""
    half_ratio_sq = np.square(speed_mps) / (2 * INDUCED_SPEED_MPS**2)
    return np.asarray((np.hypot(1, half_ratio_sq) + half_ratio_sq) ** -0.5)


def propulsion_power(speed_mps: Floats | float) -> Floats:
    """W(V) = P0·(1 + 3V²/U²) + Pi·`induced_fraction` + `DRAG`·V³, in watts, in level flight."""
    blade_w = BLADE_W * (1 + 3 * (speed_mps / TIP_SPEED_MPS) ** 2)
    return np.asarray(blade_w + INDUCED_W * induced_fraction(speed_mps) + DRAG * speed_mps**3)


def step_energies(path: Floats, slot_s: float) -> Floats:
    """The propulsion energy of each step in joules: (..., steps), from (..., slots, 2 or 3)."""
    climbed_m = np.maximum(np.diff(path[..., 2:], axis=-2), 0).sum(axis=-1)
    return np.asarray(slot_s * propulsion_power(step_lengths(path) / slot_s) + WEIGHT_N * climbed_m)


def flight_energy(path: Floats, slot_s: float) -> float:
    """The propulsion energy of one whole path, (slots, 2 or 3), in joules."""
    return float(step_energies(path, slot_s).sum())


def least_energy_speed(distance_m: float, time_s: float, max_speed_mps: float) -> float:
    """The constant speed that covers at least the distance in that time, on the least energy."""
    return max(distance_m / time_s, min(ENDURANCE_SPEED_MPS, max_speed_mps))


def fastest_within(power_w: float, max_speed_mps: float) -> float:
    """About the highest speed that needs at most this power, or else the most economical one."""
    speeds_mps = np.linspace(min(ENDURANCE_SPEED_MPS, max_speed_mps), max_speed_mps)
    return float(np.interp(power_w, propulsion_power(speeds_mps), speeds_mps))
