"""Both paths and their rules. A path is (slots, 3), in units of UNIT_M."""

from typing import Any

import casadi as ca
import numpy as np

from benchmarks.general_peer.program import MARGIN, SMOOTHING, UNIT_M, Program
from covert_cli import Scenario

PINNED = {"given": [0, -1], "free-end": [0], "free": [], "loop": []}


def paths(program: Program, scenario: Scenario) -> tuple[ca.MX, ca.MX]:
    source = _path(program, scenario, scenario.source, program.start[:, :2])
    jammer = _path(program, scenario, scenario.jammer, program.start[:, 2:])
    for zone in scenario.flight.no_fly_zones:
        for path in (source, jammer):
            if ca.depends_on(path, ca.vertcat(*program.variables)):
                _keep_out(program, offset(path, zone.center), zone.radius_m)
    if scenario.flight.min_separation_m:
        _keep_out(program, source - jammer, scenario.flight.min_separation_m)
    return source, jammer


def offset(path: ca.MX, point: Any) -> ca.MX:
    """From a point on the ground to below each position."""
    return path[:, :2] - np.tile(np.divide(point, UNIT_M), (path.shape[0], 1))


def _steps(path: ca.MX) -> ca.MX:
    return path[1:, :] - path[:-1, :]


def _path(program: Program, scenario: Scenario, uav: Any, first: ca.MX) -> ca.MX:
    slots, slot_s = scenario.flight.slots, scenario.flight.slot_s
    line = np.linspace([*uav.start, uav.altitude_m], [*uav.end, uav.altitude_m], slots) / UNIT_M
    if not uav.max_speed_mps and uav.ends == "given" and not uav.altitude_range_m:
        return ca.MX(ca.DM(line))
    low, high = np.full((slots, 3), -np.inf), np.full((slots, 3), np.inf)
    low[:, 2], high[:, 2] = np.divide(uav.altitude_range_m or [uav.altitude_m] * 2, UNIT_M)
    low[PINNED[uav.ends]] = high[PINNED[uav.ends]] = line[PINNED[uav.ends]]
    path = program.variable(ca.horzcat(first, line[:, 2]), low, high)
    steps = _steps(path)

    def within(moves: ca.MX, limit_m: float) -> None:
        program.at_most(ca.sum2(moves**2), (limit_m / UNIT_M * (1 - MARGIN)) ** 2)

    within(steps[:, :2], uav.max_speed_mps * slot_s)
    if uav.max_accel_mps2 is not None:
        within(_steps(steps[:, :2]), uav.max_accel_mps2 * slot_s**2)
    if uav.altitude_range_m:
        for sign in (1, -1):
            program.at_most(sign * steps[:, 2], uav.max_climb_mps * slot_s / UNIT_M * (1 - MARGIN))
    if uav.ends == "loop":
        axes = 3 if uav.altitude_range_m else 2
        program.equal(path[0, :axes], path[-1, :axes])
    if uav.max_energy_j is not None:
        energy_j = slot_s * ca.sum1(_watts(ca.sum2(steps[:, :2] ** 2) * (UNIT_M / slot_s) ** 2))
        if uav.altitude_range_m:
            gained = program.variable(np.zeros(slots - 1), low=0)
            program.at_most(steps[:, 2], gained)
            energy_j += 20 * UNIT_M * ca.sum1(gained)
        program.at_most(energy_j / uav.max_energy_j, 1 - MARGIN)
    return path


def _watts(speed_sq: ca.MX) -> ca.MX:
    """Rotary-wing propulsion (Zeng, Xu and Zhang, 2019)."""
    induced = 88.63 * ca.exp(-ca.asinh(speed_sq / (2 * 4.03**2)) / 2)
    drag = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * (speed_sq + SMOOTHING) ** 1.5
    return 79.86 * (1 + 3 * speed_sq / 120**2) + induced + drag


def _keep_out(program: Program, path: ca.MX, radius_m: float) -> None:
    """A step misses a ball at 0 just when the tangents from its two ends are together as long."""
    tangent_sq = ca.sum2(path**2) - (radius_m / UNIT_M * (1 + MARGIN)) ** 2
    tangent = program.variable(ca.sqrt(ca.fmax(tangent_sq, SMOOTHING)), low=0)
    program.at_most(tangent**2, tangent_sq)
    program.at_most(ca.sqrt(ca.sum2(_steps(path) ** 2) + SMOOTHING), tangent[1:] + tangent[:-1])
