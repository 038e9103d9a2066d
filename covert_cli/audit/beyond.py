"""What the paper's model leaves out: wardens that are cleverer than the plan assumes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc

from covert_cli.audit.wardens import Air, Array, Exposure, as_complex, dep

_ORIENTATIONS = np.exp(1j * np.radians(np.arange(0, 180, 5)))
_PARTS_OF_A_STEP = 8


@dataclass(frozen=True)
class Finding:
    """The least DEP against one kind of warden; None where the scenario has no such warden."""

    name: str
    dep: float | None
    meaning: str


def findings(exposure: Exposure) -> list[Finding]:
    if not exposure.sinr.size:
        return []
    air = exposure.air
    return [_between_slots(air), _real_array(exposure), _pooled(air), _whole_flight(exposure)]


def vector_sinr(signal_sq: Array, jamming_sq: Array, alignment: Array) -> Array:
    """h_Sᴴ·(I + h_J·h_Jᴴ)⁻¹·h_S, from both squared norms and the squared cosine between them."""
    unjammed = np.maximum(1 - alignment, 0)
    return np.asarray(signal_sq * (1 + jamming_sq * unjammed) / (1 + jamming_sq))


def array_sinr(air: Air, place: Array, orientation: complex) -> Array:
    """For a level line of K antennas, half a wavelength apart, that points along `orientation`."""
    antennas = air.scenario.covertness.antennas
    cosines = [
        ((getattr(air, uav) - place) / orientation).real
        / np.hypot(np.abs(getattr(air, uav) - place), getattr(air.scenario, uav).altitude_m)
        for uav in ("source", "jammer")
    ]
    lag = ((cosines[0] - cosines[1]) / 2 + 0.5) % 1 - 0.5  # cycles from one antenna to the next
    alignment = (np.sinc(antennas * lag) / np.sinc(lag)) ** 2
    heard = (antennas * air.received(uav, place) for uav in ("source", "jammer"))
    return vector_sinr(next(heard), next(heard), alignment)


def flight_dep(sinr: Array, observations: int) -> Array:
    """The DEP of the summed log-likelihood ratios of all slots. `sinr` is (slots, places).

    The sum weighs gamma variables. It is replaced by the shifted gamma variable with the same three
    moments, which is exact where every slot has the same SINR.
    """
    sinr = np.maximum(sinr, 1e-40)
    threshold = observations * np.log1p(sinr).sum(axis=0)
    total = np.zeros(sinr.shape[1])
    for weights, tail in ((sinr / (1 + sinr), gammaincc), (sinr, gammainc)):
        first, second, third = (observations * (weights**k).sum(axis=0) for k in (1, 2, 3))
        scale = third / second
        shape = second / scale**2
        total += tail(shape, np.maximum(shape + (threshold - first) / scale, 0))
    return np.minimum(total, 1)


def _worst(air: Air, sinr: Array) -> tuple[float, int, int]:
    """The least DEP, and its row and column."""
    row, column = np.unravel_index(sinr.argmax(), sinr.shape)
    return float(dep(sinr.max(), air.scenario.covertness.observations)), int(row), int(column)


def _between_slots(air: Air) -> Finding:
    parts = max(2, min(_PARTS_OF_A_STEP, 20_000 // (len(air.source) * len(air.scenario.wardens))))
    highest = np.zeros(1)
    for part in np.linspace(0, 1, parts + 1)[1:]:
        moved = (path[:-1] + part * np.diff(path, axis=0) for path in (air.source, air.jammer))
        sinr = Exposure.of(Air(air.scenario, next(moved), next(moved), air.power_w[:-1])).sinr
        highest = np.maximum(highest, sinr)
    least, step, warden = _worst(air, highest)
    return Finding(
        "between slots",
        least,
        "The rule is applied only at the slots' positions. This is the worst moment if the source "
        f"holds each slot's power while it flies on to the next: warden {warden + 1}, after slot "
        f"{step + 1}. Shorter slots bring it nearer to 1 − ε.",
    )


def _real_array(exposure: Exposure) -> Finding:
    air, rule = exposure.air, exposure.air.scenario.covertness
    if rule.antennas == 1:
        return Finding("real array", None, "These wardens have one antenna, so they cannot steer.")
    highest = np.array([array_sinr(air, exposure.places, way).max() for way in _ORIENTATIONS])
    least = dep(highest, rule.observations)
    return Finding(
        "real array",
        float(least.min()),
        f"The paper puts both UAVs in one direction. A real line of {rule.antennas} antennas, half "
        "a wavelength apart and with known channels, steers a null at the jammer. This is its best "
        f"slot and orientation; its median orientation gives {np.median(least):.4f}, and its "
        f"poorest {least.max():.4f}.",
    )


def _pooled(air: Air) -> Finding:
    scenario = air.scenario
    if len(scenario.wardens) == 1:
        return Finding(
            "pooled wardens", None, "There is one warden, so there is nobody to pool with."
        )
    centres = as_complex([warden.position for warden in scenario.wardens])
    signal, jamming = (
        scenario.covertness.antennas * air.received(uav, centres) for uav in ("source", "jammer")
    )
    signal_sq, jamming_sq = signal.sum(axis=1), jamming.sum(axis=1)
    overlap = np.sqrt(signal * jamming).sum(axis=1) ** 2
    sinr = vector_sinr(signal_sq, jamming_sq, overlap / np.maximum(signal_sq * jamming_sq, 1e-300))
    least, slot, _ = _worst(air, sinr[:, None])
    return Finding(
        "pooled wardens",
        least,
        "The paper's wardens work alone. If they stand at their estimated positions and combine "
        f"their samples, they can cancel the jamming. This is their best slot, {slot + 1}.",
    )


def _whole_flight(exposure: Exposure) -> Finding:
    air, rim = exposure.air, np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))
    observations = air.scenario.covertness.observations
    least = [
        flight_dep(air.sinr(complex(*warden.position) + warden.radius_m * rim), observations).min()
        for warden in air.scenario.wardens
    ]
    return Finding(
        "whole flight",
        float(min(least)),
        "The rule covers one slot's samples at a time. A warden that stays in one place and keeps "
        f"those of all {len(air.source)} slots learns more. This is warden {np.argmin(least) + 1}, "
        "at the best of its disc's centre and 16 points of the rim.",
    )
