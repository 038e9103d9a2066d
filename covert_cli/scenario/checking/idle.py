"""Keys that were changed, but that the rest of the scenario leaves without effect."""

from collections.abc import Iterator
from operator import attrgetter

from covert_cli.errors import Mistake
from covert_cli.scenario.schema import Covertness, Jammer, Scenario

NO_JAMMER = "has no effect without a jammer (jammer.power_w is 0)"
NO_WARDENS = "has no effect without wardens"

_TABLE_1 = Scenario()
_STILL_STORED = ("power_w", "start", "end", "altitude_m")  # an absent jammer keeps its columns


def idle_keys(scenario: Scenario) -> list[Mistake]:
    """Each key that differs from its default to no effect, with the reason."""
    return changed(scenario, unused_keys(scenario))


def changed(scenario: Scenario, causes: dict[str, str]) -> list[Mistake]:
    """Those of these keys that differ from their defaults."""
    return [
        Mistake(key, cause)
        for key, cause in causes.items()
        if attrgetter(key)(scenario) != attrgetter(key)(_TABLE_1)
    ]


def unused_keys(scenario: Scenario) -> dict[str, str]:
    """Each key whose value does not matter in this scenario, with the first reason why."""
    found: dict[str, str] = {}
    for rules in (_absent, _wardens, _flight, _layout):
        for key, cause in rules(scenario):
            found.setdefault(key, cause)
    if scenario.channel.decoding_error is not None:  # it is the length of a block too
        found.pop("covertness.observations", None)
    return found


def _absent(scenario: Scenario) -> Iterator[tuple[str, str]]:
    if not scenario.has_jammer:
        own = (f"jammer.{word}" for word in Jammer.model_fields if word not in _STILL_STORED)
        others = ("flight.min_separation_m", "channel.jamming_cancellation_db")
        yield from ((key, NO_JAMMER) for key in (*own, *others, "covertness.null_depth_db"))
    if not scenario.wardens:
        yield from ((f"covertness.{word}", NO_WARDENS) for word in Covertness.model_fields)


def _wardens(scenario: Scenario) -> Iterator[tuple[str, str]]:
    rule = scenario.covertness
    detector = f"has no effect with covertness.detector: {rule.detector}"
    if rule.detector != "noise-uncertainty":
        yield "covertness.noise_uncertainty_db", f"{detector}; it is for noise-uncertainty"
    if rule.detector != "energy":
        yield "covertness.bound", f"{detector}; it is for energy"
        yield "covertness.observations", f"{detector}, which takes unlimited samples"
    if rule.detector == "random-jamming":
        yield "covertness.antennas", f"{detector}, which compares the two powers alone"
    cancelled = scenario.channel.jamming_cancellation_db is None
    if rule.detector == "noise-uncertainty" and scenario.has_jammer and cancelled:
        yield "jammer.power_w", f"{detector}, against which steady jamming does not help"
    if rule.receiver == "aligned":
        cause = "has no effect with covertness.receiver: aligned; it is for array and pooled"
        yield "covertness.null_depth_db", cause
    elif rule.antennas * (len(scenario.wardens) if rule.receiver == "pooled" else 1) == 1:
        cause = "has no effect with one antenna, which cannot steer; raise covertness.antennas"
        yield "covertness.receiver", cause
        yield "covertness.null_depth_db", cause


def _flight(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for name, uav in (("source", scenario.source), ("jammer", scenario.jammer)):
        if uav.altitude_range_m is None:
            cause = f"has no effect at a fixed height; give {name}.altitude_range_m"
            yield f"{name}.max_climb_mps", cause


def _layout(scenario: Scenario) -> Iterator[tuple[str, str]]:
    layout = scenario.layout
    if not layout.wardens:
        yield "layout.radius_m", "has no effect while no warden is drawn; give layout.wardens"
    if not layout.wardens and not layout.users:
        cause = "has no effect while nothing is drawn; give layout.users or layout.wardens"
        yield from ((f"layout.{word}", cause) for word in ("area", "seed"))


def drawn_over(listed: str) -> Mistake:
    """That the list `users` or `wardens` was given, but a layout is drawn in its place."""
    radius = " with layout.radius_m" * (listed == "wardens")
    cause = f"has no effect, as layout.{listed} draws them{radius}; delete one of the two"
    return Mistake(listed, cause)
