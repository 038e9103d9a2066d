"""The pairs of options that cannot be used together. Each refusal names both keys.

A test holds the manual's table of these pairs to `CONFLICTS`.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from covert_cli.scenario.sections.fields import InconsistentKeysError
from covert_cli.scenario.sections.nodes import RECEIVERS, named
from covert_cli.scenario.text import shown

_STREET_LEVEL_M = 10  # an environment's LoS probability is fitted to receivers below the roofs

Uses = Iterator[tuple[str, Any]]  # the dotted keys by which a scenario uses an option, with values


class Option(NamedTuple):
    """A feature that a scenario may use."""

    description: str  # for the manual
    uses: Callable[[Any], Uses]  # finds it in a scenario


class Conflict(NamedTuple):
    """An option that cannot go with any of some others."""

    option: Option
    others: tuple[Option, ...]
    reason: str  # what the option is, which explains the conflict
    hint: str  # what to write instead


def _key(key: str, *only: str) -> Option:
    """The option of giving `key` one of the values `only`, or else any value but its default."""
    section_name, _, word = key.rpartition(".")

    def uses(scenario: Any) -> Uses:
        section = getattr(scenario, section_name) if section_name else scenario
        value = getattr(section, word)
        is_used = value in only if only else value != type(section).model_fields[word].default
        if is_used:
            yield key, value

    description = " or ".join(f"`{key}: {value}`" for value in only) if only else f"`{key}`"
    return Option(description, uses)


def _node_keys(groups: tuple[str, ...], description: str, *words: str) -> Option:
    """The option of changing any of these keys for any node of the groups, such as "jammers"."""

    def uses(scenario: Any) -> Uses:
        for name, node in named(scenario, *groups):
            for word in words:
                if getattr(node, word) != type(node).model_fields[word].default:
                    yield f"{name}.{word}", getattr(node, word)

    return Option(description, uses)


def _uav_key(word: str) -> Option:
    return _node_keys(("source", "jammers"), f"a UAV's `{word}`", word)


def _several_jammers(scenario: Any) -> Uses:
    if len(scenario.jammers) > 1:
        yield "jammers", scenario.jammers


def _several_active_jammers(scenario: Any) -> Uses:
    active = tuple(jammer for jammer in scenario.jammers if jammer.power_w > 0)
    if len(active) > 1:
        yield "jammers", active


def _uplink_with_several_users(scenario: Any) -> Uses:
    if scenario.channel.direction == "uplink" and len(scenario.users) > 1:
        yield "channel.direction", "uplink"


def _receivers_above_the_street(scenario: Any) -> Uses:
    for name, node in named(scenario, *RECEIVERS):
        if node.altitude_m > _STREET_LEVEL_M:
            yield f"{name}.altitude_m", node.altitude_m


def _nothing_flies(scenario: Any) -> Uses:
    if not scenario.anything_flies:
        yield "source.position", scenario.source.position


_FADING = _key("channel.fading")
_RANDOM_LOS = _key("channel.line_of_sight", "random")
_WHOLE_FLIGHT = _key("covertness.horizon", "flight")
_ARRAY_RECEIVER = _key("covertness.receiver")
_OTHER_DETECTOR = _key("covertness.detector")
_MULTIUSER_UPLINK = Option(
    "`channel.direction: uplink` with several users", _uplink_with_several_users
)
_HIGH_RECEIVER = Option(
    f"a user, warden or eavesdropper above {_STREET_LEVEL_M} m", _receivers_above_the_street
)
# A scenario does not know its class, so this one is refused where the class is checked.
_CUSTOM_GAIN = Option("a `gain` of your own class", lambda _: iter(()))

# What goes beyond the paper's network: one flying source, one flying jammer, and ground nodes.
_OTHER_NETWORKS = (
    Option("several `jammers`", _several_jammers),
    _uav_key("position"),
    _node_keys(
        ("jammers",),
        "a jammer's `carried`, `power_control` or `mean_power_w`",
        "carried",
        "power_control",
        "mean_power_w",
    ),
    _node_keys(
        RECEIVERS,
        "a user's or a warden's `track`, `altitude_m` or `noise_dbm`",
        "track",
        "altitude_m",
        "noise_dbm",
    ),
    _key("eavesdroppers"),
    _key("channel.direction", "uplink"),
    _key("channel.ground_path_loss_exponent"),
    _FADING,
    _RANDOM_LOS,
)
# What else the paper's semidefinite program cannot express.
_BEYOND_SDP = (
    _uav_key("altitude_range_m"),
    _uav_key("ends"),
    _key("channel.access", "tdma"),
    _key("channel.path_loss_exponent"),
    _key("channel.environment"),
    _key("channel.jamming_cancellation_db"),
    _key("channel.decoding_error"),
    _key("covertness.worst_case", "joint"),
    _OTHER_DETECTOR,
    _key("covertness.between_slots"),
    _WHOLE_FLIGHT,
    _ARRAY_RECEIVER,
    _key("objective"),
    _node_keys(("users",), "a user's `weight` or `min_rate_bps_hz`", "weight", "min_rate_bps_hz"),
    _key("source.constant_power"),
    _key("uavs"),
)
_MEAN_DEP = "whose DEP is an average for one slot and one receiver"

CONFLICTS = (
    Conflict(
        _key("solver.formulation", "sdp"),
        _BEYOND_SDP + _OTHER_NETWORKS,
        "the paper's formulation",
        "use socp",
    ),
    Conflict(
        _key("covertness.worst_case", "joint"),
        (_key("channel.environment"), _key("covertness.between_slots"), *_OTHER_NETWORKS),
        "a formula for two UAVs at one instant in free space",
        "use separate",
    ),
    Conflict(_WHOLE_FLIGHT, (_OTHER_DETECTOR,), "a model of the energy detector", "use slot"),
    Conflict(_ARRAY_RECEIVER, (_OTHER_DETECTOR,), "a model of the energy detector", "use aligned"),
    Conflict(
        _MULTIUSER_UPLINK,
        (_key("source.mean_power_w"), _WHOLE_FLIGHT),
        "with several users",
        "leave that key out, or keep one user",
    ),
    Conflict(
        _MULTIUSER_UPLINK,
        (_key("channel.access", "broadcast"),),
        "with several users",
        "write channel.access: tdma",
    ),
    Conflict(
        _key("channel.environment"),
        (_HIGH_RECEIVER,),
        f"a model for receivers up to {_STREET_LEVEL_M} m high",
        "use free-space, or a lower height",
    ),
    Conflict(
        _key("eavesdroppers"),
        (
            _key("channel.decoding_error"),
            _key("covertness.detector", "random-jamming"),
            _FADING,
            _RANDOM_LOS,
        ),
        "whose secrecy rate needs long blocks and constant received powers",
        "leave one of them out",
    ),
    Conflict(_FADING, (_WHOLE_FLIGHT, _ARRAY_RECEIVER), _MEAN_DEP, "use none"),
    Conflict(_RANDOM_LOS, (_WHOLE_FLIGHT, _ARRAY_RECEIVER), _MEAN_DEP, "use mean"),
    Conflict(
        _key("channel.fading", "rician"),
        (Option("several `jammers`", _several_active_jammers),),
        "an integral over the fading of one jammer",
        "use rayleigh, or one jammer",
    ),
    Conflict(
        _RANDOM_LOS,
        (_key("channel.environment", "free-space"), _CUSTOM_GAIN),
        "which needs the LoS probability of an environment",
        "choose an environment, such as urban, or use mean",
    ),
    Conflict(
        _key("objective", "energy-efficiency", "least-energy"),
        (Option("`source.position`, if no jammer flies", _nothing_flies),),
        "which counts the propulsion energy",
        "nothing flies here, so use min-rate or sum-rate",
    ),
)


def check_conflicts(scenario: Any) -> None:
    """Raise `InconsistentKeysError` for the first conflict in the scenario, if there is one."""
    for conflict in CONFLICTS:
        for key, value in conflict.option.uses(scenario):
            used = []
            for other in conflict.others:
                if first_use := next(other.uses(scenario), None):
                    used.append(f"{first_use[0]}: {_in_words(first_use[1])}")
            if used:
                raise InconsistentKeysError(
                    tuple(key.split(".")),
                    f"{_in_words(value)}, {conflict.reason}, cannot take {' or '.join(used)}; "
                    f"{conflict.hint}",
                )


def _in_words(value: Any) -> str:
    """A value for a message. A list of nodes or of rows is shown by its length."""
    is_a_list = isinstance(value, tuple) and not isinstance(value[0], float)
    return f"a list of {len(value)}" if is_a_list else shown(value).lower()
