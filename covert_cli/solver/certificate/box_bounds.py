"""Bounds on the SINRs and the covert power that hold for every point of a box."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model import discs
from covert_cli.model.equations import FARTHEST, NEAREST
from covert_cli.model.links import MIN_HEIGHT_M, ReceiverLinks
from covert_cli.model.network import eavesdropper_sinr_ratio
from covert_cli.model.nodes import RECEIVERS
from covert_cli.model.physics import overrides
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.link_bounds import Intervals, LinkBounds
from covert_cli.solver.certificate.regions import LOG_SILENCE, Boxes, Regions, ground_distance_m

_JOINT_COST = 4  # of finding a warden's worst position, in link evaluations


class BoxBounds(NamedTuple):
    """No point of a box is better than these values."""

    sinr: Floats  # (users, boxes), for one watt
    # (0 or 1, users, boxes), the second argument of `Network.rate`: the LoS odds, or the best
    # eavesdropper's SINR over the user's
    rate_argument: Floats
    cap_w: Floats  # (senders, boxes), the highest covert power
    normalised_sinr: Floats  # (wardens, boxes), of the first sender; budgets allow only one sender
    jamming_spent: Floats  # (jammers with a budget, boxes), as a part of that budget


class BoxBounder:
    """Takes each signal at its strongest for a user, and at its weakest for an adversary.

    For the jamming it is the other way round. This gives bounds because the gain, the rate and the
    DEP are monotonic, as `Physics` requires.

    Attributes:
        budgeted_jammers: The indices, among those that are on, of jammers whose budget can bind.
        jamming_effect: How much the jammers matter to the adversaries, from 0 to 1.
        cost: The work for one box, in link evaluations.
    """

    def __init__(self, regions: Regions, budgets: Budgets) -> None:
        self.regions, self.budgets, self.network = regions, budgets, regions.network
        network, scenario = self.network, regions.scenario
        self._peaks_w = network.peaks_w[network.senders :]
        self.budgeted_jammers = np.flatnonzero(regions.jammer_budgets < 1)
        silent_beyond_m = np.where(regions.unanchored, regions.silent_beyond_m, np.inf)
        self._silent_beyond_m = silent_beyond_m[regions.carriers].reshape(-1, 1, 1, 1, 1)

        self._to_users = self._signal_and_jamming(network.user_links)
        self._to_wardens = self._signal_and_jamming(network.warden_links)
        adversaries = [network.warden_links] if scenario.wardens else []
        # Under a custom rate, a lower power may have a higher secrecy rate. The bound then leaves
        # the eavesdroppers out.
        self._to_eavesdroppers, eavesdroppers = None, 0
        if network.eavesdropper_links and not overrides(network.physics, "rate"):
            self._to_eavesdroppers = self._signal_and_jamming(network.eavesdropper_links)
            adversaries.append(network.eavesdropper_links)
            eavesdroppers = len(scenario.eavesdroppers)
        self.jamming_effect = 0.0
        if network.on:
            self.jamming_effect = max(map(self._jamming_effect_on, adversaries), default=0.0)

        self._custom_detector = overrides(network.physics, "detection_error")
        joint = scenario.covertness.worst_case == "joint" and scenario.has_jammer
        self._joint = joint and (self.jamming_effect > 0 or self._custom_detector)

        per_adversary = (network.senders + len(network.on)) / 2 + (
            _JOINT_COST if self._joint else 0
        )
        self.cost = len(network.users) + len(scenario.flight.no_fly_zones)
        self.cost += int((len(network.wardens) + eavesdroppers) * max(per_adversary, 1))

    def at_points(self, group: Indices, points: Floats) -> BoxBounds:
        """Approximate values at single points. They guide the search, and never enter the bound."""
        return self.over_boxes(Boxes(group, points, np.zeros(points.shape)), approximate=True)

    def over_boxes(self, boxes: Boxes, *, approximate: bool = False) -> BoxBounds:
        """The bounds over each box."""
        powers = slice(3 * self.regions.nodes, None)
        log_low, log_high = (boxes.middle[powers] + sign * boxes.half[powers] for sign in (-1, 1))
        lowest = np.where(log_low > LOG_SILENCE + 1e-9, np.exp(log_low), 0)  # over the peak
        highest_w = self._peaks_w * np.exp(log_high)
        sinr, rate_argument = self._user_sinrs(boxes, self._peaks_w * lowest, highest_w)
        normalised_sinr = self._warden_sinrs(boxes, highest_w, approximate=approximate)
        budgeted = self.budgeted_jammers
        spent = lowest[budgeted] / self.regions.jammer_budgets[budgeted, None]
        cap_w = self.budgets.cap_w(normalised_sinr)
        return BoxBounds(sinr, rate_argument, cap_w, normalised_sinr[0], spent)

    def _signal_and_jamming(self, links: ReceiverLinks) -> tuple[LinkBounds, LinkBounds]:
        return LinkBounds(self.regions, links.signal), LinkBounds(self.regions, links.jamming)

    def _user_sinrs(
        self, boxes: Boxes, lowest_w: Floats, highest_w: Floats
    ) -> tuple[Floats, Floats]:
        """The two arguments of the users' rates, from the range of the jammers' powers."""
        network, (signal, jamming) = self.network, self._to_users
        strongest = signal.state(signal.displacements(boxes), NEAREST)
        weakest: Floats = np.empty((len(strongest), 0, 1, 1, 1, 1))  # no jammer reaches a user
        if self.regions.has_residual_jamming:
            displacements = jamming.displacements(boxes)
            weakest = jamming.state(displacements, FARTHEST)
            if self.regions.unanchored.any():
                weakest[0] *= ground_distance_m(*displacements, FARTHEST) < self._silent_beyond_m
        sinr = network.user_links.normalised_sinr(strongest, weakest, lowest_w[:, None])
        rate_argument = strongest[1:]

        if self._to_eavesdroppers and network.eavesdropper_links:
            signal, jamming = self._to_eavesdroppers
            weakest = signal.state(signal.displacements(boxes), FARTHEST)
            strongest = jamming.state(jamming.displacements(boxes), NEAREST)
            links = network.eavesdropper_links
            rate_argument = eavesdropper_sinr_ratio(
                links.normalised_sinr(weakest, strongest, highest_w[:, None]), sinr
            )
        users = len(network.users)
        return sinr.reshape(users, -1), rate_argument.reshape(-1, users, len(boxes.group))

    def _warden_sinrs(self, boxes: Boxes, jamming_w: Floats, *, approximate: bool) -> Floats:
        """Lower bounds on the normalised SINRs: (senders, wardens, boxes). A pool is one warden.

        Each uplink user gets the whole of ε, which is never less than it gets in a shared slot.
        """
        network, (signal, jamming) = self.network, self._to_wardens
        if not len(network.wardens):
            return np.zeros((network.senders, 0, len(boxes.group)))
        from_sender, from_jammers = signal.displacements(boxes), jamming.displacements(boxes)
        weakest = signal.state(from_sender, FARTHEST)
        if self._joint:
            strongest = self._joint_jammer_gain(weakest, from_sender, from_jammers)
        else:
            strongest = jamming.state(from_jammers, NEAREST)
        los, received = network.warden_links.received(weakest, strongest, jamming_w[:, None])

        gain, model = weakest[0, 0], network.receiver_model
        if approximate:
            sinr = gain / model.screening_max_signal_w(los, received)
        elif network.random_channel:
            sinr = self._limiting_warden_only(gain, los, received)
        else:
            sinr = gain / model.max_signal_w(los, received, ceiling=True)
        sinr = network.horizon.combining.gather(sinr)[:, :, 0]
        return np.broadcast_to(sinr, (*sinr.shape[:2], len(boxes.group)))

    def _limiting_warden_only(self, gain: Floats, los: Floats, jamming: Floats) -> Floats:
        """The normalised SINR of the warden that seems to limit each box's power; 0 for the others.

        Under a random channel each value needs a root search. Leaving out a warden keeps a bound.
        """
        model = self.network.receiver_model
        estimate = gain / model.screening_max_signal_w(los, jamming)
        wardens = np.broadcast_to(
            np.arange(estimate.shape[RECEIVERS])[:, None, None], estimate.shape
        )
        limiting = estimate.argmax(axis=RECEIVERS, keepdims=True) == wardens

        def chosen(values: Floats) -> Floats:
            return np.broadcast_to(values, values.shape[:-4] + limiting.shape)[..., limiting]

        model = model.selected(wardens[limiting])
        sinr = np.zeros(estimate.shape)
        sinr[limiting] = chosen(gain) / model.max_signal_w(
            chosen(los), chosen(jamming), ceiling=True
        )
        return sinr

    def _joint_jammer_gain(self, weakest: Floats, source: Intervals, jammer: Intervals) -> Floats:
        """An upper bound on the jammer's gain under `worst_case: joint`.

        That gain is the source's, times the lowest ratio of the two gains on the disc. The ratio at
        any one point bounds it, so take the point that is worst for the middle of the box.
        """
        signal, jamming = self._to_wardens
        middles = [np.moveaxis(each.middle, 0, -1).copy() for each in (source, jammer)]
        for middle in middles:
            middle[..., 2] = np.maximum(np.abs(middle[..., 2]), MIN_HEIGHT_M)
        radii_m = np.asarray(self.network.wardens.radius_m)[..., None]
        _, point = discs.min_distance_ratio(middles[0], middles[1], np.zeros(2), radii_m)
        x, y = point[..., 0, 0], point[..., 0, 1]
        shift = np.array([x, y, np.zeros_like(x)])
        source_there = Intervals(source.middle - shift, source.half)
        jammer_there = Intervals(jammer.middle - shift, jammer.half)
        signal_gain = signal.state(source_there, FARTHEST, at_centre=True)
        jamming_gain = jamming.state(jammer_there, NEAREST, at_centre=True)
        # At the same ratio to the jamming, a built-in detector allows a weaker signal more power. A
        # custom detector may not, so its jamming follows the strongest signal of the box.
        gain = signal.state(source, NEAREST) if self._custom_detector else weakest
        return gain / np.maximum(signal_gain, TINY) * jamming_gain

    def _jamming_effect_on(self, links: ReceiverLinks) -> float:
        """The largest part of these receivers' interference that jammers overhead could cause."""
        height_m = links.jamming.heights_m[0]
        overhead = links.jamming.state(np.zeros_like(height_m), height_m)
        off_and_on_w = self._peaks_w[..., None] * np.array([0, 1])
        received = links.received(overhead, overhead, off_and_on_w)
        max_signal_w = links.receiver_model.screening_max_signal_w(*received)
        return float((1 - max_signal_w[..., 0] / max_signal_w[..., 1]).max())
