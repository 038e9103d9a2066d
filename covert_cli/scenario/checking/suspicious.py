"""Values that are valid, but probably not what was meant."""

import math
import re
from collections.abc import Iterator, Sequence

from covert_cli.errors import Mistake
from covert_cli.scenario.checking.unused_keys import briefly
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.sections.layout import Place
from covert_cli.scenario.sections.nodes import RECEIVERS, named

_TABLE_1 = Scenario()
_DEGREES_APART = 2  # a mission spans less on the globe, and any real one spans more in metres
_LINEAR_PART = 0.1  # nobody cancels so few decibels, but many leave such a part


def suspicious_values(scenario: Scenario) -> list[Mistake]:
    """Each probable slip, with its likely cause."""
    return [
        *_degrees(scenario),
        *_decibels(scenario),
        *briefly([*_noises(scenario), *_tracks(scenario)]),
        *_budgets(scenario),
        *_nothing_asked(scenario),
    ]


def _decibels(scenario: Scenario) -> Iterator[Mistake]:
    gain = scenario.channel.reference_gain_db
    if 0 < abs(gain) < 1 or gain == 1:
        cause = f"{gain:g} looks like a ratio, but is read in dB; that ratio is {_db(gain):.4g} dB"
        yield Mistake("channel.reference_gain_db", cause)
    elif gain > 0:
        cause = f"{gain:g} dB amplifies the signal; if a minus sign was lost, write {-gain:g}"
        yield Mistake("channel.reference_gain_db", cause)
    for key, depth in (
        ("channel.jamming_cancellation_db", scenario.channel.jamming_cancellation_db),
        ("covertness.null_depth_db", scenario.covertness.null_depth_db),
    ):
        if depth and depth <= _LINEAR_PART:
            yield Mistake(
                key,
                f"{depth:g} looks like a ratio, but is read in dB; to leave that part of the "
                f"jamming, write {-_db(depth):.4g}",
            )


def _noises(scenario: Scenario) -> Iterator[Mistake]:
    for name, owner in (("channel", scenario.channel), *named(scenario, *RECEIVERS)):
        noise = owner.noise_dbm or 0
        if 0 < abs(noise) < 1:
            yield Mistake(
                f"{name}.noise_dbm",
                f"{noise:g} looks like a power, but is read in dBm; {abs(noise):g} W is "
                f"{_db(noise) + 30:.4g} dBm, and {abs(noise):g} mW is {_db(noise):.4g} dBm",
            )
        elif noise > 0:
            lost = f"if a minus sign was lost, write {-noise:g}"
            yield Mistake(f"{name}.noise_dbm", f"{noise:g} dBm is a transmitter's power; {lost}")


def _tracks(scenario: Scenario) -> Iterator[Mistake]:
    last_s = (scenario.flight.slots - 1) * scenario.flight.slot_s
    for name, node in named(scenario, *RECEIVERS):
        moves = len({row[1:] for row in node.track or ()}) > 1
        if moves and (node.track[0][0] >= last_s or node.track[-1][0] <= 0):
            yield Mistake(
                f"{name}.track",
                f"its times lie outside the slots, 0 to {last_s:g} s, so it stands still; each "
                "row is [time_s, x, y], in seconds from the flight's start",
            )


def _budgets(scenario: Scenario) -> Iterator[Mistake]:
    for name, jammer in named(scenario, "jammers"):
        if 0 < jammer.power_w < (jammer.mean_power_w or 0):
            yield Mistake(
                f"{name}.mean_power_w",
                f"{jammer.mean_power_w:g} W is above the peak, {name}.power_w: {jammer.power_w:g}, "
                "so it limits nothing; both are in watts",
            )


def _nothing_asked(scenario: Scenario) -> Iterator[Mistake]:
    if scenario.objective == "least-energy" and not any(u.min_rate_bps_hz for u in scenario.users):
        yield Mistake(
            "objective",
            "least-energy has no least rate to keep, so the flight takes no heed of the users; "
            "give them a min_rate_bps_hz, as in users.1.min_rate_bps_hz",
        )


def _db(ratio: float) -> float:
    return 10 * math.log10(abs(ratio))


def _degrees(scenario: Scenario) -> Iterator[Mistake]:
    usual = _positions(_TABLE_1)
    given = {
        key: [place for place in places if place not in usual.get(re.sub(r"s\.\d$", "", key), ())]
        for key, places in _positions(scenario).items()
    }
    if not any(given.values()):
        return
    groups: list[Sequence[str]] = [
        [key for key in given if given[key]],
        RECEIVERS,
        *([k] for k in given),
    ]
    altitude_m = (scenario if scenario.source.flies else _TABLE_1).source.altitude_m
    for group in groups:
        places = list({place for key in group for place in given[key]})
        if span := _span_in_degrees(places, altitude_m):
            keys = [key for key in group if given[key]]
            yield Mistake(
                keys[0],
                f"the positions of {', '.join(keys)} lie within {span:.2g} m, so they look like "
                "degrees of latitude and longitude, or kilometres; give metres, such as UTM",
            )
            return


def _positions(scenario: Scenario) -> dict[str, Sequence[Place]]:
    """The positions that were typed and are used, under their keys."""
    layout, places = scenario.layout, dict[str, Sequence[Place]]()
    for name, uav in named(scenario, "source", "jammers"):
        if uav.flies and (name == "source" or uav.power_w):
            places[name] = (uav.start, uav.end, *uav.waypoints)
        elif uav.position is not None:
            places[name] = (uav.position,)
    for listed in RECEIVERS:
        nodes = getattr(scenario, listed) if getattr(layout, listed) is None else ()
        rows = (row for node in nodes for row in node.track or [(0, *node.position)])
        places[listed] = [(x, y) for _, x, y in rows]
    drawn = any(getattr(layout, listed) for listed in RECEIVERS)
    return places | {
        "flight.no_fly_zones": [zone.center for zone in scenario.flight.no_fly_zones],
        "layout.area": layout.area if drawn else (),
    }


def _span_in_degrees(places: Sequence[Place], altitude_m: float) -> float:
    """How far apart the places lie, if they could be points on the globe; otherwise 0."""
    if len(places) < 2:
        return 0
    axes = list(zip(*places, strict=True))
    latitude, longitude = sorted(max(map(abs, axis)) for axis in axes)
    span = max(max(axis) - min(axis) for axis in axes)
    on_the_globe = latitude <= 90 and longitude <= 360
    fractional = any(not value.is_integer() for axis in axes for value in axis)
    telling = len(places) > 2 or (latitude > 1 and span < 0.5)  # two may be close by design
    huddled = 1e-5 < span < min(_DEGREES_APART, altitude_m / 10)
    return span if on_the_globe and fractional and telling and huddled else 0
