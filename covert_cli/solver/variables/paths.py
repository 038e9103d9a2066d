"""What is free of one node's path, and the projection onto its limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from covert_cli.arrays import Floats, Indices, Points, length, shorten, smooth
from covert_cli.model import flight
from covert_cli.model.fleet import PlannedNode
from covert_cli.model.propulsion import ENDURANCE_SPEED_MPS
from covert_cli.model.reach import has_freedom
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import Motion
from covert_cli.solver.cone.program import FIXED

# Which slots are tied: all to the first guess, all to each other, or the ends as the key says.
Ties = Literal["fixed", "hovering", "given", "free-end", "free", "loop"]

_CUTS = 6  # rounds of cutting long steps before the straight line is blended in; more gain little
_BLEND = 1e-5  # or fewer, once this part of the straight line will do; it moves the whole path
_SLIGHT = 1.02  # an acceleration this near its limit is blended away, and a greater one smoothed
_WIDER = 1.25  # from one smoothing window to the next: nearer the least that does, or fewer trials
_APART = 1.05  # of the separation: between two nodes that first hover over one listener


@dataclass(frozen=True, eq=False)
class Path:
    """One node's freedom. Its limits are for one step, in metres."""

    first: Floats  # (slots, 3), the first guess
    ground: Ties = "fixed"
    height: Ties = "fixed"
    step_m: float = 0.0
    second_difference_m: float | None = None  # of the second difference
    climb_m: float = 0.0
    range_m: tuple[float, float] = (0.0, np.inf)

    @classmethod
    def of(
        cls, scenario: Scenario, uav: flight.Uav, motion: Motion, post: Points | None = None
    ) -> "Path":
        """`post` is the first guess of one that hovers."""
        slots, slot_s = scenario.flight.slots, scenario.flight.slot_s
        corners = flight.fixed_route(uav) if motion == "fixed" else np.array([uav.start, uav.end])
        if motion == "hovering":
            corners = np.tile(uav.start if post is None else post, (2, 1))
        first = np.column_stack([flight.along(corners, slots), np.full(slots, uav.altitude_m)])
        if motion == "fixed":
            return cls(first)
        ties: Ties = "hovering" if motion == "hovering" else uav.ends
        ground = height = ties
        if ties == "given" and not has_freedom(scenario, uav):
            ground = "fixed"
        elif not uav.max_speed_mps or (uav.max_accel_mps2 == 0 and ties == "loop"):
            ground, first[:, :2] = _motionless(ties), first[0, :2]
        low, high = uav.altitude_range_m or (uav.altitude_m, uav.altitude_m)
        if low == high or not uav.max_climb_mps:
            height = "fixed" if low == high else _motionless(ties)
        second_difference_m = None if uav.max_accel_mps2 is None else uav.max_accel_mps2 * slot_s**2
        limits = (
            uav.max_speed_mps * slot_s,
            second_difference_m,
            uav.max_climb_mps * slot_s,
            (low, high),
        )
        path = cls(first, ground, height, *limits)
        return replace(path, first=path.project(first))

    @property
    def movable(self) -> bool:
        return (self.ground, self.height) != ("fixed", "fixed")

    @property
    def bends(self) -> bool:
        """Whether its steps over the ground are variables."""
        return self.ground not in ("fixed", "hovering")

    @property
    def dimensions(self) -> int:
        return 2 if self.height == "fixed" else 3

    def endurance_step_m(self, slot_s: float) -> float:
        """The step below which flying gets dearer again; 0 if it cannot choose its steps."""
        return self.bends * min(ENDURANCE_SPEED_MPS * slot_s, self.step_m)

    @cached_property
    def columns(self) -> Indices:
        """(slots, 3): the number of the variable that moves each coordinate, or FIXED."""
        ground, height = (_numbered(ties, len(self.first)) for ties in (self.ground, self.height))
        count = ground.max() + 1
        own = np.column_stack([ground, ground, height])
        return np.where(own == FIXED, FIXED, own + count * np.arange(3))

    def project(self, path: Floats) -> Floats:
        """A path near this one that is exactly inside every limit."""
        if not self.movable:
            return self.first
        flyable = self.first.copy()
        if self.ground != "fixed":
            flyable[:, :2] = self._within_acceleration(self._within_speed(path[:, :2]))
        if self.height != "fixed":
            flyable[:, 2] = self._within_climb(np.clip(path[:, 2], *self.range_m))
        return flyable

    def _within_speed(self, path: Points) -> Points:
        """Cut long steps. Between tied ends, the other steps make up the distance."""
        if self.ground == "hovering":
            return np.asarray(path.mean(axis=0) + 0 * path)
        path = _with_ends(self.ground, path, self.first[:, :2])
        steps: Points = path[1:] - path[:-1]
        if length(steps).max() <= self.step_m:
            return path
        if self.ground in ("given", "loop"):
            steps = _cut_keeping_the_sum(steps, self.step_m)
        else:
            steps = shorten(steps, self.step_m)
        flown = np.concatenate([path[:1], path[0] + steps.cumsum(axis=0)])
        if self.ground in ("free", "loop"):
            flown += (path - flown).mean(axis=0)
        return _with_ends(self.ground, flown, self.first[:, :2])

    def _within_acceleration(self, path: Points) -> Points:
        """Smooth sharp turns, then blend in the chord. Neither moves an end or adds speed."""
        if self.second_difference_m is None or len(path) < 3:
            return path
        smoothed, width = path, 1.0
        while (
            bend := flight.second_differences(smoothed).max()
        ) > _SLIGHT * self.second_difference_m and width < len(path):
            width *= _WIDER
            smoothed = smooth(path, width)
        if bend <= self.second_difference_m:
            return smoothed
        chord = np.linspace(path[0], path[-1], len(path))
        return np.asarray(chord + self.second_difference_m / bend * (smoothed - chord))

    def _within_climb(self, heights: Floats) -> Floats:
        """Clip to what the tied ends allow, then take the middle of the two Lipschitz envelopes."""
        if self.height == "hovering":
            return np.full(len(heights), np.clip(heights.mean(), *self.range_m))
        heights = _with_ends(self.height, heights, self.first[:, 2])
        if np.abs(heights[1:] - heights[:-1]).max() <= self.climb_m:
            return heights
        reach = self.climb_m * np.arange(len(heights))
        for end, room in {"free": [], "free-end": [(0, reach)]}.get(
            self.height, [(0, reach), (-1, reach[::-1])]
        ):
            heights = np.clip(heights, heights[end] - room, heights[end] + room)
        middle = (_envelope(heights, reach) - _envelope(-heights, reach)) / 2
        return _with_ends(self.height, np.clip(middle, *self.range_m), self.first[:, 2])


def paths_of(scenario: Scenario, planned_nodes: Sequence[PlannedNode]) -> list[Path]:
    """Each node's freedom. Those that hover share the listeners out, and begin apart."""
    hovering = [
        row for row, planned_node in enumerate(planned_nodes) if planned_node.motion == "hovering"
    ]
    listeners = [each.position for each in (*scenario.wardens, *scenario.eavesdroppers)]
    posts = {}
    for turn, row in enumerate(hovering if listeners else []):
        lap, first = divmod(turn, len(listeners))
        aside_m = lap * (_APART * scenario.flight.min_separation_m + 1)
        posts[row] = np.mean(listeners[first :: len(hovering)], axis=0) + np.array([aside_m, 0])
    return [
        Path.of(scenario, c.keys, c.motion, posts.get(row)) for row, c in enumerate(planned_nodes)
    ]


def _motionless(ties: Ties) -> Ties:
    return "fixed" if ties in ("given", "free-end") else "hovering"


def _numbered(ties: Ties, slots: int) -> Indices:
    if ties in ("fixed", "hovering"):
        return np.full(slots, FIXED if ties == "fixed" else 0)
    numbers = np.arange(slots) - (ties in ("given", "free-end"))
    numbers[-1] = {"given": FIXED, "loop": 0}.get(ties, numbers[-1])
    return numbers


def _with_ends(ties: Ties, values: Floats, first: Floats) -> Floats:
    values = values.copy()
    if ties in ("given", "free-end"):
        values[0] = first[0]
    if ties == "given":
        values[-1] = first[-1]
    if ties == "loop":
        values[0] = values[-1] = (values[0] + values[-1]) / 2
    return values


def _cut_keeping_the_sum(steps: Points, limit: float) -> Points:
    total = steps.sum(axis=0)
    even = total / len(steps)
    spare = limit - math.hypot(*even)
    for _ in range(_CUTS):
        steps = shorten(steps, limit)
        room = 1.001 - length(steps) / limit  # never 0, so that some step takes up the distance
        steps += (total - steps.sum(axis=0)) * (room / room.sum())[:, None]
        if (excess := float(length(steps).max()) - limit) <= _BLEND * spare:
            break
    if excess > 0:
        steps += (even - steps) * excess / max(excess + spare, excess)
    return steps


def _envelope(heights: Floats, reach: Floats) -> Floats:
    """The highest profile under `heights` that changes no faster than `reach` grows."""
    forward = np.minimum.accumulate(heights - reach) + reach
    backward = np.minimum.accumulate((heights + reach)[::-1])[::-1] - reach
    return np.asarray(np.minimum(forward, backward))
