"""How links' states change with the places of their ends."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.links import LEAST_HEIGHT_M
from covert_cli.model.worst_case import Leg
from covert_cli.solver.slopes.differences import Stencil

_FLOOR = 0.05  # of the height: the least ground distance that divides, since 0 is a kink
# A gain that still rises with the elevation at 90°, as among high-rises, has a sharp peak overhead,
# and steps swing across it. Within this part of the height, the parabola that tops out at the peak
# stands in for it, if that is this many times as curved. A wider range holds on to a UAV too long.
_PEAK_RANGE, _PEAKED = 0.3, 2.0


class Bends(NamedTuple):
    """Second derivatives: along the span, across it, and with the height if that is free."""

    along: Floats
    across: Floats
    twist: Floats | None = None
    lift: Floats | None = None


class Link:
    """A leg's states, and the derivatives of their logarithms in its span, in units."""

    def __init__(self, leg: Leg, unit_m: float, stencil: Stencil, *, climbs: bool) -> None:
        self.leg, self.unit_m, self.stencil = leg, unit_m, stencil
        self.height_m, self.distance_m = leg.span.height_m, np.abs(leg.span.offset)
        self.outward = leg.span.offset * (1 / np.maximum(self.distance_m, TINY))
        beyond = self.distance_m + leg.further_m
        self._outside = beyond >= 0  # over a disc, its nearest point moves with the sender
        self._ground = np.maximum(beyond, 0)
        self._width = stencil.width * (self._ground + self.height_m)
        grounds = np.abs(self._ground + stencil.sides.reshape(-1, 1, 1, 1, 1, 1) * self._width)
        states = np.maximum(leg.links.state(grounds, self.height_m), TINY).swapaxes(0, 1)
        self.state, self._logs = states[0], np.log(states)
        self._per_width = self._outside * (unit_m / self._width)
        self.slope = stencil.first(self._logs) * self._per_width  # as the ground distance grows
        self.rise: Floats | None = None  # as the sender climbs
        if climbs:
            rise = leg.span.rise
            self._per_lift = np.sign(rise) * (np.abs(rise) > LEAST_HEIGHT_M) * unit_m
            self._per_lift /= stencil.width * self.height_m
            grounds = grounds if stencil.curved else grounds[:1]
            self._lifted = [self._logs[: len(grounds)]]
            for side in stencil.sides[1:]:
                states = leg.links.state(grounds, self.height_m * (1 + side * stencil.width))
                self._lifted.append(np.log(np.maximum(states, TINY)).swapaxes(0, 1))
            self._rises = stencil.first(self._lifted) * self._per_lift
            self.rise = self._rises[0]

    def bends(self) -> Bends:
        """It takes a stencil that is curved."""
        stencil, distance, pull = self.stencil, self.distance_m, self.slope * self.unit_m
        along = stencil.second(self._logs) * self._per_width**2
        floor = _FLOOR * self.height_m
        across = pull / np.maximum(distance, floor)
        near = floor if self.leg.links.medium.free_space else _PEAK_RANGE * self.height_m
        if (overhead := self._ground < near).any():
            to_centre = self.leg.further_m == 0
            across = np.where(self._ground < floor, np.minimum(across, along * to_centre), across)
            if not self.leg.links.medium.free_space:  # which is smooth overhead
                parabola = pull / np.maximum(distance, self._width)
                peaked = overhead & to_centre & (parabola < _PEAKED * np.minimum(along, 0))
                along, across = (np.where(peaked, parabola, each) for each in (along, across))
        if self.rise is None:
            return Bends(along, across)
        lift = stencil.second([logs[0] for logs in self._lifted]) * self._per_lift**2
        return Bends(along, across, stencil.first(self._rises) * self._per_width, lift)
