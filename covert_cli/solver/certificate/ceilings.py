"""The best that any place in a box can offer, from the physics' values at the box's extremes."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model import discs
from covert_cli.model.channels import PathLoss
from covert_cli.model.radio import TINY
from covert_cli.solver.certificate.regions import (
    FARTHEST,
    JAMMER,
    NEAREST,
    SOURCE,
    Regions,
    ground_m,
)

_JOINT_COST = 4  # finding a warden's worst place, in the time of one of its distances


class Offer(NamedTuple):
    """No place in a box gives a user more, or takes less from a listener, for one watt."""

    sinr: Floats  # (users, boxes)
    loads: Floats  # (listeners, boxes), as in `model.radio`


class Ceilings:
    """Takes the source's nearest point to each user and its farthest from each warden.

    For the jammer it is the other way round. The three rules of `Physics` make that safe.
    """

    def __init__(self, regions: Regions) -> None:
        self.regions, self.radio = regions, regions.radio
        radio, scenario = self.radio, regions.scenario
        self._climbs = [bool((low < high).any()) for low, high in regions.heights]
        self._spreading = PathLoss(1.0, scenario.channel.path_loss_exponent)
        overhead = radio.gain(np.zeros(1), regions.heights[1, 0].min(keepdims=True))
        unjammed, jammed = radio.allowed_w(np.append(0, overhead))
        # How much the jammer's place can matter, from 0 to 1.
        self.jammed = float(1 - unjammed / jammed) if scenario.wardens else 0.0
        self._joint = scenario.covertness.worst_case == "joint" and scenario.has_jammer
        self._joint &= self.jammed > 0 or radio.search is not None
        # The work for one box, in distances.
        self.cost = len(radio.users) + len(radio.wardens) * (1 + _JOINT_COST * self._joint)
        self.cost += len(scenario.flight.no_fly_zones)

    def of_places(self, places: Floats) -> Offer:
        """What single places offer, exactly."""
        return self.of_boxes(places, np.zeros((6, 1)))

    def of_boxes(self, middle: Floats, half: Floats) -> Offer:
        """What the boxes offer at best."""
        radio = self.radio
        x, y = radio.users.T[..., None]

        def gain(row: int, side: int, distance_m: Floats) -> Floats:
            return self._gain(distance_m, middle[row + 2], half[row + 2], row, side)

        def away(row: int, side: int) -> Floats:
            return ground_m(middle, half, row, x, y, side)

        heard: Floats | float = 0.0
        if radio.residual_w:
            far = away(JAMMER, FARTHEST)
            heard = gain(JAMMER, FARTHEST, far) * (far < self.regions.unheard_m)
        sinr = radio.user_sinr(gain(SOURCE, NEAREST, away(SOURCE, NEAREST)), heard)
        if not len(radio.wardens):
            return Offer(sinr, np.zeros((0, middle.shape[1])))
        radii, (x, y) = radio.radii[:, None], radio.wardens.T[..., None]
        signal = gain(SOURCE, FARTHEST, discs.nearest(away(SOURCE, FARTHEST), radii))
        if self._joint:
            # The built-in detectors allow a weaker signal more power at the same ratio to the
            # jamming. A user's own may not, so its jamming follows the box's strongest signal.
            loud = signal
            if radio.search:
                loud = gain(SOURCE, NEAREST, discs.nearest(away(SOURCE, NEAREST), radii))
            # Any one place in the disc limits that ratio; take the worst for the box's middle.
            worst = discs.least_ratio(middle[:3].T, middle[3:].T, radio.wardens, radio.radii)[1]
            x, y = (radio.wardens + worst).T
            there = np.maximum(gain(SOURCE, FARTHEST, away(SOURCE, FARTHEST)), TINY)
            jamming: Floats = loud / there * gain(JAMMER, NEAREST, away(JAMMER, NEAREST))
        else:
            jamming = gain(JAMMER, NEAREST, discs.farthest(away(JAMMER, NEAREST), radii))
        return Offer(sinr, radio.listeners(signal / radio.allowed_w(jamming, ceiling=True), axis=0))

    def _gain(self, ground: Floats, height: Floats, half: Floats, row: int, side: int) -> Floats:
        """Over a range of heights: the most gain on the NEAREST side, else the least."""
        if not self._climbs[row // JAMMER]:
            return self.radio.gain(ground, height)
        for_distance, for_elevation = height + side * half, height - side * half
        if self.radio.free_space:
            return self.radio.gain(ground, for_distance)
        # A built-in gain is the spreading loss times a factor that rises with the elevation.
        spreading = self._spreading.gain
        factor = self.radio.gain(ground, for_elevation) / spreading(ground, for_elevation)
        return factor * spreading(ground, for_distance)
