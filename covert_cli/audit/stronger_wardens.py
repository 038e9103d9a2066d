"""Wardens with one more ability than the scenario gives them. None of them fails a plan."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from covert_cli import progress
from covert_cli.audit.antenna_arrays import best_linear_sinr, directions, linear_array
from covert_cli.audit.checks import Array
from covert_cli.audit.covertness import warden_name
from covert_cli.audit.custom_physics import with_channel
from covert_cli.audit.energy_detector import divergence, flight_dep
from covert_cli.audit.links import Links
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.random_channel import RandomChannelModel
from covert_cli.audit.worst_positions import WorstPositions
from covert_cli.errors import PhysicsError

_ORIENTATIONS = np.exp(1j * np.radians(np.arange(0, 180, 5)))
_CENTRE_AND_RIM = np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))

Measurement = tuple[float | None, str]  # the minimum DEP, if there is one, and its explanation


@dataclass(frozen=True)
class Finding:
    """The result against one stronger warden.

    Attributes:
        name: The kind of warden, such as "whole flight".
        dep: Its minimum DEP, or None if it cannot be measured in this scenario.
        meaning: An explanation in full sentences.
        settings: If the DEP is below 1 − ε, the KEY=VALUE settings that plan against this warden.
    """

    name: str
    dep: float | None
    meaning: str
    settings: tuple[str, ...] = ()


class _StrongerWarden(NamedTuple):
    name: str
    setting: str  # the key and value that plan against it
    measure: Callable[[Links, WorstPositions], Measurement]
    not_modelled: str = ""  # the reason, if it cannot be measured in this scenario
    conflict: str = ""  # something in the scenario that cannot be used with the setting
    allows_joint: bool = False  # whether the setting can be used with `worst_case: joint`


def findings(links: Links, worst: WorstPositions) -> list[Finding]:
    """Measure the plan against each warden that the scenario does not already plan against."""
    if not links.scenario.wardens:
        return []
    wardens = [*_better_timing(links), *_better_receivers(links), *_random_channels(links.radio)]
    return [_finding(warden, links, worst) for warden in wardens]


def _finding(warden: _StrongerWarden, links: Links, worst: WorstPositions) -> Finding:
    if warden.not_modelled:
        return Finding(warden.name, None, warden.not_modelled)
    progress.report(f"measuring a stronger warden ({warden.name})")
    dep, meaning = warden.measure(links, worst)
    scenario = links.scenario
    if dep is None or dep >= 1 - scenario.covertness.epsilon - links.radio.dep_tolerance:
        return Finding(warden.name, dep, meaning)
    if warden.conflict:
        meaning += f" {warden.setting} plans against it, but not with {warden.conflict}."
        return Finding(warden.name, dep, meaning)
    settings = [warden.setting]
    if scenario.covertness.worst_case == "joint" and not warden.allows_joint:
        settings.append("covertness.worst_case=separate")
    if scenario.solver.formulation == "sdp":
        settings.append("solver.formulation=socp")
    return Finding(warden.name, dep, meaning, tuple(settings))


def _better_timing(links: Links) -> Iterator[_StrongerWarden]:
    if not links.scenario.covertness.between_slots:
        yield _StrongerWarden("between slots", "covertness.between_slots=true", _between_slots)


def _better_receivers(links: Links) -> Iterator[_StrongerWarden]:
    radio, reason = links.radio, ""
    if radio.detector != "energy":
        reason = "It is modelled for the energy detector only."
    elif isinstance(radio, RandomChannelModel):
        reason = "It is modelled for mean channels only."
    if radio.receiver == "aligned":
        setting = "covertness.receiver=array"
        yield _StrongerWarden("real array", setting, _real_array, reason, allows_joint=True)
    if radio.receiver != "pooled":
        setting = "covertness.receiver=pooled"
        yield _StrongerWarden("pooled wardens", setting, _pooled, reason, allows_joint=True)
    if links.scenario.covertness.horizon != "flight":
        setting = "covertness.horizon=flight"
        conflict = "several users on the uplink" if links.shape[1] > 1 else ""
        yield _StrongerWarden(
            "whole flight", setting, _whole_flight, reason, conflict, allows_joint=True
        )


def _random_channels(radio: RadioModel) -> Iterator[_StrongerWarden]:
    channel, covertness, reason = radio.scenario.channel, radio.scenario.covertness, ""
    if covertness.horizon == "flight" or covertness.receiver != "aligned":
        reason = "It is modelled for one slot's samples and the aligned receiver only."
    conflict = "eavesdroppers" if radio.scenario.eavesdroppers else ""
    if channel.fading != "rayleigh":
        setting = "channel.fading=rayleigh"
        yield _StrongerWarden("Rayleigh fading", setting, _rayleigh, reason, conflict)
    if channel.environment != "free-space" and channel.line_of_sight != "random":
        if radio.custom.functions & {"gain", "ground_gain"}:
            reason = "It is modelled for the built-in gain only."
        setting = "channel.line_of_sight=random"
        yield _StrongerWarden("real blockage", setting, _blockage, reason, conflict)


class _Minimum(NamedTuple):
    dep: float
    slot: int  # from 1
    warden: str


def _minimum(radio: RadioModel, metric: Array) -> _Minimum:
    """The minimum DEP over the scenario's horizon. `metric` is (slots, senders, wardens)."""
    if radio.scenario.covertness.horizon == "flight":
        deps = radio.dep(metric)[0]
        best = deps.argmin()
    else:
        deps = radio.slot_dep(metric.max(axis=0))
        best = metric.max(axis=0).argmax()
    sender, warden = map(int, np.unravel_index(best, deps.shape))
    slot = int(metric[:, sender, warden].argmax()) + 1
    return _Minimum(float(deps[sender, warden]), slot, warden_name(radio, sender, warden))


def _between_slots(links: Links, _: WorstPositions) -> Measurement:
    radio = links.radio
    minimum = _minimum(radio, radio.combined(WorstPositions.along_steps(links).metric))
    return minimum.dep, (
        "The constraint holds only at the slots' positions. This is the worst instant if each "
        f"slot's power is held while every node moves on: {minimum.warden}, after slot "
        f"{minimum.slot}. Shorter slots bring it nearer to 1 − ε."
    )


def _real_array(links: Links, worst: WorstPositions) -> Measurement:
    radio, antennas = links.radio, links.scenario.covertness.antennas
    if antennas == 1:
        return None, "These wardens have one antenna, so they cannot steer."
    towards, deps = directions(worst), []
    for axis in _ORIENTATIONS:
        correlation = linear_array(towards, antennas, axis)
        sinr = best_linear_sinr(worst.received, correlation, radio, pooled=False)
        deps.append(_minimum(radio, sinr).dep)
    return min(deps), (
        f"The paper puts signal and jamming in one direction. A linear array of {antennas} "
        "antennas, half a wavelength apart and with known channels, steers a null at the jamming. "
        f"This is its best orientation; its median orientation gives {np.median(deps):.4f}, and "
        f"its poorest {max(deps):.4f}."
    )


def _pooled(links: Links, _: WorstPositions) -> Measurement:
    if len(links.scenario.wardens) == 1:
        return None, "There is one warden, so there is nobody to pool with."
    # The paper's steering vectors are all equal. Real arrays are taken to separate all directions.
    correlation = 1.0 if links.radio.receiver == "aligned" else 0.0
    at_centres = links.with_receivers_at(links.receivers.ground).received()
    sinr = best_linear_sinr(at_centres, lambda *_: correlation, links.radio, pooled=True)
    minimum = _minimum(links.radio, sinr)
    return minimum.dep, (
        "The plan's wardens work alone. If they stand at their estimated positions and combine "
        "their samples, they receive more of the signal, and can cancel jamming. Their best slot "
        f"is {minimum.slot}."
    )


def _whole_flight(links: Links, _: WorstPositions) -> Measurement:
    """Each warden stays at the point of its disc with the highest summed divergence."""
    radio, wardens = links.radio, links.receivers
    observations = links.scenario.covertness.observations
    best_sinr, best_divergence = np.zeros(links.shape), np.zeros(links.shape[1:])
    for point in _CENTRE_AND_RIM:
        received = links.with_receivers_at(wardens.ground + point * wardens.radius_m).received()
        sinr = radio.metric(received)
        total = divergence(sinr, observations).sum(axis=0)
        best_sinr = np.where(total > best_divergence, sinr, best_sinr)
        best_divergence = np.maximum(total, best_divergence)
    deps = flight_dep(radio.combined(best_sinr), observations)
    sender, warden = map(int, np.unravel_index(deps.argmin(), deps.shape))
    return float(deps.min()), (
        "The constraint covers one slot's samples at a time. A warden that stays at one position "
        f"and keeps the samples of all {len(best_sinr)} slots learns more. This is "
        f"{warden_name(radio, sender, warden)}, at the best of a disc's centre and 16 points of "
        "its rim."
    )


def _rayleigh(links: Links, worst: WorstPositions) -> Measurement:
    cause = "If every link fades, a warden gains more from the jamming's deep fades than it loses."
    return _under_random_channel(links, worst, cause, fading="rayleigh")


def _blockage(links: Links, worst: WorstPositions) -> Measurement:
    cause = (
        "The plan takes each link's mean loss. If each is really clear or blocked, a warden may "
        "have a line of sight to the sender and not to the jammer."
    )
    return _under_random_channel(links, worst, cause, line_of_sight="random")


def _under_random_channel(
    links: Links, worst: WorstPositions, cause: str, **channel_keys: str
) -> Measurement:
    """The mean DEP at the plan's worst positions, with these keys of the channel changed."""
    scenario = with_channel(links.scenario, **channel_keys)
    radio = RandomChannelModel(scenario, links.radio.custom, precise=False)
    try:
        worst = worst.under(radio)
        minimum = _minimum(radio, worst.metric)
        index = np.unravel_index(worst.metric.argmax(), worst.metric.shape)
        outage = float(radio.mean(radio.outage_at, worst.received.select(index)))
        at_centres = replace(links, radio=radio).with_receivers_at(links.receivers.ground)
        central_dep = _minimum(radio, radio.metric(at_centres.received())).dep
    except PhysicsError as error:  # fades reach powers that the plan itself never does
        return None, f"It cannot be measured: {error}."
    if np.isnan(minimum.dep):
        return None, "It cannot be measured: your class gives no number at some of the powers."
    return float(np.clip(minimum.dep, 0, 1)), (
        f"{cause} This is the mean over the draws for {minimum.warden} in slot {minimum.slot}, "
        f"whose DEP is below 1 − ε in {outage:.0%} of them. At the discs' centres, the minimum "
        f"mean DEP is {central_dep:.4f}."
    )
