"""The pairs of options that cannot be used together. Each refusal names both keys.

The manual's table is made from this list.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from covert_cli.scenario.sections.fields import RuleError
from covert_cli.scenario.sections.nodes import RECEIVERS, named
from covert_cli.scenario.text import shown

_STREET_M = 10  # an environment's chance of sight is fitted to receivers below the roofs


@dataclass(frozen=True)
class Option:
    """Something that a scenario may use: in the manual's words, and as the keys that do."""

    words: str
    uses: Callable[[Any], Iterator[tuple[str, Any]]] = lambda _: iter(())  # none: known elsewhere


class Clash(NamedTuple):
    """An option, what it cannot go with, why, and the cure."""

    option: Option
    others: tuple[Option, ...]
    what: str = ""
    cure: str = ""


def _key(key: str, *only: str) -> Option:
    """A key that is not at its default, or that has one of the values `only`."""
    section, _, word = key.rpartition(".")

    def uses(scenario: Any) -> Iterator[tuple[str, Any]]:
        owner = getattr(scenario, section) if section else scenario
        value = getattr(owner, word)
        if value in only if only else value != type(owner).model_fields[word].default:
            yield key, value

    return Option(" or ".join(f"`{key}: {value}`" for value in only) or f"`{key}`", uses)


def _of(lists: tuple[str, ...], words: str, *keys: str, above: float | None = None) -> Option:
    """Any of these keys, changed for any node of these lists."""

    def uses(scenario: Any) -> Iterator[tuple[str, Any]]:
        for name, node in named(scenario, *lists):
            for word in keys:
                value = getattr(node, word)
                if value != type(node).model_fields[word].default and (not above or value > above):
                    yield f"{name}.{word}", value

    return Option(words, uses)


def _uav(word: str) -> Option:
    return _of(("source", "jammers"), f"a UAV's `{word}`", word)


def _several_jammers(scenario: Any) -> Iterator[tuple[str, Any]]:
    if len(scenario.jammers) > 1:
        yield "jammers", scenario.jammers


def _several_on(scenario: Any) -> Iterator[tuple[str, Any]]:
    if len(on := tuple(jammer for jammer in scenario.jammers if jammer.power_w)) > 1:
        yield "jammers", on


def _shared_uplink(scenario: Any) -> Iterator[tuple[str, Any]]:
    if scenario.channel.direction == "uplink" and len(scenario.users) > 1:
        yield "channel.direction", "uplink"


def _nothing_flies(scenario: Any) -> Iterator[tuple[str, Any]]:
    if not scenario.anything_flies:
        yield "source.position", scenario.source.position


_CHANCE = (_key("channel.fading"), _key("channel.line_of_sight", "random"))
_NETWORK = (
    Option("several `jammers`", _several_jammers),
    _uav("position"),
    _of(
        ("jammers",),
        "a jammer's `carried`, `power_control` or `mean_power_w`",
        *("carried", "power_control", "mean_power_w"),
    ),
    _of(
        RECEIVERS,
        "a user's or a warden's `track`, `altitude_m` or `noise_dbm`",
        *("track", "altitude_m", "noise_dbm"),
    ),
    _key("eavesdroppers"),
    _key("channel.direction", "uplink"),
    _key("channel.ground_path_loss_exponent"),
    *_CHANCE,
)
_BEYOND_SDP = (
    _uav("altitude_range_m"),
    _uav("ends"),
    _key("channel.access", "tdma"),
    _key("channel.path_loss_exponent"),
    _key("channel.environment"),
    _key("channel.jamming_cancellation_db"),
    _key("channel.decoding_error"),
    _key("covertness.worst_case", "joint"),
    _key("covertness.detector"),
    _key("covertness.between_slots"),
    _key("covertness.horizon", "flight"),
    _key("covertness.receiver"),
    _key("objective"),
    _of(("users",), "a user's `weight` or `min_rate_bps_hz`", "weight", "min_rate_bps_hz"),
    _key("source.constant_power"),
    _key("uavs"),
)
_SHARED_UPLINK = Option("`channel.direction: uplink` with several users", _shared_uplink)
_ENERGY_OBJECTIVE = _key("objective", "energy-efficiency", "least-energy")
_MANY_SAMPLES = (_key("covertness.horizon", "flight"), _key("covertness.receiver"))

CLASHES = (
    Clash(
        _key("solver.formulation", "sdp"), _BEYOND_SDP + _NETWORK, "the paper's form", "use socp"
    ),
    Clash(
        _key("covertness.worst_case", "joint"),
        (_key("channel.environment"), _key("covertness.between_slots"), *_NETWORK),
        "a formula for two UAVs at one instant in open air",
        "use separate",
    ),
    Clash(_MANY_SAMPLES[0], (_key("covertness.detector"),), "a sum of energy tests", "use slot"),
    Clash(
        _MANY_SAMPLES[1],
        (_key("covertness.detector"),),
        "a model of the energy detector",
        "use aligned",
    ),
    Clash(
        _SHARED_UPLINK,
        (_key("source.mean_power_w"), _key("covertness.horizon", "flight")),
        "with several users",
        "leave that key out, or keep one user",
    ),
    Clash(
        _SHARED_UPLINK,
        (_key("channel.access", "broadcast"),),
        "with several users",
        "write channel.access: tdma",
    ),
    Clash(
        _key("channel.environment"),
        (
            _of(
                RECEIVERS,
                f"a user, warden or eavesdropper above {_STREET_M} m",
                "altitude_m",
                above=_STREET_M,
            ),
        ),
        f"a model of receivers up to {_STREET_M} m high",
        "use free-space, or a lower height",
    ),
    Clash(
        _key("eavesdroppers"),
        (_key("channel.decoding_error"), _key("covertness.detector", "random-jamming"), *_CHANCE),
        "against whom the secrecy rate needs long blocks and steady powers",
        "leave one of them out",
    ),
    Clash(_CHANCE[0], _MANY_SAMPLES, "a mean over one slot's draws at one receiver", "use none"),
    Clash(_CHANCE[1], _MANY_SAMPLES, "a mean over one slot's draws at one receiver", "use mean"),
    Clash(
        _key("channel.fading", "rician"),
        (Option("several `jammers`", _several_on),),
        "an integral over one jammer's fades",
        "use rayleigh, or one jammer",
    ),
    Clash(
        _CHANCE[1],
        (_key("channel.environment", "free-space"), Option("a `gain` of your own class")),
        "which draws the blockages of an environment",
        "choose an environment, such as urban, or use mean",
    ),
    Clash(
        _ENERGY_OBJECTIVE,
        (Option("`source.position`, if no jammer flies", _nothing_flies),),
        "which counts the energy of flying",
        "nothing flies here, so use min-rate or sum-rate",
    ),
)


def first_clash(scenario: Any) -> RuleError | None:
    """The refusal of the first such pair in the scenario, if there is one."""
    for option, others, what, cure in CLASHES:
        for key, value in option.uses(scenario):
            firsts = (next(other.uses(scenario), None) for other in others)
            if used := [f"{use[0]}: {_said(use[1])}" for use in firsts if use]:
                cause = f"{_said(value)}, {what}, cannot take {' or '.join(used)}; {cure}"
                return RuleError(tuple(key.split(".")), cause)
    return None


def _said(value: Any) -> str:
    listed = isinstance(value, tuple) and not isinstance(value[0], float)
    return f"a list of {len(value)}" if listed else shown(value).lower()
