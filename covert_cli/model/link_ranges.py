"""The heights and distances that a scenario's links can have, over which a physics is tried."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.reach import flying_time
from covert_cli.scenario.schema import Jammer, Scenario, Source, User, Warden

_LEVELS = 17  # heights that stand for a range, or for many receivers


class LinkRange(NamedTuple):
    """The links from one sender, or from all users, to one group of receivers."""

    heights_m: Floats
    on_ground: bool
    climbs: bool
    power_w: float
    jams: bool


class _End(NamedTuple):
    heights_m: Floats
    flies: bool = False
    climbs: bool = False


def spans(scenario: Scenario) -> Iterator[LinkRange]:
    """Every kind of link whose gain a plan may need."""
    source, users = _uav(scenario.source), _group(scenario.users)
    sender, receiver = (
        (users, source) if scenario.channel.direction == "uplink" else (source, users)
    )
    listeners = _group((*scenario.wardens, *scenario.eavesdroppers))
    receiver_links = [listeners] * bool(listeners.heights_m.size)
    for end in (receiver, *receiver_links):
        yield _span(sender, end, scenario.source.max_power_w, jams=False)
    receiver_links += [receiver] * (scenario.channel.jamming_cancellation_db is not None)
    for jammer, end in product(scenario.jammers, receiver_links):
        if jammer.power_w:
            yield _span(source if jammer.carried else _uav(jammer), end, jammer.power_w, jams=True)


def _span(one: _End, other: _End, power_w: float, *, jams: bool) -> LinkRange:
    apart = (one.heights_m[:, None] - other.heights_m).ravel() * (one is not other)
    climbs = one.climbs or other.climbs
    if climbs and apart.min() < 0 < apart.max():  # one can be level with the other
        apart = np.append(apart, 0)
    heights_m = np.unique(np.maximum(np.abs(apart), 1))
    return LinkRange(heights_m, not (one.flies or other.flies), climbs, power_w, jams)


def _uav(uav: Source | Jammer) -> _End:
    low, high = (uav.flies and uav.altitude_range_m) or (uav.altitude_m, uav.altitude_m)
    return _End(np.union1d(np.linspace(low, high, _LEVELS), uav.altitude_m), uav.flies, low < high)


def _group(nodes: Iterable[User | Warden]) -> _End:
    return _End(thinned(np.unique([node.altitude_m for node in nodes]), _LEVELS))


def receivers(scenario: Scenario) -> list[User | Warden]:
    """The users, the wardens and the eavesdroppers."""
    return [*scenario.users, *scenario.wardens, *scenario.eavesdroppers]


def thinned(values: Floats, count: int) -> Floats:
    """At most `count` of the values, with the first and the last."""
    positions = np.linspace(0, len(values) - 1, min(count, len(values)))
    return np.take(values, positions.round().astype(int))


def farthest_m(scenario: Scenario) -> float:
    """No two nodes get farther apart than this, over the ground."""
    uavs = [scenario.source, *(jammer for jammer in scenario.jammers if jammer.power_w)]
    flying = [uav for uav in uavs if uav.flies]
    listeners = (*scenario.wardens, *scenario.eavesdroppers)
    points = [point for uav in flying for point in (uav.start, uav.end, *uav.waypoints)]
    points += [uav.position for uav in uavs if uav.position]
    for node in receivers(scenario):
        points += [node.position, *((x, y) for _, x, y in node.track or ())]
    radius = max((listener.radius_m for listener in listeners), default=0)
    speeds = sorted(uav.max_speed_mps for uav in flying)
    ends = 2 if scenario.channel.direction == "uplink" else 1  # only there may both ends fly
    flown = sum(speeds[-ends:]) * flying_time(scenario)
    return float(np.hypot(*np.ptp(points, axis=0))) + radius + flown
