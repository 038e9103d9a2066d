"""The best that any place in a box can offer, from the physics' values at the box's extremes."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model import discs
from covert_cli.model.links import FARTHEST, LEAST_HEIGHT_M, NEAREST, Hearing
from covert_cli.model.physics import overrides
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.extremes import Extremes, Spans
from covert_cli.solver.certificate.regions import SILENT, Boxes, Regions, ground_m

_JOINT_COST = 4  # finding a warden's worst place, in the time of one of its distances


class Offer(NamedTuple):
    """No place in a box gives a user more, or takes less from a listener or a jammer's budget."""

    sinr: Floats  # (users, boxes), for one watt
    sight: Floats  # (0 or 1, users, boxes): the rest of the state of those links
    cap_w: Floats  # (senders, boxes)
    loads: Floats  # (listeners, boxes), of the first sender: budgets go with only one
    jamming: Floats  # (jammers with a budget, boxes): the part of it that is spent


class Ceilings:
    """Takes each signal at its strongest for a user and its weakest for a warden.

    For the jamming it is the other way round. The three rules of `Physics` make that safe.
    """

    def __init__(self, regions: Regions, budgets: Budgets) -> None:
        self.regions, self.budgets, self.network = regions, budgets, regions.network
        network, scenario = self.network, regions.scenario
        self._served, self._watched = (
            (Extremes(regions, hearing.signal), Extremes(regions, hearing.jamming))
            for hearing in (network.served, network.watched)
        )
        self._peaks_w = network.peaks_w[network.senders :]
        self.budgeted = np.flatnonzero(regions.budgets < 1)
        self._unheard_m = np.where(regions.roams, regions.unheard_m, np.inf)[regions.carriers]
        self.jammed = self._jammed(network.watched) if scenario.wardens and network.on else 0.0
        self._own = overrides(network.physics, "detection_error")
        self._joint = scenario.covertness.worst_case == "joint" and scenario.has_jammer
        self._joint &= self.jammed > 0 or self._own
        # The work for one box, in distances.
        links = (network.senders + len(network.on)) / 2 + _JOINT_COST * self._joint
        self.cost = len(network.users) + int(len(network.wardens) * max(links, 1))
        self.cost += len(scenario.flight.no_fly_zones)

    def of_places(self, group: Indices, places: Floats) -> Offer:
        """About what single places offer. It steers the search, and never enters the bound."""
        return self.of_boxes(Boxes.at(group, places), proven=False)

    def of_boxes(self, boxes: Boxes, *, proven: bool = True) -> Offer:
        """What the boxes offer at best."""
        levels, half = (each[3 * self.regions.nodes :] for each in boxes[1:])
        least = np.where(levels - half > SILENT + 1e-9, np.exp(levels - half), 0)
        sinr, sight = self._reception(boxes, self._peaks_w * least)
        loads = self._loads(boxes, self._peaks_w * np.exp(levels + half), proven=proven)
        spent = least[self.budgeted] / self.regions.budgets[self.budgeted, None]
        return Offer(sinr, sight, self.budgets.cap_w(loads), loads[0], spent)

    def _reception(self, boxes: Boxes, jamming_w: Floats) -> tuple[Floats, Floats]:
        (signal, jamming), users = self._served, len(self.network.users)
        strongest = signal.state(signal.spans(boxes), NEAREST)
        weakest: Floats = np.empty((len(strongest), 0, 1, 1, 1, 1))
        if self.regions.users_hear:
            weakest = jamming.state(spans := jamming.spans(boxes), FARTHEST)
            if self.regions.roams.any():
                weakest[0] *= ground_m(*spans, FARTHEST) < self._unheard_m.reshape(-1, 1, 1, 1, 1)
        sinr = self.network.served.loads(strongest, weakest, jamming_w[:, None])
        return sinr.reshape(users, -1), strongest[1:].reshape(-1, users, len(boxes.group))

    def _loads(self, boxes: Boxes, jamming_w: Floats, *, proven: bool) -> Floats:
        """(senders, listeners, boxes)."""
        (signal, jamming), network = self._watched, self.network
        if not len(network.wardens):
            return np.zeros((network.senders, 0, len(boxes.group)))
        spans = signal.spans(boxes), jamming.spans(boxes)
        weakest = signal.state(spans[0], FARTHEST)
        if self._joint:
            strongest = self._joint_gain(weakest, *spans)
        else:
            strongest = jamming.state(spans[1], NEAREST)
        heard, ear = network.watched.heard(weakest, strongest, jamming_w[:, None]), network.ear
        allowed_w = ear.allowed_w(*heard, ceiling=True) if proven else ear.quick_allowed_w(*heard)
        loads = network.horizon.listeners.gather(weakest[0, 0] / allowed_w)[:, :, 0]
        return np.broadcast_to(loads, (*loads.shape[:2], len(boxes.group)))

    def _joint_gain(self, weakest: Floats, source: Spans, jammer: Spans) -> Floats:
        """The most that the one jammer's gain can be under `worst_case: joint`."""
        signal, jamming = self._watched
        # The built-in detectors allow a weaker signal more power at the same ratio to the
        # jamming. A user's own may not, so its jamming follows the box's strongest signal.
        loud = signal.state(source, NEAREST) if self._own else weakest
        # Any one place in the disc limits that ratio; take the worst for the box's middle.
        ends = [np.moveaxis(each.middle, 0, -1).copy() for each in (source, jammer)]
        for end in ends:
            end[..., 2] = np.maximum(np.abs(end[..., 2]), LEAST_HEIGHT_M)
        radii = np.asarray(self.network.wardens.radius_m)[..., None]
        worst = discs.least_ratio(ends[0], ends[1], np.zeros(2), radii)[1][..., 0, :]
        shift = np.array([worst[..., 0], worst[..., 1], 0 * worst[..., 0]])
        there = signal.state(Spans(source.middle - shift, source.half), FARTHEST, charged=False)
        jammed = jamming.state(Spans(jammer.middle - shift, jammer.half), NEAREST, charged=False)
        return loud / np.maximum(there, TINY) * jammed

    def _jammed(self, watched: Hearing) -> float:
        """How much the jammers' places can matter, from 0 to 1."""
        height = watched.jamming.heights_m[0]
        overhead = watched.jamming.state(0 * height, height)
        heard = watched.heard(overhead, overhead, self._peaks_w[..., None] * np.arange(2))
        allowed_w = watched.ear.quick_allowed_w(*heard)
        return float((1 - allowed_w[..., 0] / allowed_w[..., 1]).max())
