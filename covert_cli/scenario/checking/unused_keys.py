"""Keys that were changed, but that the rest of the scenario leaves without effect."""

import re
from collections.abc import Iterator

from covert_cli.errors import Mistake
from covert_cli.scenario.keys import value_at
from covert_cli.scenario.schema import Covertness, Jammer, Scenario, Uav, User
from covert_cli.scenario.sections.nodes import RECEIVERS, UAVS, named

NO_JAMMER = "has no effect without a jammer (jammer.power_w is 0)"
JAMMER_OFF = "has no effect, as that jammer is off (its power_w is 0)"
NO_WARDENS = "has no effect without wardens"

Causes = Iterator[tuple[str, str]]  # keys, each with the reason why it does not matter

_STILL_STORED = ("power_w", "start", "end", "altitude_m", "position")  # in an absent one's columns
_OF_A_FLIGHT = [word for word in Uav.model_fields if word not in ("altitude_m", "position")]
_MOST_ALIKE = 3  # warnings that differ only in an entry's number


def changed(scenario: Scenario, causes: dict[str, str]) -> list[Mistake]:
    """Those of these keys that differ from their defaults."""
    return briefly([Mistake(k, cause) for k, cause in causes.items() if _is_changed(scenario, k)])


def briefly(warning_texts: list[Mistake]) -> list[Mistake]:
    """The doubts, with one standing for the same key of many entries."""
    alike: dict[tuple[str, str], list[Mistake]] = {}
    for warning in warning_texts:
        alike.setdefault((re.sub(r"\.\d+\.", ".", warning.key), warning.cause), []).append(warning)
    brief = []
    for first, *others in alike.values():
        if len(others) >= _MOST_ALIKE:
            brief.append(Mistake(first.key, f"{first.cause} (and in {len(others):,} more entries)"))
        else:
            brief += [first, *others]
    return brief


def _is_changed(scenario: Scenario, key: str) -> bool:
    *above, word = key.split(".")
    owner = value_at(scenario, tuple(int(w) - 1 if w.isdigit() else w for w in above))
    owner = owner.given if isinstance(owner, User) else owner
    return bool(getattr(owner, word) != type(owner).model_fields[word].default)


def unused_keys(scenario: Scenario) -> dict[str, str]:
    """Each key whose value does not matter in this scenario, with the first reason why."""
    found: dict[str, str] = {}
    for rules in (_absent, _wardens, _jamming, _flight, _channel, _users, _layout):
        for key, cause in rules(scenario):
            found.setdefault(key, cause)
    if scenario.channel.decoding_error is not None:  # it is the length of a block too
        found.pop("covertness.observations", None)
    return found


def _absent(scenario: Scenario) -> Causes:
    for name, jammer in named(scenario, "jammers"):
        if not jammer.power_w:
            cause = NO_JAMMER if name == "jammer" else JAMMER_OFF
            words = (word for word in Jammer.words() if word not in _STILL_STORED)
            yield from ((f"{name}.{word}", cause) for word in words)
    if not scenario.has_jammer:
        yield "channel.jamming_cancellation_db", NO_JAMMER
        yield "covertness.null_depth_db", NO_JAMMER
        if not scenario.uavs:
            yield "flight.min_separation_m", NO_JAMMER
    if not scenario.wardens:
        yield from ((f"covertness.{word}", NO_WARDENS) for word in Covertness.model_fields)


def _wardens(scenario: Scenario) -> Causes:
    rule, channel = scenario.covertness, scenario.channel
    detector = f"has no effect with covertness.detector: {rule.detector}"
    if rule.detector != "noise-uncertainty":
        yield "covertness.noise_uncertainty_db", f"{detector}; it is for noise-uncertainty"
    if rule.detector != "energy":
        yield "covertness.bound", f"{detector}; it is for energy"
        yield "covertness.observations", f"{detector}, which takes unlimited samples"
    if rule.detector == "random-jamming":
        own = (f"{name}.noise_dbm" for name, _ in named(scenario, "wardens"))
        cause = f"{detector}, which compares the two powers alone"
        yield from ((key, cause) for key in ("covertness.antennas", *own))
    if channel.fading != "none" or channel.line_of_sight == "random":
        drawn = "line_of_sight: random" if channel.fading == "none" else f"fading: {channel.fading}"
        yield "covertness.bound", f"has no effect with channel.{drawn}, which takes the exact DEP"
    if rule.receiver == "aligned":
        cause = "has no effect with covertness.receiver: aligned; it is for array and pooled"
        yield "covertness.null_depth_db", cause
    elif rule.antennas * (len(scenario.wardens) if rule.receiver == "pooled" else 1) == 1:
        cause = "has no effect with one antenna, which cannot steer; raise covertness.antennas"
        yield "covertness.receiver", cause
        yield "covertness.null_depth_db", cause


def _jamming(scenario: Scenario) -> Causes:
    if scenario.channel.jamming_cancellation_db is not None:
        return  # the users hear it
    if scenario.eavesdroppers or (
        scenario.wardens and scenario.covertness.detector != "noise-uncertainty"
    ):
        in_vain = ""
    elif scenario.wardens:
        in_vain = (
            "has no effect with covertness.detector: noise-uncertainty, against which steady "
            "jamming does not help"
        )
    else:
        in_vain = NO_WARDENS
    for name, jammer in named(scenario, "jammers"):
        if in_vain and jammer.power_w:
            yield from ((f"{name}.{w}", in_vain) for w in ("power_w", "mean_power_w"))
        if jammer.mean_power_w is None:
            yield (
                f"{name}.power_control",
                "has no effect on the plans that we make, as full power is best; it needs "
                f"channel.jamming_cancellation_db or {name}.mean_power_w",
            )


def _flight(scenario: Scenario) -> Causes:
    flying = 0
    for name, uav in named(scenario, *UAVS):
        if uav.position is not None:
            cause = f"has no effect, as it stays at {name}.position"
            yield from ((f"{name}.{word}", cause) for word in _OF_A_FLIGHT)
        elif not uav.flies:
            cause = f"has no effect with {name}.carried: true, which puts it where the source is"
            yield from ((f"{name}.{word}", cause) for word in (*_OF_A_FLIGHT, "altitude_m"))
        elif not isinstance(uav, Jammer) or uav.power_w:
            flying += 1
        if uav.altitude_range_m is None:
            cause = f"has no effect at a fixed height; give {name}.altitude_range_m"
            yield f"{name}.max_climb_mps", cause
    if flying < 2:
        yield "flight.min_separation_m", "has no effect unless two UAVs have flights of their own"
    if not flying:
        yield "flight.no_fly_zones", "has no effect, as nothing flies"


def _channel(scenario: Scenario) -> Causes:
    channel = scenario.channel
    if channel.fading != "rician":
        cause = f"has no effect with channel.fading: {channel.fading}; it is for rician"
        yield "channel.rician_k_db", cause
    if not _has_ground_link(scenario):
        cause = "has no effect, as every link has a flying source or jammer at one end"
        yield "channel.ground_path_loss_exponent", cause
    elif channel.ground_path_loss_exponent is not None and not scenario.anything_flies:
        cause = "has no effect, as nothing flies: every link takes ground_path_loss_exponent"
        yield "channel.path_loss_exponent", cause
    noises = (node.noise_dbm for _, node in named(scenario, *RECEIVERS))
    if channel.direction == "downlink" and None not in noises:
        yield "channel.noise_dbm", "has no effect, as every receiver has a noise_dbm of its own"


def _has_ground_link(scenario: Scenario) -> bool:
    listened_to = bool(scenario.wardens or scenario.eavesdroppers)
    if not scenario.source.flies or scenario.uavs:
        return True
    if scenario.channel.direction == "uplink":
        return listened_to
    heard = listened_to or scenario.channel.jamming_cancellation_db is not None
    return heard and any(one.power_w and one.position is not None for one in scenario.jammers)


def _users(scenario: Scenario) -> Causes:
    causes = {}
    if scenario.channel.direction == "uplink":
        causes["noise_dbm"] = (
            "has no effect with channel.direction: uplink, where the source receives; give "
            "channel.noise_dbm"
        )
    if scenario.objective == "least-energy":
        causes["weight"] = "has no effect with objective: least-energy; give min_rate_bps_hz"
    for word, cause in causes.items():
        yield from ((f"{name}.{word}", cause) for name, _ in named(scenario, "users"))


def _layout(scenario: Scenario) -> Causes:
    layout = scenario.layout
    if not layout.wardens and not layout.eavesdroppers:
        yield "layout.radius_m", "has no effect while no warden is drawn; give layout.wardens"
        if not layout.users:
            cause = "has no effect while nothing is drawn; give layout.users or layout.wardens"
            yield from ((f"layout.{word}", cause) for word in ("area", "seed"))


def drawn_over(listed: str) -> Mistake:
    """That a list, such as `users`, was given, but a layout is drawn in its place."""
    radius = " with layout.radius_m" * (listed != "users")
    cause = f"has no effect, as layout.{listed} draws them{radius}; delete one of the two"
    return Mistake(listed, cause)
