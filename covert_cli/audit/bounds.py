"""The SINR that the scenario's rule charges a plan with: no place or instant has more."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.audit.geometry import passing_distance
from covert_cli.audit.wardens import Air, Exposure, discs

PARTS_OF_A_STEP = 32  # they nest in any coarser cut into a power of two, so the bound is no higher
_ROUNDING = 1e-12  # of a power; it matters where a user's detector has a jump


@dataclass(frozen=True)
class Bound:
    """SINRs for each slot: `each` is (slots, wardens), and `gathered` is (slots, listeners)."""

    each: Array
    gathered: Array

    @classmethod
    def of(cls, air: Air, signal: Array, jamming: Array, rounding: float) -> "Bound":
        each = air.radio.sinr(signal * (1 + rounding), jamming * (1 - rounding))
        return cls(each, air.radio.gathered(each))


def found_bound(air: Air, exposure: Exposure) -> Bound:
    """No bound from above: what the wardens do reach, at the places found."""
    return Bound.of(air, exposure.signal, exposure.jamming, -_ROUNDING)


def rule_bound(air: Air) -> Bound:
    """The tightest reading of the scenario's rule. A plan must be covert at this SINR."""
    rule = air.scenario.covertness
    if rule.between_slots:
        return _over_steps(air, PARTS_OF_A_STEP, -_ROUNDING)
    return Bound.of(air, *_pair(air, joint=rule.worst_case == "joint"), -_ROUNDING)


def loosest_bound(air: Air) -> Bound:
    """The loosest reading that a planner may have used for the DEP that it stored."""
    rule = air.scenario.covertness
    if rule.between_slots:
        return _over_steps(air, 1, _ROUNDING)
    joint = rule.worst_case == "joint" and air.radio.detector != "own"
    return Bound.of(air, *_pair(air, joint=joint), _ROUNDING)


def _pair(air: Air, *, joint: bool) -> tuple[Array, Array]:
    """The most signal on each disc, and the jamming that the rule sets against it."""
    centres, radii = discs(air.scenario)
    nearest = np.maximum(np.abs(air.source.ground - centres) - radii, 0)
    signal, jamming = air.powers(nearest, np.abs(air.jammer.ground - centres) + radii)
    if joint and air.scenario.has_jammer:
        there = air.powers_at(air.best_places(np.divide))
        jamming = np.where(signal > 0, signal * there[1] / there[0], jamming)
    return signal, jamming


def _over_steps(air: Air, parts: int, rounding: float) -> Bound:
    moments = (air.later(part) for part in np.linspace(0, 1, parts + 1))
    bounds = (Bound.of(air, *_over_a_part(*ends), rounding) for ends in pairwise(moments))
    worst = next(bounds)
    for bound in bounds:
        worst = Bound(
            np.maximum(worst.each, bound.each), np.maximum(worst.gathered, bound.gathered)
        )
    return worst


def _over_a_part(first: Air, last: Air) -> tuple[Array, Array]:
    """The most signal and the least jamming on each disc, while both UAVs fly straight on.

    Of two points on one ray from the warden, the nearer is heard better. So the source is slid
    down its ray to its lowest height, and the jammer up to its highest.
    """
    radio, scenario = first.radio, first.scenario
    centres, radii = discs(scenario)

    def heights(uav: str) -> tuple[Array, Array, Array | float]:
        low, high = np.sort([getattr(air, uav).height_m for air in (first, last)], axis=0)
        return low, high, 1.0 if radio.by_distance_alone else high / low

    passing = passing_distance(first.source.ground - centres, last.source.ground - centres)
    low, _, slide = heights("source")
    signal = first.power_w * radio.heard(np.maximum(passing - radii, 0) / slide, low)
    jamming = np.zeros_like(signal)
    if scenario.has_jammer:
        farthest = np.maximum(*(np.abs(air.jammer.ground - centres) for air in (first, last)))
        _, high, slide = heights("jammer")
        jamming = scenario.jammer.power_w * radio.heard((farthest + radii) * slide, high)
    return signal, jamming
