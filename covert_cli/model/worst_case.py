"""The worst case of a warden: where in its disc, and when in a step, it detects best.

There is one class for each worst case. Its `states` are link states that no position or instant can
make worse, and the exact evaluation uses them. Those states have kinks, so for derivatives it also
gives a few smooth *cases*, whose maximum is the worst case.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices, as_complex, as_points, direction
from covert_cli.model import discs
from covert_cli.model.equations import NEAREST, worst_case_distance_m
from covert_cli.model.links import MIN_HEIGHT_M, Displacement, Links, ReceiverLinks
from covert_cli.model.nodes import CASES, Positions

# Under `between_slots`, a part of a step is at most this long, measured in link heights. The bound
# then costs about 1% of the power, and halving that cost would double the work.
_PART_LENGTH, _MAX_PARTS = 0.025, 16
# Under `joint`, the points of the rim at these angles from the worst point represent the rest of
# the disc. With fewer, a step promises too much. Each adds a constraint to the step.
_RIM_ROTATIONS = np.exp(1j * np.radians([-110, -40, 40, 110]))[:, None]


class Leg(NamedTuple):
    """One factor of the signal's or the jamming's state: some links, in each case."""

    links: Links
    displacement: Displacement
    disc_offset_m: Floats | float  # what the chosen point of the disc adds to the ground distance
    in_jamming: int  # the exponent of this factor in the jamming's state
    time: Floats | None = None  # the instant in the step, from 0 to 1


class Cases(NamedTuple):
    """The smooth cases of a worst case."""

    legs: list[Leg]  # The signal's own links come first.
    normalised_sinr: Floats | None = None  # the exact values, if the legs give only approximations


Gather = Callable[[Floats], Floats]  # `Separate.gather` or `Pooled.gather` of `horizons`


@dataclass(frozen=True, eq=False)
class AtSlots:
    """The paper's worst case: nearest to the sender and farthest from each jammer, in each slot."""

    receiver_links: ReceiverLinks
    parts: int = field(default=1, kw_only=True)  # into which each step is cut

    def selected(self, senders: Indices | None = None, wardens: Indices | None = None) -> Self:
        """The same worst case for some uplink users and some wardens. See `Nodes.selected`."""
        return replace(self, receiver_links=self.receiver_links.selected(senders, wardens))

    def states(self, planned: Positions) -> tuple[Floats, Floats]:
        """The worst states of the signal's links and of the jamming's links."""
        return self.receiver_links.states(planned)

    def cases(self, planned: Positions, jamming_w: Floats, gather: Gather = np.asarray) -> Cases:
        """The smooth cases at these positions and jamming powers."""
        signal, jamming = self.receiver_links.signal, self.receiver_links.jamming
        legs = [Leg(signal, signal.displacement(planned), signal.disc_offset_m, in_jamming=0)]
        if len(jamming.senders):
            legs.append(
                Leg(jamming, jamming.displacement(planned), jamming.disc_offset_m, in_jamming=1)
            )
        return Cases(legs)


@dataclass(frozen=True, eq=False)
class Joint(AtSlots):
    """`worst_case: joint`: a warden cannot stand in two places. There is one jammer.

    The signal keeps its highest gain. The jammer's gain is that gain times the lowest ratio of the
    two gains at any one point of the disc.
    """

    exponent: float  # of the path loss

    def states(self, planned: Positions) -> tuple[Floats, Floats]:
        signal, jamming = super().states(planned)
        gain_ratio = self._worst_point(planned)[0] ** (self.exponent / 2)
        return signal, np.maximum(jamming, signal * gain_ratio)

    def cases(self, planned: Positions, jamming_w: Floats, gather: Gather = np.asarray) -> Cases:
        """The worst point and four points of the rim, each held fixed."""
        signal, jamming = super().cases(planned, jamming_w).legs
        worst = self._worst_point(planned)[1]
        outward = as_complex(direction(as_points(worst)))
        rim = signal.links.receivers.radius_m * outward * _RIM_ROTATIONS
        points = np.concatenate([worst, rim], axis=CASES)

        def at_points(leg: Leg, exponent: int) -> Leg:
            displacement = Displacement(leg.displacement.offset - points, leg.displacement.rise)
            return Leg(leg.links, displacement, 0.0, in_jamming=exponent)

        return Cases([signal._replace(in_jamming=1), at_points(signal, -1), at_points(jamming, 1)])

    def _worst_point(self, planned: Positions) -> tuple[Floats, Complexes]:
        """The minimum ratio of the two squared distances, and its point from the disc's centre."""

        def from_centre(links: Links) -> Floats:
            displacement = links.displacement(planned)
            axes = displacement.offset.real, displacement.offset.imag, displacement.height_m
            return np.stack(np.broadcast_arrays(*axes), axis=-1)

        signal, jamming = self.receiver_links.signal, self.receiver_links.jamming
        radii = np.asarray(signal.receivers.radius_m)[..., None]
        ratio, point = discs.min_distance_ratio(
            from_centre(signal), from_centre(jamming), np.zeros(2), radii
        )
        return ratio[..., 0], as_complex(point[..., 0, :])


@dataclass(frozen=True, eq=False)
class BetweenSlots(AtSlots):
    """`between_slots`: at every instant of the step that leaves a slot.

    Every node moves straight and holds its power. The step is cut into parts, which lie along the
    axis of cases. Each part has the signal's best state and the jamming's worst state of any of its
    instants, so this is a bound and not a sample.
    """

    random_channel: bool
    depends_on_sinr: bool  # whether the DEP is known to be a function of the SINR alone

    @classmethod
    def of(
        cls,
        receiver_links: ReceiverLinks,
        slot_s: float,
        *,
        random_channel: bool,
        depends_on_sinr: bool,
    ) -> "BetweenSlots":
        """With parts that are short beside the links' heights. Their number is a power of two."""
        heights_per_s = max(
            ((each.senders.speed_mps + each.receivers.speed_mps) / each.heights_m[0]).max(initial=0)
            for each in (receiver_links.signal, receiver_links.jamming)
        )
        wanted = min(max(heights_per_s * slot_s / _PART_LENGTH, 2), _MAX_PARTS)
        parts = 2 ** math.ceil(math.log2(wanted))
        return cls(receiver_links, random_channel, depends_on_sinr, parts=parts)

    def states(self, planned: Positions) -> tuple[Floats, Floats]:
        signal = self._over_parts(self.receiver_links.signal, planned)[0]
        jamming = self._over_parts(self.receiver_links.jamming, planned)[0]
        return self._envelope(signal, jamming) if self.random_channel else (signal, jamming)

    def cases(self, planned: Positions, jamming_w: Floats, gather: Gather = np.asarray) -> Cases:
        """The first part, the last part, and the worst of the others."""
        links = self.receiver_links
        signal, signal_times = self._over_parts(links.signal, planned)
        jamming, jamming_times = self._over_parts(links.jamming, planned)
        sinr = links.normalised_sinr(signal, jamming, jamming_w, quick=self.random_channel)
        if self.random_channel:  # The worst part represents the envelope.
            exact = links.normalised_sinr(*self._envelope(signal, jamming), jamming_w)
            sinr = sinr * (exact / np.maximum(sinr.max(axis=CASES, keepdims=True), TINY))

        gathered = gather(sinr)
        parts = [np.full(gathered[:, :, 0].shape, part) for part in (0, self.parts - 1)]
        if self.parts > 2:
            parts.append(1 + gathered[:, :, 1:-1].argmax(axis=CASES))
        chosen = np.stack(parts, axis=CASES)
        legs = []
        at_slots = super().cases(planned, jamming_w).legs
        for leg, times in zip(at_slots, (signal_times, jamming_times), strict=False):
            time = np.take_along_axis(times, chosen[None], axis=CASES)
            step, climb = leg.links.change_in_step(planned)
            displacement = Displacement(
                leg.displacement.offset + time * step, leg.displacement.rise + time * climb
            )
            legs.append(leg._replace(displacement=displacement, time=time))
        return Cases(legs, np.take_along_axis(sinr, chosen, axis=CASES))

    def _envelope(self, signal: Floats, jamming: Floats) -> tuple[Floats, Floats]:
        """One state for the whole step that is worse than each part's, whatever is drawn.

        The warden knows the draws, so it can choose its instant after them. The mean DEP of each
        part alone would overstate the DEP. The envelope has the highest signal gain and LoS odds
        of any part, and the lowest of each jammer. Where the DEP depends on the SINR alone, a
        jammer's gain need only be as low as its lowest ratio to the signal's gain requires.
        """
        strongest = signal.max(axis=CASES, keepdims=True)
        weakest = jamming.min(axis=CASES, keepdims=True)
        source_sends = self.receiver_links.signal.senders.given is None
        if self.depends_on_sinr and source_sends:
            lowest_ratio = (jamming[0] / np.maximum(signal[0], TINY)).min(axis=CASES, keepdims=True)
            weakest[0] = np.maximum(weakest[0], strongest[0] * lowest_ratio)
        return strongest, weakest

    def _over_parts(self, links: Links, planned: Positions) -> tuple[Floats, Floats]:
        """The links' worst state in each part, and the instant of its ground distance."""
        marks = np.linspace(0, 1, self.parts + 1)[:, None]
        first, last = marks[:-1], marks[1:]
        offset, rise = links.displacement(planned)
        offset = offset + np.zeros(planned.ground.shape[-1])
        step, climb = links.change_in_step(planned)

        # The lowest and the highest height of the link in each part.
        rises = rise + marks * climb
        before, after = rises[..., :-1, :], rises[..., 1:, :]
        low = np.where(before * after > 0, np.minimum(np.abs(before), np.abs(after)), 0)
        high = np.maximum(np.abs(before), np.abs(after))
        low, high = np.maximum(low, MIN_HEIGHT_M), np.maximum(high, MIN_HEIGHT_M)

        if links.edge == NEAREST:
            closest = -(offset * step.conj()).real / np.maximum(np.abs(step) ** 2, TINY)
            time, height_m, other_height_m = np.clip(closest, first, last), low, high
        else:  # The distance is convex in time, so it is highest at one end of a part.
            distance_m = np.abs(offset + marks * step)
            time = np.where(distance_m[..., 1:, :] > distance_m[..., :-1, :], last, first)
            height_m, other_height_m = high, low
        centre_m = np.abs(offset + time * step)
        ground_m = worst_case_distance_m(centre_m, links.receivers.radius_m, links.edge)
        if not links.medium.is_isotropic:
            # The elevation matters too, but a gain still falls along each ray from the warden. So
            # the ray through the part's worst corner, taken at the worst height, bounds the gain.
            ground_m = ground_m * height_m / other_height_m
        return links.state(ground_m, height_m), time
