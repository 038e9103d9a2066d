"""Groups of nodes, and their positions in each slot.

Arrays of links have five axes: (jammers, senders, receivers, cases, slots). An axis that does not
apply has the length 1, so that the arrays broadcast. *Cases* are variants of one slot, such as the
parts of its step, or many candidate flights.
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
    """Positions in metres. Those of the planned nodes are (nodes, cases, slots)."""

    ground: Complexes  # x + iy
    height: Floats
    slots: slice | Indices = slice(None)  # which of the scenario's slots the last axis holds

    @classmethod
    def of(cls, paths: Floats) -> "Positions":
        """The positions on paths of the shape (nodes, slots, 3), as one case."""
        return cls(as_complex(paths)[:, None], paths[:, None, :, 2])


@dataclass(frozen=True, eq=False)
class Nodes:
    """Some nodes, laid along one of the five axes. Their paths are either planned or given."""

    flies: Mask
    lowest_m: Floats  # the range of each node's height
    highest_m: Floats
    speed_mps: Floats  # each node's highest speed
    radius_m: Floats | float = 0.0  # of the disc in which each node lies
    rows: Indices | None = None  # in the fleet, if the paths are planned
    given: Positions | None = None  # if the paths are given
    following: Positions | None = None  # a slot later, if other nodes are selected in each slot

    @classmethod
    def planned(cls, fleet: Sequence[PlannedNode], rows: Sequence[int]) -> "Nodes":
        """These rows of the fleet, along the first axis."""
        figures = np.zeros((4, len(rows)))
        for column, row in enumerate(rows):
            keys, flies = fleet[row].keys, fleet[row].flies
            climb_mps = keys.max_climb_mps if keys.altitude_range_m else 0
            low, high = keys.altitude_range_m or (keys.altitude_m, keys.altitude_m)
            figures[:, column] = (
                flies,
                low,
                high,
                max(keys.max_speed_mps, climb_mps) if flies else 0,
            )
        flying, lowest, highest, speed = figures.reshape(4, *_along(JAMMERS, len(rows)))
        return cls(flying > 0, lowest, highest, speed, rows=np.array(rows, int))

    @classmethod
    def listed(cls, scenario: Scenario, listed: Sequence[User | Warden], axis: int) -> "Nodes":
        """Users, wardens or eavesdroppers, along `axis`, on the scenario's slots."""
        shape, slot_s = _along(axis, len(listed)), scenario.flight.slot_s
        ground = np.array([node.position for node in listed]).reshape(-1, 1, 2)
        speed = np.zeros(len(listed))
        if any(node.track for node in listed):
            times_s = slot_s * np.arange(scenario.flight.slots, dtype=float)
            ground = np.array([node.at(times_s)[:, :2] for node in listed])
            speed = length(np.diff(ground, axis=1)).max(axis=1) / slot_s
        height = np.array([float(node.altitude_m) for node in listed]).reshape(shape)
        radius = np.array([getattr(node, "radius_m", 0.0) for node in listed]).reshape(shape)
        given = Positions(as_complex(ground).reshape(*shape[:-1], ground.shape[1]), height)
        return cls(np.zeros(shape, bool), height, height, speed.reshape(shape), radius, given=given)

    def __len__(self) -> int:
        return self.flies.size

    def at(self, planned: Positions) -> Positions:
        """These nodes' positions, in the slots for which the planned nodes' are given."""
        if self.given is None:
            return Positions(planned.ground[self._row_index], planned.height[self._row_index])
        if self.given.ground.shape[-1] == 1:
            return self.given
        return Positions(self.given.ground[..., planned.slots], self.given.height)

    def after_step(self, planned: Positions) -> Positions:
        """Their positions at the end of the step that leaves each slot."""
        if self.following is not None:
            return self.following
        now = self.at(planned)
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

        height = picked(self.given.height)
        given, following = Positions(picked(self.given.ground), height), None
        if nodes.shape[1] > 1:
            following = Positions(picked(_shifted(self.given.ground)), height)
        speed, radius = picked(self.speed_mps), picked(self.radius_m)
        return Nodes(np.zeros(shape, bool), height, height, speed, radius, None, given, following)

    def for_each_sender(self, nodes: Indices) -> "Nodes":
        """Other given receivers for each sender. `nodes` holds their indices, (senders, count)."""
        flat = self.selected(nodes.reshape(-1, 1), RECEIVERS)
        assert flat.given is not None

        def split(values: Any) -> Any:
            return values.reshape(1, *nodes.shape, 1, -1)

        height, speed, radius = split(flat.lowest_m), split(flat.speed_mps), split(flat.radius_m)
        given = Positions(split(flat.given.ground), split(flat.given.height))
        return Nodes(split(flat.flies), height, height, speed, radius, given=given)

    def tracks(self, slots: int) -> Complexes:
        """The ground positions of given nodes, (nodes, slots)."""
        assert self.given is not None
        ground = self.given.ground
        return np.broadcast_to(ground.reshape(len(self), ground.shape[-1]), (len(self), slots))

    @cached_property
    def _row_index(self) -> tuple[slice | Indices, None, None]:
        """Picks the planned rows, and adds two axes. A slice is used if it can be."""
        assert self.rows is not None
        rows = self.rows.tolist()
        if rows and rows == list(range(rows[0], rows[-1] + 1)):
            return slice(rows[0], rows[-1] + 1), None, None
        return self.rows, None, None


def _shifted(values: NDArray[Any]) -> NDArray[Any]:
    """Each slot's value replaced by that of the next slot. The last one stays."""
    return np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)


def _along(axis: int, count: int) -> tuple[int, ...]:
    """The shape of five axes that has `count` entries along one of them."""
    return tuple(count if each == axis else 1 for each in range(-5, 0))
