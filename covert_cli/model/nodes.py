"""Nodes, and where they are.

Arrays of links have five axes: (jammers, senders, receivers, cases, slots). An axis that does not
apply has length 1. Cases are variants of a slot, such as the parts of its step or many guesses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import Complexes, Floats, Indices, Mask, as_complex, length
from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario, User, Warden

JAMMERS, SENDERS, RECEIVERS, CASES = -5, -4, -3, -2


class Positions(NamedTuple):
    """Places in metres. Those of the planned nodes are (nodes, cases, slots)."""

    ground: Complexes
    height: Floats
    slots: slice | Indices = slice(None)  # which slots the last axis holds

    @classmethod
    def of(cls, paths: Floats) -> "Positions":
        """From (nodes, slots, 3) paths."""
        return cls(as_complex(paths)[:, None], paths[:, None, :, 2])


@dataclass(frozen=True, eq=False)
class Nodes:
    """Some nodes, laid along one of the five axes. Their paths are planned, or given."""

    flies: Mask
    lowest_m: Floats
    highest_m: Floats
    speed_mps: Floats  # the most
    radius_m: Floats | float = 0.0  # of the disc that each is somewhere in
    rows: Indices | None = None  # in a flight, if they are planned
    given: Positions | None = None
    following: Positions | None = None  # a slot later, if other nodes are chosen in each slot

    @classmethod
    def planned(cls, planned_nodes: Sequence[PlannedNode], rows: Sequence[int]) -> "Nodes":
        """These rows of the fleet, along the first axis."""
        figures = np.zeros((4, len(rows)))
        for column, (_, keys, _, flies) in enumerate(planned_nodes[row] for row in rows):
            climb = keys.max_climb_mps if keys.altitude_range_m else 0
            heights = keys.altitude_range_m or (keys.altitude_m, keys.altitude_m)
            figures[:, column] = flies, *heights, flies * max(keys.max_speed_mps, climb)
        shape = _along(JAMMERS, len(rows))
        flying, lowest, highest, speed = figures.reshape(4, *shape)
        return cls(flying > 0, lowest, highest, speed, rows=np.array(rows, int))

    @classmethod
    def listed(cls, scenario: Scenario, listed: Sequence[User | Warden], axis: int) -> "Nodes":
        """Users, wardens or eavesdroppers, in the scenario's slots."""
        shape, slot_s = _along(axis, len(listed)), scenario.flight.slot_s
        ground = np.array([node.position for node in listed]).reshape(-1, 1, 2)
        speed = np.zeros(len(listed))
        if any(node.track for node in listed):
            times = slot_s * np.arange(scenario.flight.slots, dtype=float)
            ground = np.array([node.at(times)[:, :2] for node in listed])
            speed = length(np.diff(ground, axis=1)).max(axis=1) / slot_s
        height = np.array([float(node.altitude_m) for node in listed]).reshape(shape)
        radius = np.array([getattr(node, "radius_m", 0.0) for node in listed]).reshape(shape)
        given = Positions(as_complex(ground).reshape(*shape[:-1], ground.shape[1]), height)
        return cls(np.zeros(shape, bool), height, height, speed.reshape(shape), radius, None, given)

    def __len__(self) -> int:
        return self.flies.size

    @cached_property
    def _picked(self) -> tuple[slice | Indices, None, None]:
        """The planned rows; as a slice where they are in a run, which copies nothing."""
        assert self.rows is not None
        rows = self.rows.tolist()
        run = rows and rows == list(range(rows[0], rows[-1] + 1))
        return slice(rows[0], rows[-1] + 1) if run else self.rows, None, None

    def at(self, flight: Positions) -> Positions:
        """Their places along that flight."""
        if self.given is None:
            return Positions(flight.ground[self._picked], flight.height[self._picked])
        if self.given.ground.shape[-1] == 1:
            return self.given
        return Positions(self.given.ground[..., flight.slots], self.given.height)

    def after_step(self, flight: Positions) -> Positions:
        """Their positions at the end of the step that leaves each slot."""
        if self.following is not None:
            return self.following
        now = self.at(flight)
        return Positions(_shifted(now.ground), _shifted(now.height))

    def selected(self, nodes: Indices, axis: int) -> "Nodes":
        """Some of the given nodes, laid along `axis`.

        `nodes` holds their indices: (count, 1), or (count, slots) to choose anew in each slot.
        """
        assert self.given is not None
        shape = _along(axis, len(nodes))

        def picked(values: Any) -> Any:
            rows = np.take_along_axis(np.reshape(values, (len(self), -1)), nodes, axis=0)
            return rows.reshape(*shape[:-1], -1)

        given = Positions(picked(self.given.ground), picked(self.given.height))
        figures = map(picked, (self.lowest_m, self.highest_m, self.speed_mps, self.radius_m))
        following = None
        if nodes.shape[1] > 1:
            following = Positions(picked(_shifted(self.given.ground)), given.height)
        return Nodes(np.zeros(shape, bool), *figures, given=given, following=following)

    def tracks(self, slots: int) -> Complexes:
        """Where each of the given nodes is over the ground: (nodes, slots)."""
        assert self.given is not None
        ground = self.given.ground
        return np.broadcast_to(ground.reshape(len(self), ground.shape[-1]), (len(self), slots))


def _shifted(values: NDArray[Any]) -> NDArray[Any]:
    """Each slot's value replaced by that of the next slot. The last one stays."""
    return np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)


def _along(axis: int, count: int) -> tuple[int, ...]:
    return tuple(count if each == axis else 1 for each in range(-5, 0))
