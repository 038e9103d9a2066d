"""Warnings about values that are valid, but probably not what was meant: a wrong unit, say."""

import math
import re
from collections.abc import Iterator, Sequence

from covert_cli.errors import Mistake
from covert_cli.scenario.checking.unused_keys import merge_similar
from covert_cli.scenario.schema import Jammer, Scenario
from covert_cli.scenario.sections.nodes import RECEIVERS, UAVS, named

Positions = Sequence[tuple[float, float]]

_TABLE_1 = Scenario()
_MAX_EXTENT_IN_DEGREES = 2  # a real flight spans less than this in degrees, and more in metres
_MAX_LINEAR_RESIDUAL = 0.1  # nobody cancels so few decibels, but many leave such a fraction


def suspicious_values(scenario: Scenario) -> list[Mistake]:
    """A warning for each suspicious value, with its likely cause."""
    return [
        *_positions_in_degrees(scenario),
        *_ratios_given_for_decibels(scenario),
        *merge_similar([*_noise_powers(scenario), *_tracks_outside_the_flight(scenario)]),
        *_budgets_above_the_peak(scenario),
        *_least_energy_without_qos(scenario),
    ]


def _db(ratio: float) -> float:
    return 10 * math.log10(abs(ratio))


def _ratios_given_for_decibels(scenario: Scenario) -> Iterator[Mistake]:
    gain = scenario.channel.reference_gain_db
    if 0 < abs(gain) < 1 or gain == 1:
        cause = f"{gain:g} looks like a ratio, but is read in dB; that ratio is {_db(gain):.4g} dB"
        yield Mistake("channel.reference_gain_db", cause)
    elif gain > 0:
        cause = f"{gain:g} dB amplifies the signal; if a minus sign was lost, write {-gain:g}"
        yield Mistake("channel.reference_gain_db", cause)
    for key, attenuation in (
        ("channel.jamming_cancellation_db", scenario.channel.jamming_cancellation_db),
        ("covertness.null_depth_db", scenario.covertness.null_depth_db),
    ):
        if attenuation and attenuation <= _MAX_LINEAR_RESIDUAL:
            yield Mistake(
                key,
                f"{attenuation:g} looks like a ratio, but is read in dB; to leave that fraction of "
                f"the jamming, write {-_db(attenuation):.4g}",
            )


def _noise_powers(scenario: Scenario) -> Iterator[Mistake]:
    """Noise powers that look like watts, or that lack their minus sign."""
    for name, section in (("channel", scenario.channel), *named(scenario, *RECEIVERS)):
        noise = section.noise_dbm or 0
        if 0 < abs(noise) < 1:
            yield Mistake(
                f"{name}.noise_dbm",
                f"{noise:g} looks like a power, but is read in dBm; {abs(noise):g} W is "
                f"{_db(noise) + 30:.4g} dBm, and {abs(noise):g} mW is {_db(noise):.4g} dBm",
            )
        elif noise > 0:
            hint = f"if a minus sign was lost, write {-noise:g}"
            yield Mistake(f"{name}.noise_dbm", f"{noise:g} dBm is a transmitter's power; {hint}")


def _tracks_outside_the_flight(scenario: Scenario) -> Iterator[Mistake]:
    last_slot_s = (scenario.flight.slots - 1) * scenario.flight.slot_s
    for name, node in named(scenario, *RECEIVERS):
        if not node.track or (node.track[0][0] < last_slot_s and node.track[-1][0] > 0):
            continue
        if len({(x, y) for _, x, y in node.track}) > 1:  # it was meant to move
            yield Mistake(
                f"{name}.track",
                f"its times lie outside the slots, 0 to {last_slot_s:g} s, so it stands still; "
                "each row is [time_s, x, y], in seconds from the flight's start",
            )


def _budgets_above_the_peak(scenario: Scenario) -> Iterator[Mistake]:
    for name, jammer in named(scenario, "jammers"):
        if jammer.mean_power_w is not None and 0 < jammer.power_w < jammer.mean_power_w:
            yield Mistake(
                f"{name}.mean_power_w",
                f"{jammer.mean_power_w:g} W is above the peak, {name}.power_w: {jammer.power_w:g}, "
                "so it limits nothing; both are in watts",
            )


def _least_energy_without_qos(scenario: Scenario) -> Iterator[Mistake]:
    has_minimum_rate = any(user.min_rate_bps_hz > 0 for user in scenario.users)
    if scenario.objective == "least-energy" and not has_minimum_rate:
        yield Mistake(
            "objective",
            "least-energy has no minimum rate to meet, so the trajectories ignore the users; "
            "give them a min_rate_bps_hz, as in users.1.min_rate_bps_hz",
        )


def _positions_in_degrees(scenario: Scenario) -> Iterator[Mistake]:
    """At most one warning, if positions look like latitudes and longitudes, or like kilometres."""
    defaults = _positions_by_key(_TABLE_1)
    typed = {}
    for key, positions in _positions_by_key(scenario).items():
        default = defaults.get(re.sub(r"^jammers\.\d$", "jammer", key), ())
        if changed := [position for position in positions if position not in default]:
            typed[key] = changed
    altitude_m = scenario.source.altitude_m if scenario.source.flies else _TABLE_1.source.altitude_m

    # Only some of the keys may be in degrees, so smaller groups are tried after all together.
    receivers = [key for key in RECEIVERS if key in typed]
    for keys in (list(typed), receivers, *([key] for key in typed)):
        positions = list({position for key in keys for position in typed[key]})
        if extent := _extent_if_degrees(positions, altitude_m):
            yield Mistake(
                keys[0],
                f"the positions of {', '.join(keys)} lie within {extent:.2g} m, so they look like "
                "degrees of latitude and longitude, or kilometres; give metres, such as UTM",
            )
            return


def _positions_by_key(scenario: Scenario) -> dict[str, Positions]:
    """The (x, y) that the scenario uses and that were not drawn at random, under their keys."""
    layout = scenario.layout
    positions: dict[str, Positions] = {}
    for name, uav in named(scenario, *UAVS):
        is_off = isinstance(uav, Jammer) and uav.power_w == 0
        if uav.flies and not is_off:
            positions[name] = (uav.start, uav.end, *uav.waypoints)
        elif uav.position is not None:
            positions[name] = (uav.position,)
    for group in RECEIVERS:
        if getattr(layout, group) is None:
            tracks = [node.track or [(0, *node.position)] for node in getattr(scenario, group)]
            positions[group] = [(x, y) for track in tracks for _, x, y in track]
    positions["flight.no_fly_zones"] = [zone.center for zone in scenario.flight.no_fly_zones]
    if any(getattr(layout, group) for group in RECEIVERS):
        positions["layout.area"] = layout.area
    return positions


def _extent_if_degrees(positions: Positions, altitude_m: float) -> float:
    """How far apart the positions lie, if they look like points on the globe; otherwise 0."""
    if len(positions) < 2:
        return 0
    axes = list(zip(*positions, strict=True))
    latitude, longitude = sorted(max(map(abs, axis)) for axis in axes)  # in either order
    extent = max(max(axis) - min(axis) for axis in axes)
    fit_the_globe = latitude <= 90 and longitude <= 360
    have_decimals = any(not value.is_integer() for axis in axes for value in axis)
    are_too_close = 1e-5 < extent < min(_MAX_EXTENT_IN_DEGREES, altitude_m / 10)
    # Two positions alone may be close on purpose, so they need more evidence.
    are_enough = len(positions) > 2 or (latitude > 1 and extent < 0.5)
    return extent if fit_the_globe and have_decimals and are_too_close and are_enough else 0
