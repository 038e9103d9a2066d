"""The worst cases of the covertness constraint: no position or instant gives a warden more."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covert_cli.audit.checks import Array
from covert_cli.audit.geometry import closest_approach
from covert_cli.audit.links import MIN_HEIGHT_M, Links, Nodes
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.random_channel import RandomChannelModel
from covert_cli.audit.received import LinkState, LinkStates, Received, scaled_link
from covert_cli.audit.worst_positions import WorstPositions, search_discs

# The planner cuts a step into fewer parts, whose number is also a power of two. Each of its parts
# is therefore a union of these, and the audit's bound is never stricter than the planner's.
PARTS_PER_STEP = 32
_ROUNDING = 1e-12  # of a received power; it matters where a custom detector has a jump
_NO_SIGNAL = 1e-150  # replaces a signal of 0 in a ratio


@dataclass(frozen=True)
class MetricBound:
    """The highest detection metric in each slot, with shape (slots, senders, wardens).

    `combined` is the metric after any pooling. For pooled wardens its last axis has length 1.
    """

    per_warden: Array
    combined: Array

    @classmethod
    def over(cls, radio: RadioModel, cases: Iterable[Received], margin: float) -> "MetricBound":
        """The maximum over some cases. A positive margin favours the warden by that fraction."""
        per_warden = combined = np.array(-np.inf)
        for received in cases:
            metric = radio.metric(received.scaled(1 + margin, 1 - margin))
            per_warden = np.maximum(per_warden, metric)
            combined = np.maximum(combined, radio.combined(metric))
        return cls(per_warden, combined)


def reached_metric(worst: WorstPositions) -> MetricBound:
    """What the wardens reach at the positions found. This bounds the worst case from below."""
    radio = worst.links.radio
    if radio.detector == "custom":
        return MetricBound.over(radio, [worst.received], -_ROUNDING)
    return MetricBound(worst.metric, radio.combined(worst.metric))


def tightest_bound(links: Links) -> MetricBound:
    """The scenario's worst case at its least cautious. Every plan must be covert at this bound."""
    return MetricBound.over(links.radio, worst_cases(links), -_ROUNDING)


def loosest_bound(links: Links) -> MetricBound:
    """The most cautious worst case that a planner may have used for the DEP that it stored."""
    cases = worst_cases(links, parts=1, separate=links.radio.detector == "custom")
    return MetricBound.over(links.radio, cases, _ROUNDING)


def worst_cases(
    links: Links, parts: int = PARTS_PER_STEP, *, separate: bool = False
) -> Iterator[Received]:
    """The received powers of the scenario's worst case: one set, or one for each part of a step.

    A random channel always has one set. With `separate`, the paper's worst case is used even
    under `worst_case: joint`.
    """
    covertness = links.scenario.covertness
    if covertness.between_slots:
        instants = (links.advanced(fraction) for fraction in np.linspace(0, 1, parts + 1))
        cases = (_worst_between(first, last) for first, last in pairwise(instants))
        if isinstance(links.radio, RandomChannelModel):
            yield _worst_for_every_draw(cases, by_ratio=links.radio.detector != "custom")
        else:
            yield from cases
    elif covertness.worst_case == "joint" and links.jammers and not separate:
        yield _joint_worst_case(links)
    else:
        yield links.received()


def _joint_worst_case(links: Links) -> Received:
    """The strongest signal S on the disc, with the jamming S / max(S/J).

    The maximum is over the points of the disc, because a warden stands at only one of them.
    """
    separate = links.received()
    positions = search_discs(links, lambda received: received.signal / received.jamming)
    there = links.with_receivers_at(positions).received()
    factor = separate.signal / there.signal * there.jamming / separate.jamming
    return separate.scaled(1, np.where((separate.signal > 0) & (separate.jamming > 0), factor, 1))


def _worst_between(first: Links, last: Links) -> Received:
    """The strongest signal and the weakest jamming on each disc, between two instants.

    Every node moves in a straight line. Where the gain depends on the elevation, a higher sender
    may be received better. But of two points on one ray from the warden, the nearer one always is.
    So the sender is moved down its ray to its lowest height, and each jammer up to its highest.
    """
    radius_m = first.receivers.radius_m

    def heights(start: Nodes, end: Nodes) -> tuple[Array, Array, Array | float]:
        """The lowest and the highest height, and the factor by which a ray's length changes."""
        ends = first.height(start), last.height(end)
        passes_level = first.rise(start) * last.rise(end) < 0
        low, high = np.where(passes_level, MIN_HEIGHT_M, np.minimum(*ends)), np.maximum(*ends)
        if first.radio.depends_on_distance_only(first.airborne(start)):
            return low, high, 1.0
        return low, high, high / low

    def strongest(start: Nodes, end: Nodes) -> LinkStates:
        nearest_m = closest_approach(first.offset(start), last.offset(end))
        low, _, stretch = heights(start, end)
        return first.link_from(start, np.maximum(nearest_m - radius_m, 0) / stretch, low)

    def weakest(start: Nodes, end: Nodes) -> LinkStates:
        farthest_m = np.maximum(np.abs(first.offset(start)), np.abs(last.offset(end)))
        _, high, stretch = heights(start, end)
        return first.link_from(start, (farthest_m + radius_m) * stretch, high)

    return Received(
        strongest(first.senders, last.senders),
        tuple(map(weakest, first.jammers, last.jammers)),
        np.asarray(first.receivers.noise_dbm),
    )


def _worst_for_every_draw(parts: Iterator[Received], *, by_ratio: bool) -> Received:
    """One worst case for all parts of a step, under a random channel.

    A warden that knows the draws picks its instant after them, so it can do better than the
    lowest of the parts' mean DEPs. It cannot do better than with the strongest signal S* and each
    jammer's weakest power, each at its worst probability of a line of sight.

    A built-in detector has the SINR h / (σ²/S + Σ g·J/S), for the fades h and g. So with
    `by_ratio`, a jammer is given the power S*·min(J/S), which is also safe, and less cautious.
    """
    sender: LinkStates = ()
    jammers: list[LinkStates] = []
    for part in parts:
        jamming = part.jammers
        if by_ratio:
            scale = 1 / np.maximum(part.sender[0].power, _NO_SIGNAL)
            jamming = tuple(scaled_link(link, scale) for link in jamming)
        sender = _extreme(np.maximum, sender or part.sender, part.sender)
        pairs = zip(jammers or jamming, jamming, strict=True)
        jammers = [_extreme(np.minimum, before, now) for before, now in pairs]
    if by_ratio:
        jammers = [scaled_link(link, np.maximum(sender[0].power, _NO_SIGNAL)) for link in jammers]
    return Received(sender, tuple(jammers), part.noise_dbm)


def _extreme(pick: Callable[..., Array], one: LinkStates, other: LinkStates) -> LinkStates:
    """The maximum or minimum of two links, in each power and in the probability of being clear."""
    clear = LinkState(*map(pick, one[0], other[0]))
    if len(one) == 1:
        return (clear,)
    return clear, LinkState(1 - clear.probability, pick(one[1].power, other[1].power))
