"""The nodes' paths and the flight constraints. A path is (slots, 3), in units of UNIT_M."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

import casadi as ca
import numpy as np

from benchmarks.general_peer.program import MARGIN, SMOOTHING, UNIT_M, Program
from benchmarks.peer_starts import flies, tracks
from covert_cli import Scenario

PINNED = {"given": [0, -1], "free-end": [0], "free": [], "loop": []}


@dataclass(frozen=True)
class Node:
    """A transmitter or a receiver, with the radius of its uncertainty disc."""

    path: ca.MX
    airborne: bool = False
    noise_dbm: float | None = None
    radius: float = 0.0

    @classmethod
    def known(cls, scenario: Scenario, who: Any) -> Self:
        """A user, a warden or an eavesdropper, whose path is given."""
        path = np.insert(tracks(scenario, [who])[0], 2, who.altitude_m, axis=1) / UNIT_M
        return cls(ca.MX(ca.DM(path)), False, who.noise_dbm, getattr(who, "radius_m", 0) / UNIT_M)

    def between_slots_at(self, part: float) -> Self:
        """The node at this fraction of the way from each slot's position to the next."""
        onward = ca.vertcat(self.path[1:, :], self.path[-1, :])
        return replace(self, path=(1 - part) * self.path + part * onward) if part else self


def fleet(program: Program, scenario: Scenario) -> tuple[list[Node], ca.MX]:
    """Add the flight constraints. Returns the source and the jammers, and their energy in J."""
    nodes, flights, energy_j = [], [], 0
    for number, uav in enumerate((scenario.source, *scenario.jammers)):
        first = program.guess_input(f"path{number}", scenario.flight.slots, 3)
        if getattr(uav, "carried", False):
            nodes.append(nodes[0])
        elif not flies(uav):
            position = np.divide([*(uav.position or uav.start), uav.altitude_m], UNIT_M)
            nodes.append(Node(ca.MX(ca.DM(np.tile(position, (scenario.flight.slots, 1))))))
        else:
            flights.append(path := _path(program, scenario, uav, first))
            nodes.append(Node(path, airborne=True))
            energy_j += _energy_j(program, scenario, uav, path)
    for zone in scenario.flight.no_fly_zones:
        for path in flights:
            if ca.depends_on(path, ca.vertcat(*program.variables)):
                centre = np.tile(np.divide(zone.center, UNIT_M), (path.shape[0], 1))
                _keep_out(program, path[:, :2] - centre, zone.radius_m)
    if scenario.flight.min_separation_m:
        for one, other in combinations(flights, 2):
            _keep_out(program, one - other, scenario.flight.min_separation_m)
    return nodes, energy_j


def _steps(path: ca.MX) -> ca.MX:
    return path[1:, :] - path[:-1, :]


def _path(program: Program, scenario: Scenario, uav: Any, first: ca.MX) -> ca.MX:
    """One UAV's path as variables, within its limits of speed, acceleration, height and climb."""
    slots, slot_s = scenario.flight.slots, scenario.flight.slot_s
    line = np.linspace([*uav.start, uav.altitude_m], [*uav.end, uav.altitude_m], slots) / UNIT_M
    if not uav.max_speed_mps and uav.ends == "given" and not uav.altitude_range_m:
        return ca.MX(ca.DM(line))
    low, high = np.full((slots, 3), -np.inf), np.full((slots, 3), np.inf)
    low[:, 2], high[:, 2] = np.divide(uav.altitude_range_m or [uav.altitude_m] * 2, UNIT_M)
    low[PINNED[uav.ends]] = high[PINNED[uav.ends]] = line[PINNED[uav.ends]]
    axes = 3 if uav.altitude_range_m else 2
    path = ca.horzcat(
        program.variable(first[:, :axes], low[:, :axes], high[:, :axes]), line[:, axes:]
    )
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
        program.equal(path[0, :axes], path[-1, :axes])
    return path


def _energy_j(program: Program, scenario: Scenario, uav: Any, path: ca.MX) -> ca.MX:
    """One UAV's propulsion energy, within its budget. It is 0 where nothing depends on it."""
    if uav.max_energy_j is None and "energy" not in scenario.objective:
        return ca.MX(0)
    steps, slot_s = _steps(path), scenario.flight.slot_s
    energy_j = slot_s * ca.sum1(_watts(ca.sum2(steps[:, :2] ** 2) * (UNIT_M / slot_s) ** 2))
    if uav.altitude_range_m:
        gained = program.variable(steps[:, 2], low=0)
        program.at_most(steps[:, 2], gained)
        energy_j += 20 * UNIT_M * ca.sum1(gained)
    if uav.max_energy_j is not None:
        program.at_most(energy_j / uav.max_energy_j, 1 - MARGIN)
    return energy_j


def _watts(speed_sq: ca.MX) -> ca.MX:
    """Rotary-wing propulsion (Zeng, Xu and Zhang, 2019)."""
    induced = 88.63 * ca.exp(-ca.asinh(speed_sq / (2 * 4.03**2)) / 2)
    drag = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * (speed_sq + SMOOTHING) ** 1.5
    return 79.86 * (1 + 3 * speed_sq / 120**2) + induced + drag


def _keep_out(program: Program, path: ca.MX, radius_m: float) -> None:
    """Keep every step of a path outside the ball of this radius around the origin.

    A step misses the ball exactly when the tangents from its two ends are together at least as long
    as the step.
    """
    tangent_sq = ca.sum2(path**2) - (radius_m / UNIT_M * (1 + MARGIN)) ** 2
    tangent = program.variable(ca.sqrt(ca.fmax(tangent_sq, SMOOTHING)), low=0)
    program.at_most(tangent**2, tangent_sq)
    program.at_most(ca.sqrt(ca.sum2(_steps(path) ** 2) + SMOOTHING), tangent[1:] + tangent[:-1])
