"""The network: who sends to whom, with the SINRs and the covertness that result.

On the downlink the one *sender* is the source. On the uplink the senders are the users. Either way
there is one user link for each user, so code that uses a `Network` need not ask for the direction.

All transmit powers are one array `power_w`, (senders + jammers that are on, slots), in watts.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices
from covert_cli.model import equations, fading
from covert_cli.model.channels import channel_of, noise_w, residual_jamming
from covert_cli.model.equations import CENTRE, FARTHEST, NEAREST
from covert_cli.model.fleet import carriers, fleet
from covert_cli.model.guarded import guarded
from covert_cli.model.horizons import Pooled, horizon_of
from covert_cli.model.links import Links, Medium, ReceiverLinks, powered
from covert_cli.model.nodes import CASES, RECEIVERS, SENDERS, Nodes, Positions
from covert_cli.model.physics import Physics, overrides
from covert_cli.model.random_links import RandomLinks, epsilon_parts
from covert_cli.model.rates import secrecy
from covert_cli.model.receivers import CustomWarden, Decoder
from covert_cli.model.system.definition import System
from covert_cli.model.system.evaluation import SystemModel
from covert_cli.model.wardens import warden_models
from covert_cli.model.worst_case import AtSlots, BetweenSlots, Joint
from covert_cli.scenario.schema import Scenario, User, Warden

# A user's rate, from its SINR and from a second array that no sender's power changes. The first
# axis of that array is empty, or holds the LoS odds, or `eavesdropper_sinr_ratio`.
Rate = Callable[[Floats, Floats], Floats]

# The factors on a power that are tried where a lower power may give a higher rate.
POWER_BACKOFFS = np.exp(-np.linspace(0, 36, 73))

_FEW_LINKS = 16  # With at most this many links to wardens, choosing among them saves no time.
_SPARE_WARDENS = 4  # A step considers this many wardens beyond one for each sender of a slot.
_NEAREST_WARDENS = 3  # Candidates are ranked on this many wardens for each sender.
_IDLE_SHARE = 1e-6  # A step ignores a sender whose share of a slot is at most this.
_VALUES_AT_ONCE = 1_000_000  # in one array of links; it bounds the memory


@dataclass(frozen=True, eq=False)
class BindingLinks:
    """In each slot, the users that send and the wardens that come nearest to detecting them."""

    worst: AtSlots  # the worst case of these links alone
    senders: Indices  # (chosen senders, slots)
    wardens: Indices  # (chosen wardens, slots); a single row of 0 where the wardens pool

    @property
    def index(self) -> tuple[Indices, Indices, Indices]:
        """Picks these links out of an array of the shape (senders, wardens, slots)."""
        return self.senders[:, None], self.wardens, np.arange(self.senders.shape[1])


class Network:
    """One scenario's nodes and links, under one physics."""

    def __init__(self, physics: Physics) -> None:
        scenario = physics.scenario
        self.physics = physics
        self.los = fading.line_of_sight_of(scenario)
        self.random_channel = fading.has_random_channel(scenario)
        custom_gain = overrides(physics, "gain") or overrides(physics, "ground_gain")
        self.medium = Medium(
            guarded(physics, "gain"),
            guarded(physics, "ground_gain"),
            self.los.environment.los_odds if self.los else None,
            channel_of(scenario).is_isotropic and not (self.los or custom_gain),
        )
        self.rate = _rate_of(physics)
        # Whether the covert signal has no closed form, so that derivatives take it from a table.
        self.needs_root_search = self.random_channel or overrides(physics, "detection_error")
        # The indices in `scenario.jammers` of the jammers that are on.
        self.on = [number for number, jammer in enumerate(scenario.jammers) if jammer.power_w]
        self.horizon = horizon_of(scenario)
        self._link_decoders(scenario)
        self.receiver_model, self._reference_warden = warden_models(
            physics, *self._peaks_at_wardens()
        )
        self._link_wardens()
        # A user's `System` replaces the rates and the covertness of this class.
        self.system = SystemModel(physics) if isinstance(physics, System) else None

    def coarsened(self, scenario: Scenario) -> "Network":
        """The same network on another scenario's slots. The covert signal stays as it is."""
        other = copy(self)
        other._link_decoders(scenario)
        other._link_wardens()
        other.system = self.system.on(scenario) if self.system else None
        return other

    def with_wardens(self, wardens: Indices) -> "Network":
        """A lighter network for ranking candidates, with only the wardens of `binding_wardens`.

        If they are many, `warden_links` joins each sender to its own nearest wardens alone.
        """
        kept, index = np.unique(wardens, return_inverse=True)
        if wardens.ndim == 1 and len(kept) == len(self.wardens):
            return self
        other = copy(self)
        other.receiver_model = self.receiver_model.selected(kept[:, None, None])
        listed = tuple(self.scenario.wardens[number] for number in kept)
        other = other.coarsened(self.scenario.model_copy(update={"wardens": listed}))
        if wardens.ndim == 2 and len(kept) > _FEW_LINKS:
            index = index.reshape(wardens.shape)
            links = other._links_to_discs(other.wardens.for_each_sender(index))
            model = other.receiver_model.selected(index[..., None, None])
            other.warden_links = ReceiverLinks(*links, model)
        return other

    # The users

    def sinrs(self, positions: Positions, power_w: Floats) -> tuple[Floats, Floats]:
        """The two arguments of `rate`. The SINRs are (senders, receivers, cases, slots)."""
        jamming_w = self.jamming_w(power_w)
        signal, jamming = self.user_links.states(positions)
        received = self.user_links.received(signal, jamming, jamming_w)
        gain, interference_w = signal[0, 0], self.user_links.receiver_model.max_signal_w(*received)
        sent_w = power_w[: self.senders].reshape(self.senders, 1, -1, power_w.shape[-1])
        sinr = equations.user_sinr(sent_w, gain, interference_w)
        if self.eavesdropper_links is None:
            return sinr, signal[1:, 0]
        states = self.eavesdropper_links.states(positions)
        overheard = self.eavesdropper_links.normalised_sinr(*states, jamming_w)
        return sinr, eavesdropper_sinr_ratio(
            overheard, equations.normalised_sinr(gain, interference_w)
        )

    def highest_sinr(self) -> float:
        """The highest SINR that any user link can have."""
        features = 2 if self.los else 1  # the gain, and perhaps the LoS odds
        unjammed = np.zeros((features, 0, 1, 1, 1, 1))
        noise_w = self.user_links.receiver_model.max_signal_w(unjammed[1:, :0], unjammed)
        return float((self.horizon.peak_w * self.user_links.signal.highest_gains() / noise_w).max())

    @cached_property
    def power_may_harm(self) -> bool:
        """Whether a secrecy rate can fall as the power rises, as under a rate with a ceiling."""
        if self.system or not (self.eavesdropper_links and overrides(self.physics, "rate")):
            return False
        sinrs = self.highest_sinr() * POWER_BACKOFFS[:, None]
        rates = self.rate(sinrs, POWER_BACKOFFS[None, None, 1::6])
        return bool((np.diff(rates, axis=0) > 1e-9 * rates.max()).any())

    # The wardens

    @property
    def splits_epsilon(self) -> bool:
        """Whether users that share a slot must split ε between them (see `random_links`)."""
        return self.random_channel and self.senders > 1 and len(self.wardens) > 0

    def normalised_sinr(
        self, positions: Positions, power_w: Floats, share: Floats | None = None
    ) -> Floats:
        """Each warden's worst-case SINR per watt over its limit, (senders, wardens, slots).

        Wardens that pool their samples count as one. The TDMA `share`, (users, slots), matters
        only if the network `splits_epsilon`. Without it, each user has the whole of ε. A value
        that is not the highest of its sender and slot may be an upper bound.
        """
        if self.random_channel and (self.splits_epsilon or len(self.wardens) > _FEW_LINKS):
            parts: Floats = np.ones((self.senders, power_w.shape[-1]))
            if self.splits_epsilon and share is not None:
                parts = epsilon_parts(share)
            return self._random_links(positions, power_w).normalised_sinr(parts)
        blocks = []
        for _, worst in self._blocks_of_senders(power_w.shape[-1]):
            states = worst.states(positions)
            each = worst.receiver_links.normalised_sinr(*states, self.jamming_w(power_w))
            blocks.append(self.horizon.combining.gather(each).max(axis=CASES))
        return np.asarray(blocks[0] if len(blocks) == 1 else np.concatenate(blocks))

    def warden_dep(self, positions: Positions, power_w: Floats, share: Floats) -> Floats:
        """Each warden's own worst-case DEP on one slot's samples, (wardens, slots)."""
        if self.splits_epsilon:
            links = self._random_links(positions, power_w)
            return links.shared_slot_dep(power_w[: self.senders], share)
        dep = np.ones((len(self.wardens), power_w.shape[-1]))
        for senders, worst in self._blocks_of_senders(power_w.shape[-1]):
            signal, jamming = worst.states(positions)
            _, jamming = worst.receiver_links.received(signal, jamming, self.jamming_w(power_w))
            # Without random draws, a slot is no easier to detect than its strongest sender.
            signal = powered(signal[:, 0], power_w[senders, None, None])
            strongest = signal.max(axis=SENDERS, keepdims=True)
            dep = np.minimum(dep, self.receiver_model.error(strongest, jamming).min(axis=(0, 2)))
        return dep

    def binding_links(
        self, positions: Positions, power_w: Floats, share: Floats
    ) -> BindingLinks | None:
        """The links of an uplink that matter to a step, or None if all should be used."""
        if self.senders == 1 or self.senders * len(self.wardens) <= _FEW_LINKS:
            return None
        count = max(int((share > _IDLE_SHARE).sum(axis=0).max()), 1)
        senders = np.argsort(-share, axis=0, kind="stable")[:count]
        sending = self.worst.selected(senders=senders)
        if isinstance(self.horizon.combining, Pooled):
            return BindingLinks(sending, senders, np.zeros_like(senders[:1]))
        closeness = self._closeness(sending, positions, power_w)
        closeness = closeness * (np.take_along_axis(share, senders, 0) > _IDLE_SHARE)[:, None]
        ranked = np.argsort(-closeness.max(axis=0), axis=0, kind="stable")
        wardens = ranked[: count + _SPARE_WARDENS]
        return BindingLinks(sending.selected(wardens=wardens), senders, wardens)

    def binding_wardens(self, positions: Positions, power_w: Floats) -> Indices:
        """The indices of the wardens that come nearest to limiting each uplink user's power.

        They are (senders, a few), ranked by their highest SINR in any slot over that of the best
        warden there. They are (wardens,) if the links are few, or if the wardens pool.
        """
        few = self.senders == 1 or self.senders * len(self.wardens) <= _FEW_LINKS
        if few or isinstance(self.horizon.combining, Pooled):
            return np.arange(len(self.wardens))
        closeness = self._closeness(AtSlots(self.warden_links), positions, power_w).max(axis=-1)
        ranked = np.argsort(-closeness, axis=1, kind="stable")
        return ranked[:, :_NEAREST_WARDENS]

    def _closeness(self, worst: AtSlots, positions: Positions, power_w: Floats) -> Floats:
        """Each warden's SINR over the highest of any, roughly: (senders, wardens, slots)."""
        links, states = worst.receiver_links, worst.states(positions)
        each = links.normalised_sinr(*states, self.jamming_w(power_w), quick=True).max(axis=CASES)
        return np.asarray(each / np.maximum(each.max(axis=1, keepdims=True), TINY))

    def _random_links(self, positions: Positions, power_w: Floats) -> RandomLinks:
        signal, jamming = self.worst.states(positions)
        los, jamming = self.worst.receiver_links.received(signal, jamming, self.jamming_w(power_w))
        return RandomLinks(self.receiver_model, signal[0, 0], los, jamming, power_w.shape[-1])

    def _blocks_of_senders(self, slots: int) -> Iterator[tuple[slice, AtSlots]]:
        """The senders in blocks that bound the memory, each with the worst case of its links."""
        values = max(len(self.wardens), 1) * self.worst.parts * slots
        size = max(_VALUES_AT_ONCE // values, len(self.on), 1)
        if size >= self.senders:
            yield slice(self.senders), self.worst
            return
        for first in range(0, self.senders, size):
            block = slice(first, min(first + size, self.senders))
            yield block, self.worst.selected(senders=np.arange(self.senders)[block, None])

    # The jammers

    def jamming_w(self, power_w: Floats) -> Floats:
        """The jammers' rows of `power_w`, as (jammers, cases, slots). It may lack the cases."""
        return power_w[self.senders :, None] if power_w.ndim == 2 else power_w[self.senders :]

    @cached_property
    def jamming_hides(self) -> bool:
        """Whether more jamming lets more signal past a warden."""
        if not (self.on and self.scenario.wardens):
            return False
        no_los, jamming_w = np.empty((0, 1)), np.array([[[0.0, 1e50]]])
        unjammed_w, jammed_w = self._reference_warden.approximate_max_signal_w(no_los, jamming_w)
        return bool(jammed_w > unjammed_w)

    def adversary_tracks(self) -> Complexes:
        """The ground positions of the wardens and then the eavesdroppers, (adversaries, slots)."""
        groups = [links for links in (self.worst.receiver_links, self.eavesdropper_links) if links]
        slots = self.scenario.flight.slots
        return np.concatenate([links.signal.receivers.tracks(slots) for links in groups])

    def signal_origin(self, source: Complexes) -> Complexes:
        """Where the signal comes from, for the source's ground positions (..., slots).

        That is the source itself on the downlink, and the users' centroid on the uplink.
        """
        if self.scenario.channel.direction == "downlink":
            return source
        centroid = self.users.tracks(source.shape[-1]).mean(axis=0)
        return np.broadcast_to(centroid, source.shape).copy()

    def influential_nodes(self) -> set[int]:
        """The rows of the planned nodes whose positions change a rate."""
        if self.system:
            return set(range(len(fleet(self.scenario))))
        groups = [self.user_links.signal, self.user_links.jamming]
        if self.jamming_hides:
            groups.append(self.warden_links.jamming)
        if self.eavesdropper_links:
            groups.append(self.eavesdropper_links.jamming)
        return {row for links in groups for rows, _ in links.ends for row in rows}

    # Building the links

    def _link_decoders(self, scenario: Scenario) -> None:
        """Lays out the nodes, and the links to the users and the eavesdroppers."""
        self.scenario = scenario
        planned_nodes = fleet(scenario)
        uplink = scenario.channel.direction == "uplink"
        source = Nodes.planned(planned_nodes, [0])
        self.users = Nodes.listed(scenario, scenario.users, SENDERS if uplink else RECEIVERS)
        self.wardens = Nodes.listed(scenario, scenario.wardens, RECEIVERS)
        self._senders, receivers = (self.users, source) if uplink else (source, self.users)
        self._jammers = Nodes.planned(planned_nodes, [carriers(scenario)[n] for n in self.on])
        self.senders = len(self._senders)
        jamming_w = [scenario.jammers[number].power_w for number in self.on]
        self.peaks_w: Floats = np.array([self.horizon.peak_w] * self.senders + jamming_w)[:, None]

        residual = residual_jamming(scenario)
        interferers = self._jammers if residual else Nodes.planned(planned_nodes, [])
        noises_w = _noises_w(scenario, [None] if uplink else scenario.users)
        self.user_links = ReceiverLinks(
            Links(self.medium, self._senders, receivers, CENTRE),
            Links(self.medium, interferers, receivers, CENTRE),
            Decoder(noises_w, residual, self.los.mean if self.los else None),
        )
        self.eavesdropper_links: ReceiverLinks | None = None
        if scenario.eavesdroppers:
            eavesdroppers = Nodes.listed(scenario, scenario.eavesdroppers, RECEIVERS)
            decoder = Decoder(_noises_w(scenario, scenario.eavesdroppers), 1.0)
            self.eavesdropper_links = ReceiverLinks(*self._links_to_discs(eavesdroppers), decoder)

    def _link_wardens(self) -> None:
        """Lays out the links to the wardens, and chooses their worst case."""
        scenario, reference = self.scenario, self._reference_warden
        self.warden_links = ReceiverLinks(*self._links_to_discs(self.wardens), self.receiver_model)
        self.worst = AtSlots(self.warden_links)
        custom = isinstance(reference, CustomWarden)
        is_joint = scenario.covertness.worst_case == "joint"
        if scenario.wardens and scenario.covertness.between_slots:
            self.worst = BetweenSlots.of(
                self.warden_links,
                scenario.flight.slot_s,
                random_channel=self.random_channel,
                depends_on_sinr=not custom,
            )
        elif is_joint and scenario.wardens and self.on and reference.is_scale_safe():
            self.worst = Joint(self.warden_links, scenario.channel.path_loss_exponent)

    def _links_to_discs(self, receivers: Nodes) -> tuple[Links, Links]:
        """The signal's links and the jamming's links, each to its worst point of the discs."""
        signal = Links(self.medium, self._senders, receivers, NEAREST)
        return signal, Links(self.medium, self._jammers, receivers, FARTHEST)

    def _peaks_at_wardens(self) -> tuple[float, float]:
        """The highest signal and jamming that a warden can receive, if a table needs them."""
        if not (self.needs_root_search and self.scenario.wardens):
            return 0.0, 0.0
        signal, jamming = self._links_to_discs(self.wardens)
        signal_w = self.horizon.peak_w * signal.highest_gains()
        jamming_w = self.peaks_w[self.senders :, None, None, None] * jamming.highest_gains()
        return float(signal_w.max()), float(jamming_w.sum(axis=0).max())


def eavesdropper_sinr_ratio(eavesdroppers: Floats, users: Floats) -> Floats:
    """The best eavesdropper's SINR over each user's, from their SINRs per watt.

    Both are (senders, receivers, cases, slots). The result has one more axis in front.
    """
    best = eavesdroppers.max(axis=RECEIVERS, keepdims=True)
    return np.asarray(best / np.maximum(users, TINY))[None]


def _rate_of(physics: Physics) -> Rate:
    """The secrecy rate, the ergodic rate or the plain rate, as the scenario asks."""
    rate = guarded(physics, "rate")
    if physics.scenario.eavesdroppers:
        return secrecy(rate)
    if fading.has_random_channel(physics.scenario):
        return fading.ergodic(rate, physics.scenario)
    return lambda sinr, _: rate(sinr)


def _noises_w(scenario: Scenario, receivers: Sequence[User | Warden | None]) -> Floats:
    """Each receiver's noise power, (receivers, 1, 1). None stands for the source."""
    noises_dbm = [receiver.noise_dbm if receiver else None for receiver in receivers]
    return np.array([noise_w(scenario, noise_dbm) for noise_dbm in noises_dbm])[:, None, None]
