"""The heights and distances that a scenario's links can have. The probe tries a gain on them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.reach import flying_time
from covert_cli.scenario.schema import Scenario, Uav, User, Warden

_LEVELS = 17  # This many heights represent a range, or a large group of receivers.


class LinkRange(NamedTuple):
    """The links from one transmitter, or from all users, to one group of receivers."""

    heights_m: Floats  # the heights that such a link can have
    on_ground: bool  # whether neither end flies
    climbs: bool  # whether an end can change its height
    power_w: float  # the transmitter's peak power
    is_jamming: bool


class _LinkEnd(NamedTuple):
    """One end of some links."""

    heights_m: Floats
    flies: bool = False
    climbs: bool = False


def link_ranges(scenario: Scenario) -> Iterator[LinkRange]:
    """Every kind of link whose gain the built-in model may need."""
    source, users = _uav_end(scenario.source), _group_end(scenario.users)
    uplink = scenario.channel.direction == "uplink"
    sender, receiver = (users, source) if uplink else (source, users)
    adversaries = [*scenario.wardens, *scenario.eavesdroppers]
    jammed = [_group_end(adversaries)] if adversaries else []
    for end in (receiver, *jammed):
        yield _between(sender, end, scenario.source.max_power_w, is_jamming=False)
    if scenario.channel.jamming_cancellation_db is not None:
        jammed.append(receiver)
    for jammer in scenario.jammers:
        if jammer.power_w:
            transmitter = source if jammer.carried else _uav_end(jammer)
            for end in jammed:
                yield _between(transmitter, end, jammer.power_w, is_jamming=True)


def _between(one: _LinkEnd, other: _LinkEnd, power_w: float, *, is_jamming: bool) -> LinkRange:
    apart_m = (one.heights_m[:, None] - other.heights_m).ravel()
    if one is other:  # a carried jammer and its own receiver
        apart_m = np.zeros(1)
    climbs = one.climbs or other.climbs
    if climbs and apart_m.min() < 0 < apart_m.max():  # One end can be level with the other.
        apart_m = np.append(apart_m, 0)
    heights_m = np.unique(np.maximum(np.abs(apart_m), 1))
    return LinkRange(heights_m, not (one.flies or other.flies), climbs, power_w, is_jamming)


def _uav_end(uav: Uav) -> _LinkEnd:
    low = high = uav.altitude_m
    if uav.flies and uav.altitude_range_m:
        low, high = uav.altitude_range_m
    return _LinkEnd(
        np.union1d(np.linspace(low, high, _LEVELS), uav.altitude_m), uav.flies, low < high
    )


def _group_end(nodes: Iterable[User | Warden]) -> _LinkEnd:
    return _LinkEnd(thinned(np.unique([node.altitude_m for node in nodes]), _LEVELS))


def receivers(scenario: Scenario) -> list[User | Warden]:
    """The users, the wardens and the eavesdroppers."""
    return [*scenario.users, *scenario.wardens, *scenario.eavesdroppers]


def thinned(values: Floats, count: int) -> Floats:
    """At most `count` of the values, evenly spread, with the first and the last."""
    indices = np.linspace(0, len(values) - 1, min(count, len(values)))
    return np.take(values, indices.round().astype(int))


def farthest_m(scenario: Scenario) -> float:
    """An upper bound on the ground distance of any link."""
    uavs = [scenario.source, *(jammer for jammer in scenario.jammers if jammer.power_w)]
    flying = [uav for uav in uavs if uav.flies]
    points = [point for uav in flying for point in (uav.start, uav.end, *uav.waypoints)]
    points += [uav.position for uav in uavs if uav.position]
    for node in receivers(scenario):
        points += [node.position, *((x, y) for _, x, y in node.track or ())]
    adversaries = (*scenario.wardens, *scenario.eavesdroppers)
    radius_m = max((adversary.radius_m for adversary in adversaries), default=0)
    speeds_mps = sorted(uav.max_speed_mps for uav in flying)
    # Only on the uplink can both ends of a link fly.
    flying_ends = 2 if scenario.channel.direction == "uplink" else 1
    flown_m = sum(speeds_mps[-flying_ends:]) * flying_time(scenario)
    return float(np.hypot(*np.ptp(points, axis=0))) + radius_m + flown_m
