"""The three kinds of path. A scheme is a choice of kind for each UAV.

A kind says which positions are variables (`basis`), gives a first path, and puts any guess exactly
inside its limits (`repair`).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from covert_cli.arrays import Points, length, shorten
from covert_cli.model import flight
from covert_cli.model.feasibility import has_freedom
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import Motion


@dataclass(frozen=True, eq=False)
class Fixed:
    """A path that is given."""

    first: Points

    def repair(self, path: Points) -> Points:
        return self.first


@dataclass(frozen=True, eq=False)
class Hovering:
    """One point, anywhere, for the whole flight."""

    first: Points

    def basis(self) -> sparse.csr_array:
        """(slots, variables): how each variable position moves each slot."""
        return sparse.csr_array(np.ones((len(self.first), 1)))

    def repair(self, path: Points) -> Points:
        return np.tile(path.mean(axis=0), (len(self.first), 1))


@dataclass(frozen=True, eq=False)
class Free:
    """Any path between two end points whose steps are at most `step_m` long."""

    first: Points  # the straight line
    step_m: float

    def basis(self) -> sparse.csr_array:
        """(slots, variables): every position but the two ends."""
        slots = len(self.first)
        return sparse.eye_array(slots, slots - 2, k=-1, format="csr")

    def repair(self, path: Points) -> Points:
        """Cut long steps, let the others make up the distance, and blend in the straight line."""
        even = (self.first[-1] - self.first[0]) / (len(path) - 1)
        steps = np.diff(np.vstack([self.first[0], path[1:-1], self.first[-1]]), axis=0)
        for _ in range(6):
            if length(steps).max() <= self.step_m:
                break
            steps = shorten(steps, self.step_m)
            room = 1.001 - length(steps) / self.step_m
            steps += (even - steps.mean(axis=0)) * (room / room.mean())[:, None]
        longest = float(length(steps).max())
        if longest > self.step_m:
            steps += (even - steps) * (longest - self.step_m) / (longest - float(length(even)))
        repaired = self.first.copy()
        repaired[1:-1] += np.cumsum(steps - even, axis=0)[:-1]
        return repaired


PathKind = Fixed | Hovering | Free


def path_kind(scenario: Scenario, uav: flight.Uav, motion: Motion) -> PathKind:
    """The kind of path that a UAV has under a scheme."""
    slots = scenario.flight.slots
    if motion == "fixed":
        return Fixed(flight.along(flight.fixed_route(uav), slots))
    if motion == "hovering":
        guarded = [warden.position for warden in scenario.wardens] or [uav.start]
        return Hovering(np.tile(np.mean(guarded, axis=0), (slots, 1)))
    line = flight.along(np.array([uav.start, uav.end]), slots)
    if not has_freedom(scenario, uav):
        return Fixed(line)
    return Free(line, uav.max_speed_mps * scenario.flight.slot_s)
