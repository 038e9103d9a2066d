"""Wardens that are stronger than the one that the scenario names. Each has one strength more."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.audit.checks import DEP
from covert_cli.audit.detection import Array, divergence, flight_dep
from covert_cli.audit.radio import Radio
from covert_cli.audit.receivers import line_overlap, steered_sinr
from covert_cli.audit.rules import listener
from covert_cli.audit.wardens import Air, Exposure, discs

_ORIENTATIONS = np.exp(1j * np.radians(np.arange(0, 180, 5)))
_CENTRE_AND_RIM = np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))
_SETTINGS = {
    "between slots": "covertness.between_slots=true",
    "real array": "covertness.receiver=array",
    "pooled wardens": "covertness.receiver=pooled",
    "whole flight": "covertness.horizon=flight",
}


@dataclass(frozen=True)
class Finding:
    """The least DEP against one kind of warden; None where the scenario has no such warden.

    Where it is below 1 − ε, `settings` are the keys, each KEY=VALUE, that would plan against it.
    """

    name: str
    dep: float | None
    meaning: str
    settings: tuple[str, ...] = ()


def findings(air: Air, exposure: Exposure) -> list[Finding]:
    if not exposure.sinr.size:
        return []
    scenario, found = air.scenario, []
    for name, dep, meaning in _measured(air, exposure):
        settings = []
        if dep is not None and dep < 1 - scenario.covertness.epsilon - DEP:
            settings.append(_SETTINGS[name])
            if name == "between slots" and scenario.covertness.worst_case == "joint":
                settings.append("covertness.worst_case=separate")
            if scenario.solver.formulation == "sdp":
                settings.append("solver.formulation=socp")
        found.append(Finding(name, dep, meaning, tuple(settings)))
    return found


def _measured(air: Air, exposure: Exposure) -> Iterator[tuple[str, float | None, str]]:
    rule = air.scenario.covertness
    if not rule.between_slots:
        yield "between slots", *_between_slots(air)
    for name, measure, named in (
        ("real array", _real_array, air.radio.receiver != "aligned"),
        ("pooled wardens", _pooled, air.radio.receiver == "pooled"),
        ("whole flight", _whole_flight, rule.horizon == "flight"),
    ):
        if air.radio.detector != "energy":
            yield name, None, "It is modelled for the energy detector only."
        elif not named:
            yield name, *measure(air, exposure)


def _least(radio: Radio, sinr: Array) -> tuple[float, int, int]:
    """The DEP of the best listener over the scenario's horizon, its best slot, and its column."""
    rule = radio.scenario.covertness
    if rule.horizon == "slot":
        column = int(sinr.max(axis=0).argmax())
        return float(radio.slot_dep(sinr.max())), int(sinr[:, column].argmax()), column
    deps = flight_dep(sinr, rule.observations)
    return float(deps.min()), int(sinr[:, deps.argmin()].argmax()), int(deps.argmin())


def _between_slots(air: Air) -> tuple[float, str]:
    least, step, column = _least(air.radio, air.radio.gathered(Exposure.along_steps(air).sinr))
    return least, (
        "The rule is applied only at the slots' positions. This is the worst moment if the source "
        f"holds each slot's power while it flies on to the next: {listener(air.radio, column)}, "
        f"after slot {step + 1}. Shorter slots bring it nearer to 1 − ε."
    )


def _real_array(air: Air, exposure: Exposure) -> tuple[float | None, str]:
    radio, antennas = air.radio, air.scenario.covertness.antennas
    if antennas == 1:
        return None, "These wardens have one antenna, so they cannot steer."
    least = []
    for axis in _ORIENTATIONS:
        overlap = line_overlap(exposure, antennas, axis)
        sinr = steered_sinr(exposure.signal, exposure.jamming, overlap, radio, pooled=False)
        least.append(_least(radio, sinr)[0])
    return min(least), (
        f"The paper puts both UAVs in one direction. A real line of {antennas} antennas, half a "
        "wavelength apart and with known channels, steers a null at the jammer. This is its best "
        f"orientation; its median orientation gives {np.median(least):.4f}, and its poorest "
        f"{max(least):.4f}."
    )


def _pooled(air: Air, _: Exposure) -> tuple[float | None, str]:
    if len(air.scenario.wardens) == 1:
        return None, "There is one warden, so there is nobody to pool with."
    powers = air.powers_at(discs(air.scenario)[0])
    overlap = 1.0 if air.radio.receiver == "aligned" else 0.0  # real arrays can tell them apart
    least, slot, _column = _least(air.radio, steered_sinr(*powers, overlap, air.radio, pooled=True))
    return least, (
        "The plan's wardens work alone. If they stand at their estimated positions and combine "
        f"their samples, they hear more, and can cancel jamming. Their best slot is {slot + 1}."
    )


def _whole_flight(air: Air, _: Exposure) -> tuple[float, str]:
    observations, best = air.scenario.covertness.observations, []
    for centre, radius in zip(*discs(air.scenario), strict=True):
        sinr = air.sinr(centre + radius * _CENTRE_AND_RIM)
        best.append(sinr[:, divergence(sinr, observations).sum(axis=0).argmax()])
    deps = flight_dep(air.radio.gathered(np.column_stack(best)), observations)
    return float(deps.min()), (
        "The rule covers one slot's samples at a time. A warden that stays in one place and keeps "
        f"those of all {len(air.power_w)} slots learns more. This is "
        f"{listener(air.radio, int(deps.argmin()))}, at the best of a disc's centre and 16 points "
        "of its rim."
    )
