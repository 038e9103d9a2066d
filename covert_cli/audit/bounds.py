"""What the scenario's rule charges a plan with: no place or instant gives a warden more."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.audit.geometry import passing_distance
from covert_cli.audit.links import LEAST_HEIGHT_M, Air, Nodes
from covert_cli.audit.radio import Arrival, Heard, Radio
from covert_cli.audit.wardens import Exposure, best_places

PARTS_OF_A_STEP = 32  # they nest in any coarser cut into a power of two, so the bound is no higher
_ROUNDING = 1e-12  # of a power; it matters where a user's detector has a jump


@dataclass(frozen=True)
class Bound:
    """Keenness: `each` is (slots, senders, wardens), and `gathered` (slots, senders, listeners)."""

    each: Array
    gathered: Array

    @classmethod
    def of(cls, radio: Radio, parts: Iterable[Heard], rounding: float) -> "Bound":
        each = gathered = np.array(-np.inf)
        for heard in parts:
            keenness = radio.keenness(heard.scaled(1 + rounding, 1 - rounding))
            each = np.maximum(each, keenness)
            gathered = np.maximum(gathered, radio.gathered(keenness))
        return cls(each, gathered)


def found_bound(exposure: Exposure) -> Bound:
    """No bound from above: what the wardens do reach, at the places found."""
    return Bound.of(exposure.air.radio, [exposure.heard], -_ROUNDING)


def rule_bound(air: Air) -> Bound:
    """The tightest reading of the scenario's rule. A plan must be covert at this."""
    return Bound.of(air.radio, charged(air), -_ROUNDING)


def loosest_bound(air: Air) -> Bound:
    """The loosest reading that a planner may have used for the DEP that it stored."""
    return Bound.of(air.radio, charged(air, 1, separate=air.radio.detector == "own"), _ROUNDING)


def charged(air: Air, parts: int = PARTS_OF_A_STEP, *, separate: bool = False) -> Iterator[Heard]:
    """The most signal on each disc and the jamming set against it, for each part of a step."""
    rule = air.scenario.covertness
    if rule.between_slots:
        for ends in pairwise(air.later(part) for part in np.linspace(0, 1, parts + 1)):
            yield _over_a_part(*ends)
    elif rule.worst_case == "joint" and air.jammers and not separate:
        yield _joint(air)
    else:
        yield air.heard()


def _joint(air: Air) -> Heard:
    """The most signal, at the highest ratio to the jamming that one place has."""
    heard = air.heard()
    there = air.standing(best_places(air, lambda heard: heard.signal / heard.jamming)).heard()
    more = heard.signal / there.signal * there.jamming / heard.jamming
    return heard.scaled(1, np.where((heard.signal > 0) & (heard.jamming > 0), more, 1))


def _over_a_part(first: Air, last: Air) -> Heard:
    """The most signal and the least jamming on each disc, while every node moves straight on.

    Of two points on one ray from the warden, the nearer is heard better. So the sender is slid
    down its ray to its lowest height, and each jammer up to its highest.
    """
    radius_m = first.receivers.radius_m

    def heights(start: Nodes, end: Nodes) -> tuple[Array, Array, Array | float]:
        ends = first.height(start), last.height(end)
        level = first.rise(start) * last.rise(end) < 0  # at some moment between
        low, high = np.where(level, LEAST_HEIGHT_M, np.minimum(*ends)), np.maximum(*ends)
        return low, high, 1.0 if first.radio.by_distance_alone(first.flies(start)) else high / low

    def nearest(start: Nodes, end: Nodes) -> Arrival:
        passing = passing_distance(first.offset(start), last.offset(end))
        low, _, slide = heights(start, end)
        return first.arrival(start, np.maximum(passing - radius_m, 0) / slide, low)

    def farthest(start: Nodes, end: Nodes) -> Arrival:
        apart = np.maximum(np.abs(first.offset(start)), np.abs(last.offset(end)))
        _, high, slide = heights(start, end)
        return first.arrival(start, (apart + radius_m) * slide, high)

    return Heard(
        nearest(first.senders, last.senders),
        tuple(map(farthest, first.jammers, last.jammers)),
        np.asarray(first.receivers.noise_dbm),
    )
