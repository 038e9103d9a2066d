"""Wardens that are stronger than the one that the scenario names. Each has one strength more."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from covert_cli.audit.chance import Chance
from covert_cli.audit.constraints import listener
from covert_cli.audit.detection import Array, divergence, flight_dep
from covert_cli.audit.links import Air
from covert_cli.audit.own import with_channel
from covert_cli.audit.radio import Radio
from covert_cli.audit.receivers import bearings, line_overlap, steered_sinr
from covert_cli.audit.wardens import Exposure
from covert_cli.errors import PhysicsError
from covert_cli.scenario.schema import Scenario

_ORIENTATIONS = np.exp(1j * np.radians(np.arange(0, 180, 5)))
_CENTRE_AND_RIM = np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))


@dataclass(frozen=True)
class Finding:
    """The least DEP against one kind of warden; None where the scenario has no such warden.

    Where it is below 1 − ε, `settings` are the keys, each KEY=VALUE, that would plan against it.
    """

    name: str
    dep: float | None
    meaning: str
    settings: tuple[str, ...] = ()


class _Strength(NamedTuple):
    name: str
    setting: str
    measure: Callable[[Air, Exposure], tuple[float | None, str]]
    unmodelled: str = ""  # why it is not measured
    clash: str = ""  # a key of the scenario that the setting cannot stand beside
    with_joint: bool = False  # whether the setting can stand beside `worst_case: joint`


def findings(air: Air, exposure: Exposure) -> list[Finding]:
    if not exposure.keenness.size:
        return []
    return [_finding(strength, air, exposure) for strength in _strengths(air)]


def _finding(strength: _Strength, air: Air, exposure: Exposure) -> Finding:
    if strength.unmodelled:
        return Finding(strength.name, None, strength.unmodelled)
    dep, meaning = strength.measure(air, exposure)
    scenario, settings = air.scenario, [strength.setting]
    if dep is None or dep >= 1 - scenario.covertness.epsilon - air.radio.dep_tolerance:
        return Finding(strength.name, dep, meaning)
    if strength.clash:
        meaning += f" {strength.setting} plans against it, but not with {strength.clash}."
        return Finding(strength.name, dep, meaning)
    if scenario.covertness.worst_case == "joint" and not strength.with_joint:
        settings.append("covertness.worst_case=separate")
    if scenario.solver.formulation == "sdp":
        settings.append("solver.formulation=socp")
    return Finding(strength.name, dep, meaning, tuple(settings))


def _strengths(air: Air) -> Iterator[_Strength]:
    if not air.scenario.covertness.between_slots:
        yield _Strength("between slots", "covertness.between_slots=true", _between_slots)
    yield from _better_receivers(air)
    yield from _real_channels(air.radio, air.scenario)


def _better_receivers(air: Air) -> Iterator[_Strength]:
    radio, why = air.radio, ""
    if radio.detector != "energy":
        why = "It is modelled for the energy detector only."
    elif isinstance(radio, Chance):
        why = "It is modelled for mean channels only."
    if radio.receiver == "aligned":
        yield _Strength("real array", "covertness.receiver=array", _real_array, why, "", True)
    if radio.receiver != "pooled":
        yield _Strength("pooled wardens", "covertness.receiver=pooled", _pooled, why, "", True)
    if air.scenario.covertness.horizon != "flight":
        clash = "several users on the uplink" * (air.shape[1] > 1)
        yield _Strength(
            "whole flight", "covertness.horizon=flight", _whole_flight, why, clash, True
        )


def _real_channels(radio: Radio, scenario: Scenario) -> Iterator[_Strength]:
    channel, rule, why = scenario.channel, scenario.covertness, ""
    if rule.horizon == "flight" or rule.receiver != "aligned":
        why = "It is modelled for one slot's samples and the aligned receiver only."
    clash = "eavesdroppers" * bool(scenario.eavesdroppers)
    if channel.fading != "rayleigh":
        yield _Strength("Rayleigh fading", "channel.fading=rayleigh", _rayleigh, why, clash)
    if channel.environment != "free-space" and channel.line_of_sight != "random":
        if radio.own.functions & {"gain", "ground_gain"}:
            why = "It is modelled for the built-in gain only."
        yield _Strength("real blockage", "channel.line_of_sight=random", _blockage, why, clash)


def _least(radio: Radio, keenness: Array) -> tuple[float, int, str]:
    """The DEP of the best listener over the scenario's horizon, its best slot, and its name."""
    whole = radio.scenario.covertness.horizon == "flight"
    deps = radio.dep(keenness if whole else keenness.max(axis=0, keepdims=True))[0]
    ranks = deps if whole else -keenness.max(axis=0)
    sender, column = map(int, np.unravel_index(ranks.argmin(), ranks.shape))
    slot = int(keenness[:, sender, column].argmax())
    return float(deps[sender, column]), slot + 1, listener(radio, sender, column)


def _between_slots(air: Air, _: Exposure) -> tuple[float, str]:
    least, slot, who = _least(air.radio, air.radio.gathered(Exposure.along_steps(air).keenness))
    return least, (
        "The rule is applied only at the slots' positions. This is the worst moment if each slot's "
        f"power is held while everything moves on to the next: {who}, after slot {slot}. Shorter "
        "slots bring it nearer to 1 − ε."
    )


def _real_array(air: Air, exposure: Exposure) -> tuple[float | None, str]:
    radio, antennas = air.radio, air.scenario.covertness.antennas
    if antennas == 1:
        return None, "These wardens have one antenna, so they cannot steer."
    towards, least = bearings(exposure), []
    for axis in _ORIENTATIONS:
        overlap = line_overlap(towards, antennas, axis)
        least.append(_least(radio, steered_sinr(exposure.heard, overlap, radio, pooled=False))[0])
    return min(least), (
        f"The paper puts signal and jamming in one direction. A real line of {antennas} antennas, "
        "half a wavelength apart and with known channels, steers a null at the jamming. This is "
        f"its best orientation; its median orientation gives {np.median(least):.4f}, and its "
        f"poorest {max(least):.4f}."
    )


def _pooled(air: Air, _: Exposure) -> tuple[float | None, str]:
    if len(air.scenario.wardens) == 1:
        return None, "There is one warden, so there is nobody to pool with."
    alike = float(air.radio.receiver == "aligned")  # real arrays can tell all directions apart
    heard = air.standing(air.receivers.ground).heard()
    sinr = steered_sinr(heard, lambda *_: alike, air.radio, pooled=True)
    least, slot, _who = _least(air.radio, sinr)
    return least, (
        "The plan's wardens work alone. If they stand at their estimated positions and combine "
        f"their samples, they hear more, and can cancel jamming. Their best slot is {slot}."
    )


def _whole_flight(air: Air, _: Exposure) -> tuple[float, str]:
    radio, wardens, observations = air.radio, air.receivers, air.scenario.covertness.observations
    best, learnt = np.zeros(air.shape), np.zeros(air.shape[1:])
    for way in _CENTRE_AND_RIM:
        sinr = radio.keenness(air.standing(wardens.ground + way * wardens.radius_m).heard())
        learns = divergence(sinr, observations).sum(axis=0)
        best, learnt = np.where(learns > learnt, sinr, best), np.maximum(learns, learnt)
    deps = flight_dep(radio.gathered(best), observations)
    who = listener(radio, *map(int, np.unravel_index(deps.argmin(), deps.shape)))
    return float(deps.min()), (
        "The rule covers one slot's samples at a time. A warden that stays in one place and keeps "
        f"those of all {len(best)} slots learns more. This is {who}, at the best of a disc's "
        "centre and 16 points of its rim."
    )


def _rayleigh(air: Air, exposure: Exposure) -> tuple[float | None, str]:
    how = "If every link fades, a warden gains more from the jamming's deep fades than it loses."
    return _by_chance(air, exposure, how, fading="rayleigh")


def _blockage(air: Air, exposure: Exposure) -> tuple[float | None, str]:
    how = (
        "The plan takes each link's mean loss. If each is really clear or blocked, a warden may "
        "see the sender and not the jammer."
    )
    return _by_chance(air, exposure, how, line_of_sight="random")


def _by_chance(air: Air, exposure: Exposure, how: str, **keys: str) -> tuple[float | None, str]:
    radio = Chance(with_channel(air.scenario, **keys), air.radio.own)
    try:
        there = exposure.under(radio)
        least, slot, who = _least(radio, there.keenness)
        at = np.unravel_index(there.keenness.argmax(), there.keenness.shape)
        caught = float(radio.mean(radio.caught_at, there.heard.pick(at)))
        centres = replace(air, radio=radio).standing(air.receivers.ground).heard()
        central = _least(radio, radio.keenness(centres))[0]
    except PhysicsError as error:  # fades reach powers that the plan itself never does
        return None, f"It cannot be measured: {error}."
    if np.isnan(least):
        return None, "It cannot be measured: your class gives no number at some of the powers."
    return float(np.clip(least, 0, 1)), (
        f"{how} This is the mean over the draws for {who} in slot {slot}, whose DEP is below "
        f"1 − ε in {caught:.0%} of them. At the discs' centres, the least mean is {central:.4f}."
    )
