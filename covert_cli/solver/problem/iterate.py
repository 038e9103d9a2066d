"""The point that the search moves: a whole flight, in metres and watts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covert_cli.arrays import Floats, Points
from covert_cli.scenario.schema import Scenario

UAVS = ("source", "jammer")


@dataclass(frozen=True, eq=False)
class Iterate:
    """A flight on the slots of `scenario`, which may be coarser than the user's own.

    A user's `Constraint` reads it, so the names below keep their meaning.
    """

    scenario: Scenario
    unit_m: float  # the length that counts as 1 in the convex problem
    source: Points  # (slots, 2)
    jammer: Points  # (slots, 2)
    power_w: Floats  # (slots,)
    share: Floats  # (slots, users)
    source_altitude_m: Floats  # (slots,)
    jammer_altitude_m: Floats  # (slots,)
    rate: float = 0.0  # the true objective
    violation: float = 0.0  # the constraints' negative margins, summed
    priorities: Floats | None = None  # (users,), what a bit/s/Hz for each is worth under TDMA

    @cached_property
    def positions(self) -> dict[str, Floats]:
        """Each UAV's x, y and height: (slots, 3)."""
        return {
            uav: np.concatenate(
                [getattr(self, uav), getattr(self, f"{uav}_altitude_m")[:, None]], axis=1
            )
            for uav in UAVS
        }

    def but(self, **changes: Any) -> "Iterate":
        """`dataclasses.replace` for anything but the paths, at a tenth of its cost."""
        other = object.__new__(Iterate)
        vars(other).update(vars(self), **changes)
        return other

    def with_paths(self, paths: Mapping[str, Floats]) -> "Iterate":
        """A guess: this flight with other paths, and heights if they have three columns."""
        changes: dict[str, Any] = {"positions": dict(self.positions)}
        for uav, path in paths.items():
            if path.shape[1] == 2:
                path = np.concatenate([path, self.positions[uav][:, 2:]], axis=1)
            changes["positions"][uav] = path
            changes |= {uav: path[:, :2], f"{uav}_altitude_m": path[:, 2]}
        return self.but(**changes)
