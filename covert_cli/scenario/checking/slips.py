"""Values that are valid, but probably not what was meant."""

import math
from collections.abc import Iterator, Sequence

from covert_cli.errors import Mistake
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.sections.layout import Place

_TABLE_1 = Scenario()
_DEGREES_APART = 2  # a mission spans less on the globe, and any real one spans more in metres
_LINEAR_PART = 0.1  # nobody cancels so few decibels, but many leave such a part


def slips(scenario: Scenario) -> list[Mistake]:
    """Each probable slip, with its likely cause."""
    return [*_degrees(scenario), *_decibels(scenario)]


def _decibels(scenario: Scenario) -> Iterator[Mistake]:
    gain, noise = scenario.channel.reference_gain_db, scenario.channel.noise_dbm
    if 0 < abs(gain) < 1 or gain == 1:
        cause = f"{gain:g} looks like a ratio, but is read in dB; that ratio is {_db(gain):.4g} dB"
        yield Mistake("channel.reference_gain_db", cause)
    elif gain > 0:
        cause = f"{gain:g} dB amplifies the signal; if a minus sign was lost, write {-gain:g}"
        yield Mistake("channel.reference_gain_db", cause)
    if 0 < abs(noise) < 1:
        yield Mistake(
            "channel.noise_dbm",
            f"{noise:g} looks like a power, but is read in dBm; {abs(noise):g} W is "
            f"{_db(noise) + 30:.4g} dBm, and {abs(noise):g} mW is {_db(noise):.4g} dBm",
        )
    elif noise > 0:
        cause = (
            f"{noise:g} dBm is a transmitter's power; if a minus sign was lost, write {-noise:g}"
        )
        yield Mistake("channel.noise_dbm", cause)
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


def _db(ratio: float) -> float:
    return 10 * math.log10(abs(ratio))


def _degrees(scenario: Scenario) -> Iterator[Mistake]:
    usual = _positions(_TABLE_1)
    given = {
        key: [place for place in places if place not in usual[key]]
        for key, places in _positions(scenario).items()
    }
    if not any(given.values()):
        return
    groups = [[key for key in given if given[key]], ["users", "wardens"], *([k] for k in given)]
    for group in groups:
        places = list({place for key in group for place in given[key]})
        if span := _span_in_degrees(places, scenario.source.altitude_m):
            named = [key for key in group if given[key]]
            yield Mistake(
                named[0],
                f"the positions of {', '.join(named)} lie within {span:.2g} m, so they look like "
                "degrees of latitude and longitude, or kilometres; give metres, such as UTM",
            )
            return


def _positions(scenario: Scenario) -> dict[str, Sequence[Place]]:
    """The positions that were typed and are used, under their keys."""
    source, jammer, layout = scenario.source, scenario.jammer, scenario.layout
    return {
        "source": (source.start, source.end, *source.waypoints),
        "jammer": (jammer.start, jammer.end, *jammer.waypoints) if scenario.has_jammer else (),
        "users": scenario.users if layout.users is None else (),
        "wardens": [w.position for w in scenario.wardens] if layout.wardens is None else (),
        "flight.no_fly_zones": [zone.center for zone in scenario.flight.no_fly_zones],
        "layout.area": layout.area if layout.users or layout.wardens else (),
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
