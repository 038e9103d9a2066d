"""Where in its disc, and when in a step, a warden hears best: one class for each worst case.

Each gives the links' states that no place or moment can better. For the slopes, it also gives a few
smooth *cases*, of which the worst is the load.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices, as_complex, as_points, direction
from covert_cli.model import discs
from covert_cli.model.links import LEAST_HEIGHT_M, NEAREST, Displacement, Links, ReceiverLinks
from covert_cli.model.nodes import CASES, Positions

# Under `between_slots`, a part of a step is at most this long, in heights, up to _MOST_PARTS. The
# bound then costs about 1% of the power, and each halving of that would double its work.
_PART_LENGTH, _MOST_PARTS = 0.025, 16
# Under `joint`, these points of the rim, from the worst place, stand in for the rest of a disc.
# Fewer let a step promise too much; each is another row.
_RIM_TURNS = np.exp(1j * np.radians([-110, -40, 40, 110]))[:, None]


class Leg(NamedTuple):
    """Links in each case. The signal and the jamming are products of legs' states."""

    links: Links
    span: Displacement
    further_m: Floats | float
    in_signal: int  # its exponent in the signal's state
    in_jamming: int
    time: Floats | None = None  # when in the step, from 0 to 1


class Cases(NamedTuple):
    """The legs, with the signal's first, and the cases' loads where those are not the legs' own."""

    legs: list[Leg]
    normalised_sinr: Floats | None = None


Gather = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class AtSlots:
    """The paper's: the nearest point to the sender and the farthest from each jammer."""

    receiver_links: ReceiverLinks
    parts: int = field(default=1, kw_only=True)  # into which each step is cut

    def selected(self, senders: Indices | None = None, wardens: Indices | None = None) -> Self:
        """The same worst case for some uplink users and some wardens. See `Nodes.selected`."""
        return replace(self, receiver_links=self.receiver_links.selected(senders, wardens))

    def states(self, flight: Positions) -> tuple[Floats, Floats]:
        """Of the signal and the jamming."""
        return self.receiver_links.states(flight)

    def cases(self, flight: Positions, jamming_w: Floats, gather: Gather = np.asarray) -> Cases:
        """`gather` gives the listeners' loads from the receivers'."""
        signal, jamming = self.receiver_links.signal, self.receiver_links.jamming
        legs = [Leg(signal, signal.span(flight), signal.further_m, 1, 0)]
        if len(jamming.senders):
            legs.append(Leg(jamming, jamming.span(flight), jamming.further_m, 0, 1))
        return Cases(legs)


@dataclass(frozen=True, eq=False)
class Joint(AtSlots):
    """The one jammer's gain is the source's over the highest ratio that one place can have."""

    exponent: float  # of the path loss

    def states(self, flight: Positions) -> tuple[Floats, Floats]:
        loud, faint = super().states(flight)
        return loud, np.maximum(faint, loud * self._worst(flight)[0] ** (self.exponent / 2))

    def cases(self, flight: Positions, jamming_w: Floats, gather: Gather = np.asarray) -> Cases:
        near, far = super().cases(flight, jamming_w).legs
        worst = self._worst(flight)[1]
        rim = near.links.receivers.radius_m * as_complex(direction(as_points(worst))) * _RIM_TURNS
        positions = np.concatenate([worst, rim], axis=CASES)
        there, jammed = (
            Displacement(leg.span.offset - positions, leg.span.rise) for leg in (near, far)
        )
        ratio = Leg(near.links, there, 0.0, 0, -1), Leg(far.links, jammed, 0.0, 0, 1)
        return Cases([near._replace(in_jamming=1), *ratio])

    def _worst(self, flight: Positions) -> tuple[Floats, Complexes]:
        """The least ratio of the two squared distances, and its place from the disc's centre."""
        spans = (
            links.span(flight)
            for links in (self.receiver_links.signal, self.receiver_links.jamming)
        )
        source, jammer = (
            np.stack(np.broadcast_arrays(span.offset.real, span.offset.imag, span.height_m), -1)
            for span in spans
        )
        radii = np.asarray(self.receiver_links.signal.receivers.radius_m)[..., None]
        ratio, place = discs.min_distance_ratio(source, jammer, np.zeros(2), radii)
        return ratio[..., 0], as_complex(place[..., 0, :])


@dataclass(frozen=True, eq=False)
class BetweenSlots(AtSlots):
    """Over each part of the step that leaves a slot, while every node moves straight."""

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
        """With parts that are short beside the links' heights; their number is a power of two."""
        speed = max(
            ((each.senders.speed_mps + each.receivers.speed_mps) / each.heights_m[0]).max(initial=0)
            for each in (receiver_links.signal, receiver_links.jamming)
        )
        wanted = min(max(speed * slot_s / _PART_LENGTH, 2), _MOST_PARTS)
        return cls(
            receiver_links, random_channel, depends_on_sinr, parts=2 ** math.ceil(math.log2(wanted))
        )

    def states(self, flight: Positions) -> tuple[Floats, Floats]:
        signal, jamming = self.receiver_links.signal, self.receiver_links.jamming
        states = self._over_parts(signal, flight)[0], self._over_parts(jamming, flight)[0]
        return self._envelope(*states) if self.random_channel else states

    def _envelope(self, signal: Floats, jamming: Floats) -> tuple[Floats, Floats]:
        """One state for the whole step that is worse than each part's, whatever is drawn.

        The warden knows the draws, so it can choose its instant after them. The mean DEP of each
        part alone would overstate the DEP. The envelope has the highest signal gain and LoS odds
        of any part, and the lowest of each jammer. Where the DEP depends on the SINR alone, a
        jammer's gain need only be as low as its lowest ratio to the signal's gain requires.
        """
        strongest = signal.max(axis=CASES, keepdims=True)
        weakest = jamming.min(axis=CASES, keepdims=True)
        if self.depends_on_sinr and self.receiver_links.signal.senders.given is None:
            ratios = jamming[0] / np.maximum(signal[0], TINY)
            weakest[0] = np.maximum(
                weakest[0], strongest[0] * ratios.min(axis=CASES, keepdims=True)
            )
        return strongest, weakest

    def cases(self, flight: Positions, jamming_w: Floats, gather: Gather = np.asarray) -> Cases:
        """The first part, the last, and the worst of the others."""
        both = self.receiver_links.signal, self.receiver_links.jamming
        states, times = zip(*(self._over_parts(links, flight) for links in both), strict=True)
        normalised_sinr = self.receiver_links.normalised_sinr(
            states[0], states[1], jamming_w, quick=self.random_channel
        )
        if self.random_channel:  # The worst part stands for the envelope.
            exact = self.receiver_links.normalised_sinr(*self._envelope(*states), jamming_w)
            highest = np.maximum(normalised_sinr.max(axis=CASES, keepdims=True), TINY)
            normalised_sinr = normalised_sinr * (exact / highest)
        ranked = gather(normalised_sinr)
        parts = [np.full(ranked[:, :, 0].shape, part) for part in (0, self.parts - 1)]
        if self.parts > 2:
            parts.append(1 + ranked[:, :, 1:-1].argmax(axis=CASES))
        chosen, legs = np.stack(parts, axis=CASES), []
        for leg, each in zip(super().cases(flight, jamming_w).legs, times, strict=False):
            time = np.take_along_axis(each, chosen[None], axis=CASES)
            step, climb = leg.links.change_in_step(flight)
            span = Displacement(leg.span.offset + time * step, leg.span.rise + time * climb)
            legs.append(leg._replace(span=span, time=time))
        return Cases(legs, np.take_along_axis(normalised_sinr, chosen, axis=CASES))

    def _over_parts(self, links: Links, flight: Positions) -> tuple[Floats, Floats]:
        """The worst state in each part, and when in the step its ground distance is reached."""
        marks = np.linspace(0, 1, self.parts + 1)[:, None]
        first, last = marks[:-1], marks[1:]
        offset, rise = links.span(flight)
        offset = offset + np.zeros(flight.ground.shape[-1])
        step, climb = links.change_in_step(flight)
        rises = rise + marks * climb
        before, after = rises[..., :-1, :], rises[..., 1:, :]
        low = np.where(before * after > 0, np.minimum(np.abs(before), np.abs(after)), 0)
        high = np.maximum(np.abs(before), np.abs(after))
        low, high = np.maximum(low, LEAST_HEIGHT_M), np.maximum(high, LEAST_HEIGHT_M)
        if links.edge == NEAREST:
            passing = -(offset * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-200)
            time, height, other = np.clip(passing, first, last), low, high
        else:
            distance = np.abs(offset + marks * step)
            time = np.where(distance[..., 1:, :] > distance[..., :-1, :], last, first)
            height, other = high, low
        ground = np.maximum(np.abs(offset + time * step) + links.further_m, 0)
        # Where the elevation matters, a gain still falls along each ray from the warden. So the
        # ends of the rays through the part's corners bound it.
        ground = ground if links.medium.free_space else ground * height / other
        return links.state(ground, height), time
