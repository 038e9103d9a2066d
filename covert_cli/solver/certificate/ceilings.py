"""The best that any place in a box can offer, from the physics' values at the box's extremes."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model import discs
from covert_cli.model.links import FARTHEST, LEAST_HEIGHT_M, NEAREST, ReceiverLinks
from covert_cli.model.network import leaks
from covert_cli.model.nodes import RECEIVERS
from covert_cli.model.physics import overrides
from covert_cli.model.receivers import WardenGroups
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.extremes import Extremes, Spans
from covert_cli.solver.certificate.regions import SILENT, Boxes, Regions, ground_m

_JOINT_COST = 4  # finding a warden's worst place, in the time of one of its distances


class Offer(NamedTuple):
    """No place in a box gives a user more, or takes less from a listener or a jammer's budget."""

    sinr: Floats  # (users, boxes), for one watt
    rest: Floats  # (0 or 1, users, boxes), of those links' state: the odds of sight, or the leak
    cap_w: Floats  # (senders, boxes)
    normalised_sinr: Floats  # (listeners, boxes), of the first sender: budgets go with only one
    jamming: Floats  # (jammers with a budget, boxes): the part of it that is spent


class Ceilings:
    """Takes each signal at its strongest for a user and its weakest for whoever else listens.

    For the jamming it is the other way round. The three rules of `Physics` make that safe.
    """

    def __init__(self, regions: Regions, budgets: Budgets) -> None:
        self.regions, self.budgets, self.network = regions, budgets, regions.network
        network, scenario = self.network, regions.scenario
        self._served, self._watched = (
            self._both(network.user_links),
            self._both(network.warden_links),
        )
        # Under a user's own rate, less power may be more secret. So that drops the eavesdroppers.
        eavesdropper_links = (
            None if overrides(network.physics, "rate") else network.eavesdropper_links
        )
        self._tapped = (
            (eavesdropper_links, *self._both(eavesdropper_links)) if eavesdropper_links else None
        )
        self._peaks_w = network.peaks_w[network.senders :]
        self.budgeted = np.flatnonzero(regions.budgets < 1)
        self._unheard_m = np.where(regions.roams, regions.unheard_m, np.inf)[regions.carriers]
        hearings = filter(
            None, (network.warden_links if scenario.wardens else None, eavesdropper_links)
        )
        self.jammed = max((self._jammed(each) for each in hearings if network.on), default=0.0)
        self._own = overrides(network.physics, "detection_error")
        self._joint = scenario.covertness.worst_case == "joint" and scenario.has_jammer
        self._joint &= self.jammed > 0 or self._own
        # The work for one box, in distances.
        links = (network.senders + len(network.on)) / 2 + _JOINT_COST * self._joint
        listeners = len(network.wardens) + len(scenario.eavesdroppers) * bool(eavesdropper_links)
        self.cost = len(network.users) + int(listeners * max(links, 1))
        self.cost += len(scenario.flight.no_fly_zones)

    def of_places(self, group: Indices, positions: Floats) -> Offer:
        """About what single places offer. It steers the search, and never enters the bound."""
        return self.of_boxes(Boxes.at(group, positions), proven=False)

    def of_boxes(self, boxes: Boxes, *, proven: bool = True) -> Offer:
        """What the boxes offer at best."""
        levels, half = (each[3 * self.regions.nodes :] for each in boxes[1:])
        least = np.where(levels - half > SILENT + 1e-9, np.exp(levels - half), 0)
        most_w = self._peaks_w * np.exp(levels + half)
        sinr, rest = self._reception(boxes, self._peaks_w * least, most_w)
        normalised_sinr = self._loads(boxes, most_w, proven=proven)
        spent = least[self.budgeted] / self.regions.budgets[self.budgeted, None]
        return Offer(sinr, rest, self.budgets.cap_w(normalised_sinr), normalised_sinr[0], spent)

    def _both(self, receiver_links: ReceiverLinks) -> tuple[Extremes, Extremes]:
        return Extremes(self.regions, receiver_links.signal), Extremes(
            self.regions, receiver_links.jamming
        )

    def _reception(self, boxes: Boxes, least_w: Floats, most_w: Floats) -> tuple[Floats, Floats]:
        """The users' SINRs and the rest of their state, from the jammers' powers."""
        (signal, jamming), users = self._served, len(self.network.users)
        strongest = signal.state(signal.spans(boxes), NEAREST)
        weakest: Floats = np.empty((len(strongest), 0, 1, 1, 1, 1))
        if self.regions.users_hear:
            weakest = jamming.state(spans := jamming.spans(boxes), FARTHEST)
            if self.regions.roams.any():
                weakest[0] *= ground_m(*spans, FARTHEST) < self._unheard_m.reshape(-1, 1, 1, 1, 1)
        sinr, rest = (
            self.network.user_links.normalised_sinr(strongest, weakest, least_w[:, None]),
            strongest[1:],
        )
        if self._tapped:
            eavesdropper_links, signal, jamming = self._tapped
            weakest = signal.state(signal.spans(boxes), FARTHEST)
            strongest = jamming.state(jamming.spans(boxes), NEAREST)
            rest = leaks(
                eavesdropper_links.normalised_sinr(weakest, strongest, most_w[:, None]), sinr
            )
        return sinr.reshape(users, -1), rest.reshape(-1, users, len(boxes.group))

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
        heard, receiver_model = (
            network.warden_links.received(weakest, strongest, jamming_w[:, None]),
            network.receiver_model,
        )
        if not proven:
            normalised_sinr = weakest[0, 0] / receiver_model.screening_max_signal_w(*heard)
        elif network.random_channel:
            normalised_sinr = self._keenest(weakest[0, 0], *heard)
        else:
            normalised_sinr = weakest[0, 0] / receiver_model.max_signal_w(*heard, ceiling=True)
        normalised_sinr = network.horizon.combining.gather(normalised_sinr)[:, :, 0]
        return np.broadcast_to(normalised_sinr, (*normalised_sinr.shape[:2], len(boxes.group)))

    def _keenest(self, gain: Floats, los: Floats, jamming: Floats) -> Floats:
        """The load of the warden that seems to set each box's power, and 0 for the others.

        Under chance a proven load is a search for a root. Leaving a warden out is always safe.
        """
        receiver_model = self.network.receiver_model
        guessed = gain / receiver_model.screening_max_signal_w(los, jamming)
        wardens = np.arange(guessed.shape[RECEIVERS])
        keenest = guessed.argmax(axis=RECEIVERS, keepdims=True) == wardens[:, None, None]
        normalised_sinr = np.zeros(guessed.shape)
        for members, each in (
            receiver_model.groups
            if isinstance(receiver_model, WardenGroups)
            else [(wardens, receiver_model)]
        ):
            chosen = keenest & np.isin(wardens, members)[:, None, None]
            link, *heard = (
                np.broadcast_to(part, part.shape[:-4] + chosen.shape)[..., chosen]
                for part in (gain, los, jamming)
            )
            normalised_sinr[chosen] = link / each.max_signal_w(*heard, ceiling=True)
        return normalised_sinr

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
        worst = discs.min_distance_ratio(ends[0], ends[1], np.zeros(2), radii)[1][..., 0, :]
        shift = np.array([worst[..., 0], worst[..., 1], 0 * worst[..., 0]])
        there = signal.state(Spans(source.middle - shift, source.half), FARTHEST, charged=False)
        jammed = jamming.state(Spans(jammer.middle - shift, jammer.half), NEAREST, charged=False)
        return loud / np.maximum(there, TINY) * jammed

    def _jammed(self, receiver_links: ReceiverLinks) -> float:
        """How much the jammers' places can matter to these listeners, from 0 to 1."""
        height = receiver_links.jamming.heights_m[0]
        overhead = receiver_links.jamming.state(0 * height, height)
        heard = receiver_links.received(overhead, overhead, self._peaks_w[..., None] * np.arange(2))
        max_signal_w = receiver_links.receiver_model.screening_max_signal_w(*heard)
        return float((1 - max_signal_w[..., 0] / max_signal_w[..., 1]).max())
