"""Turning any requested move into one that is flyable and still leads to the end point.

The limits on speed and climb, and the need to reach the end, have a closed form. Acceleration,
no-fly zones, separation and energy budgets depend on the rest of the flight. For those there is a
predictive safety filter: a valid backup for the remaining slots is always kept, and a move is
taken only if a new valid backup is found after it.
"""

import math
from collections.abc import Sequence

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.learning.violations import flight_violations
from covert_cli.model.fleet import PlannedNode
from covert_cli.model.flight import along
from covert_cli.scenario.schema import Scenario

# The fractions of the way from the backup's next position to the requested one that are tried.
_FRACTIONS = (1.0, 0.5, 0.2)


class Steering:
    """The paths of one episode, (nodes, slots, 3) in m: flown so far, and the backup after that."""

    def __init__(self, scenario: Scenario, nodes: Sequence[PlannedNode], paths: Floats) -> None:
        """`paths` must keep every flight constraint."""
        self.scenario = scenario
        self.nodes = nodes
        self.paths = paths.copy()
        flying = [node.keys for node in nodes if node.flies]
        self._needs_backup = (
            bool(scenario.flight.no_fly_zones)
            or (scenario.flight.min_separation_m > 0 and len(flying) > 1)
            or any(uav.max_accel_mps2 is not None for uav in flying)
            or any(uav.max_energy_j is not None for uav in flying)
        )

    def move(self, row: int, slot: int, velocity: complex, climb: float) -> None:
        """Flies one node from `slot` to the next. The two rates are fractions of their limits."""
        ground = self._next_ground(row, slot, velocity)
        position = ground.real, ground.imag, self._next_height_m(row, slot, climb)
        if self._needs_backup:
            self._move_with_backup(row, slot, np.array(position))
        else:
            self.paths[row, slot + 1] = position

    def _keeps_end(self, row: int) -> bool:
        return self.nodes[row].keys.ends in ("given", "loop")

    def _next_ground(self, row: int, slot: int, velocity: complex) -> complex:
        """The requested ground position as x + iy, within the speed and within reach of the end."""
        uav, path, slot_s = self.nodes[row].keys, self.paths[row], self.scenario.flight.slot_s
        here, step_m = _ground(path[slot]), uav.max_speed_mps * slot_s
        target = _into_disc(here + step_m * velocity, here, step_m)
        if uav.max_accel_mps2 is not None and slot > 0:
            coasting = 2 * here - _ground(path[slot - 1])
            target = _into_disc(target, coasting, uav.max_accel_mps2 * slot_s**2)
        if not self._keeps_end(row):
            return target
        steps_left = len(path) - 2 - slot
        return _into_both_discs(target, here, step_m, _ground(path[-1]), steps_left * step_m)

    def _next_height_m(self, row: int, slot: int, climb: float) -> float:
        uav, path = self.nodes[row].keys, self.paths[row]
        if uav.altitude_range_m is None:
            return uav.altitude_m
        low_m, high_m = uav.altitude_range_m
        climb_m = uav.max_climb_mps * self.scenario.flight.slot_s
        if self._keeps_end(row):
            reach_m = climb_m * (len(path) - 2 - slot)
            low_m, high_m = max(low_m, path[-1, 2] - reach_m), min(high_m, path[-1, 2] + reach_m)
        return float(min(max(path[slot, 2] + climb * climb_m, low_m), high_m))

    def _move_with_backup(self, row: int, slot: int, requested: Floats) -> None:
        """Takes the valid position nearest to the request. The old backup is always one."""
        backup = self.paths[row, slot + 1]
        tails = []
        for fraction in _FRACTIONS:
            tails += self._continuations(row, slot, backup + fraction * (requested - backup))
        trials = np.repeat(self.paths[:, None], len(tails), axis=1)
        trials[row, :, slot + 1 :] = tails
        # Half of the audit's tolerance is left for rounding.
        violations = flight_violations(self.scenario, self.nodes, trials, leniency=0.5)
        valid = np.flatnonzero(np.sum(list(violations.values()), axis=0) == 0)
        if valid.size:
            self.paths[row] = trials[row, valid[0]]

    def _continuations(self, row: int, slot: int, position: Floats) -> list[Floats]:
        """Some ways to fly from `position`, in the next slot, to the end. Each is (slots, 3)."""
        backup = self.paths[row, slot + 1 :]
        steps = len(backup) - 1
        if steps == 0:
            return [position[None]]
        k = np.arange(steps + 1)[:, None]
        offset = position - backup[0]
        coasting = position + k * (position - self.paths[row, slot]) * [1, 1, 0]
        if not self._keeps_end(row):
            return [np.tile(position, (steps + 1, 1)), coasting, backup + offset]

        # Under a constant acceleration, this fraction of a correction is made after k steps.
        corrected = k * (k + 1) / (steps * (steps + 1))
        straight = np.linspace(position, backup[-1], steps + 1)
        turning = coasting + corrected * (backup[-1] - coasting[-1])
        shifted = backup + offset * (1 - k / steps)
        bent = backup + offset * (1 + k - (1 + steps) * corrected)
        rejoining = straight.copy()
        rejoining[:, :2] = along(np.vstack([position, backup])[:, :2], steps + 1)
        return [straight, turning, shifted, bent, rejoining]


def _ground(position: Floats) -> complex:
    return complex(position[0], position[1])


def _into_disc(point: complex, centre: complex, radius: float) -> complex:
    """The nearest point of a disc."""
    distance = abs(point - centre)
    return point if distance <= radius else centre + (point - centre) * radius / distance


def _into_both_discs(
    point: complex, first: complex, first_radius: float, second: complex, second_radius: float
) -> complex:
    """The nearest point of two overlapping discs' intersection, to a point inside the first."""
    nearest = _into_disc(point, second, second_radius)
    apart = abs(second - first)
    one_holds_the_other = apart <= abs(first_radius - second_radius)
    if nearest == point or one_holds_the_other or abs(nearest - first) <= first_radius:
        return nearest
    # The answer is one of the two points where the circles cross.
    direction = (second - first) / apart
    ahead = min((first_radius**2 - second_radius**2 + apart**2) / (2 * apart), first_radius)
    aside = math.sqrt(max(first_radius**2 - ahead**2, 0))
    side = math.copysign(1, ((point - first) / direction).imag)
    return first + direction * complex(ahead, side * aside)
