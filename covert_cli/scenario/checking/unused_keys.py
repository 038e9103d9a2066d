"""Warnings about keys that were changed, but that other keys leave without effect."""

import re
from collections.abc import Iterator

from covert_cli.errors import Mistake
from covert_cli.scenario.keys import value_at
from covert_cli.scenario.schema import Covertness, Jammer, Scenario, Uav, User
from covert_cli.scenario.sections.nodes import RECEIVERS, UAVS, named

NO_JAMMER = "has no effect without a jammer (jammer.power_w is 0)"
JAMMER_OFF = "has no effect, as that jammer is off (its power_w is 0)"
NO_WARDENS = "has no effect without wardens"
# A scenario is read before its class is known, and a `System` decides its own links.
_UNLESS_SYSTEM = " (unless your own System uses it)"

Unused = Iterator[tuple[str, str]]  # dotted keys, each with the reason why it has no effect

# These keys of a jammer that is off still decide its columns in the stored tables.
_STORED_OF_AN_ABSENT_JAMMER = ("power_w", "start", "end", "altitude_m", "position")
_KEYS_OF_FLIGHT = [word for word in Uav.model_fields if word not in ("altitude_m", "position")]
_MAX_SIMILAR = 3  # warnings that differ only in the number of a list's entry


def unused_keys(scenario: Scenario) -> dict[str, str]:
    """Each key whose value does not matter in this scenario, with the first reason why."""
    reasons: dict[str, str] = {}
    for find in (_absent_nodes, _covertness, _jamming, _flight, _channel, _users, _layout):
        for key, reason in find(scenario):
            reasons.setdefault(key, reason)
    if scenario.channel.decoding_error is not None:  # it is then the blocklength too
        reasons.pop("covertness.observations", None)
    return reasons


def changed(scenario: Scenario, reasons: dict[str, str]) -> list[Mistake]:
    """A warning for each of these unused keys that differs from its default."""
    warnings = [Mistake(key, why) for key, why in reasons.items() if _is_changed(scenario, key)]
    return merge_similar(warnings)


def merge_similar(warnings: list[Mistake]) -> list[Mistake]:
    """The warnings, with one standing for all where many entries of a list get the same."""
    groups: dict[tuple[str, str], list[Mistake]] = {}
    for warning in warnings:
        key_without_number = re.sub(r"\.\d+\.", ".", warning.key)
        groups.setdefault((key_without_number, warning.cause), []).append(warning)
    merged = []
    for first, *others in groups.values():
        if len(others) >= _MAX_SIMILAR:
            cause = f"{first.cause} (and in {len(others):,} more entries)"
            merged.append(Mistake(first.key, cause))
        else:
            merged += [first, *others]
    return merged


def drawn_over(name: str) -> Mistake:
    """The warning that a list, such as `users`, was given, but a random layout replaces it."""
    with_radius = "" if name == "users" else " with layout.radius_m"
    cause = f"has no effect, as layout.{name} draws them{with_radius}; delete one of the two"
    return Mistake(name, cause)


def _is_changed(scenario: Scenario, key: str) -> bool:
    """Whether the value of a dotted key differs from its default."""
    *parents, word = key.split(".")
    section = value_at(scenario, tuple(int(p) - 1 if p.isdigit() else p for p in parents))
    if isinstance(section, User):
        section = section.given
    return bool(getattr(section, word) != type(section).model_fields[word].default)


def _absent_nodes(scenario: Scenario) -> Unused:
    """The keys that concern a jammer that is off, or wardens where there are none."""
    for name, jammer in named(scenario, "jammers"):
        if jammer.power_w == 0:
            for word in Jammer.words():
                if word not in _STORED_OF_AN_ABSENT_JAMMER:
                    yield f"{name}.{word}", NO_JAMMER if name == "jammer" else JAMMER_OFF
    if not scenario.has_jammer:
        yield "channel.jamming_cancellation_db", NO_JAMMER
        yield "covertness.null_depth_db", NO_JAMMER
        if not scenario.uavs:
            yield "flight.min_separation_m", NO_JAMMER
    if not scenario.wardens:
        for word in Covertness.model_fields:
            yield f"covertness.{word}", NO_WARDENS


def _covertness(scenario: Scenario) -> Unused:
    """The keys that belong to another detector or another receiver than the chosen one."""
    covertness, channel = scenario.covertness, scenario.channel
    with_detector = f"has no effect with covertness.detector: {covertness.detector}"
    if covertness.detector != "noise-uncertainty":
        yield "covertness.noise_uncertainty_db", f"{with_detector}; it is for noise-uncertainty"
    if covertness.detector != "energy":
        yield "covertness.bound", f"{with_detector}; it is for energy"
        yield "covertness.observations", f"{with_detector}, which takes unlimited samples"
    if covertness.detector == "random-jamming":
        reason = f"{with_detector}, which depends only on the signal-to-jamming ratio"
        yield "covertness.antennas", reason
        for name, _ in named(scenario, "wardens"):
            yield f"{name}.noise_dbm", reason

    if channel.fading != "none" or channel.line_of_sight == "random":
        key = "line_of_sight: random" if channel.fading == "none" else f"fading: {channel.fading}"
        yield "covertness.bound", f"has no effect with channel.{key}, which takes the exact DEP"

    antennas = covertness.antennas
    if covertness.receiver == "pooled":
        antennas *= len(scenario.wardens)
    if covertness.receiver == "aligned":
        reason = "has no effect with covertness.receiver: aligned; it is for array and pooled"
        yield "covertness.null_depth_db", reason
    elif antennas == 1:
        reason = "has no effect with one antenna, which cannot steer; raise covertness.antennas"
        yield "covertness.receiver", reason
        yield "covertness.null_depth_db", reason


def _jamming(scenario: Scenario) -> Unused:
    """The jammers' keys of power, where jamming helps nobody or where it costs nothing.

    Further UAVs show that there is a `System`, in which jamming may harm the users.
    """
    if scenario.channel.jamming_cancellation_db is not None:
        return  # the users receive it, so its power always matters
    if scenario.eavesdroppers:
        why_useless = None
    elif not scenario.wardens:
        why_useless = NO_WARDENS
    elif scenario.covertness.detector == "noise-uncertainty":
        why_useless = (
            "has no effect with covertness.detector: noise-uncertainty, against which steady "
            f"jamming does not help{_UNLESS_SYSTEM}"
        )
    else:
        why_useless = None
    for name, jammer in named(scenario, "jammers"):
        if why_useless and jammer.power_w > 0:
            yield f"{name}.power_w", why_useless
            yield f"{name}.mean_power_w", why_useless
        if jammer.mean_power_w is None and not scenario.uavs:
            yield (
                f"{name}.power_control",
                "has no effect on the built-in model's plans, as full power is best; it needs "
                f"channel.jamming_cancellation_db or {name}.mean_power_w",
            )


def _flight(scenario: Scenario) -> Unused:
    """The keys of flight of a node that has no trajectory of its own, or a fixed altitude."""
    flying = 0
    for name, uav in named(scenario, *UAVS):
        if uav.position is not None:
            for word in _KEYS_OF_FLIGHT:
                yield f"{name}.{word}", f"has no effect, as it stays at {name}.position"
        elif not uav.flies:
            reason = f"has no effect with {name}.carried: true, which puts it where the source is"
            for word in (*_KEYS_OF_FLIGHT, "altitude_m"):
                yield f"{name}.{word}", reason
        elif not isinstance(uav, Jammer) or uav.power_w > 0:
            flying += 1
        if uav.altitude_range_m is None:
            reason = f"has no effect at a fixed altitude; give {name}.altitude_range_m"
            yield f"{name}.max_climb_mps", reason
    if flying < 2:
        yield "flight.min_separation_m", "has no effect unless two UAVs fly separately"
    if flying == 0:
        yield "flight.no_fly_zones", "has no effect, as nothing flies"


def _channel(scenario: Scenario) -> Unused:
    """The keys of the channel that no link uses."""
    if scenario.uavs:  # There is a `System`, and its own check finds the keys that it leaves idle.
        return
    for key, reason in _built_in_channel(scenario):
        yield key, reason + _UNLESS_SYSTEM


def _built_in_channel(scenario: Scenario) -> Unused:
    """The keys of the channel that no link of the built-in model uses."""
    channel = scenario.channel
    if channel.fading != "rician":
        reason = f"has no effect with channel.fading: {channel.fading}; it is for rician"
        yield "channel.rician_k_db", reason
    if not _may_have_ground_link(scenario):
        reason = "has no effect, as every link has a flying source or jammer at one end"
        yield "channel.ground_path_loss_exponent", reason
    elif channel.ground_path_loss_exponent is not None and not scenario.anything_flies:
        reason = "has no effect, as nothing flies: every link takes ground_path_loss_exponent"
        yield "channel.path_loss_exponent", reason
    all_have_noise = all(node.noise_dbm is not None for _, node in named(scenario, *RECEIVERS))
    if channel.direction == "downlink" and all_have_noise:
        yield "channel.noise_dbm", "has no effect, as every receiver has a noise_dbm of its own"


def _may_have_ground_link(scenario: Scenario) -> bool:
    """Whether there may be a link with no flying end."""
    if not scenario.source.flies:
        return True
    has_adversaries = bool(scenario.wardens or scenario.eavesdroppers)
    if scenario.channel.direction == "uplink":
        return has_adversaries
    jamming_is_received = has_adversaries or scenario.channel.jamming_cancellation_db is not None
    has_static_jammer = any(j.power_w > 0 and j.position is not None for j in scenario.jammers)
    return jamming_is_received and has_static_jammer


def _users(scenario: Scenario) -> Unused:
    """The users' keys that the direction or the objective does not use."""
    reasons = {}
    if scenario.channel.direction == "uplink":
        reasons["noise_dbm"] = (
            "has no effect with channel.direction: uplink, where the source receives; give "
            "channel.noise_dbm"
        )
    if scenario.objective == "least-energy":
        reasons["weight"] = "has no effect with objective: least-energy; give min_rate_bps_hz"
    for word, reason in reasons.items():
        for name, _ in named(scenario, "users"):
            yield f"{name}.{word}", reason


def _layout(scenario: Scenario) -> Unused:
    """The layout's keys that apply to nodes which it does not draw."""
    layout = scenario.layout
    if layout.wardens or layout.eavesdroppers:
        return
    yield "layout.radius_m", "has no effect while no warden is drawn; give layout.wardens"
    if not layout.users:
        reason = "has no effect while nothing is drawn; give layout.users or layout.wardens"
        yield "layout.area", reason
        yield "layout.seed", reason
