"""Real antenna arrays, and the best linear receiver behind them."""

from dataclasses import dataclass

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.audit.radio import Radio
from covert_cli.audit.wardens import Exposure

_DRAWS = 32  # of the arrays' orientations and carrier phases, for each slot


def vector_sinr(signal_sq: Array, jamming_sq: Array, alignment: Array) -> Array:
    """h_Sᴴ·(I + h_J·h_Jᴴ)⁻¹·h_S, from both squared norms and the squared cosine between them."""
    unjammed = np.maximum(1 - alignment, 0)
    return np.asarray(signal_sq * (1 + jamming_sq * unjammed) / (1 + jamming_sq))


def line_overlap(exposure: Exposure, antennas: int, axis: Array | complex) -> Array:
    """The mean of conj(h_J)·h_S over a level line of antennas, at unit gain, about its middle.

    They are half a wavelength apart, and the line points along `axis`.
    """
    cycles = ((exposure.source_bearing - exposure.jammer_bearing) / axis).real / 2  # per antenna
    whole = np.round(cycles)
    sign = 1 - 2 * (whole * (antennas - 1) % 2)
    return np.asarray(sign * np.sinc(antennas * (cycles - whole)) / np.sinc(cycles - whole))


def steered_sinr(
    signal: Array, jamming: Array, overlap: Array | float, radio: Radio, *, pooled: bool
) -> Array:
    """What the best linear receiver gets: (slots, listeners), from arrays of (slots, wardens)."""
    scale = radio.scenario.covertness.antennas / (1 + radio.leak * jamming)
    signal, jamming = scale * signal, scale * (1 - radio.leak) * jamming
    inner = np.sqrt(signal * jamming) * overlap
    if pooled:
        signal, jamming, inner = (x.sum(axis=1, keepdims=True) for x in (signal, jamming, inner))
    return vector_sinr(signal, jamming, np.abs(inner) ** 2 / np.maximum(signal * jamming, 1e-300))


@dataclass(frozen=True)
class Arrays:
    """Real arrays at the wardens' worst places: in each slot, the best of some random set-ups."""

    radio: Radio
    exposure: Exposure
    axis: Array  # (slots, wardens), along each line of antennas
    phase: Array  # (slots, wardens), of the source's carrier against the jammer's
    sinr: Array  # (slots, listeners)

    @classmethod
    def drawn(cls, radio: Radio, exposure: Exposure, random: np.random.Generator) -> "Arrays":
        antennas, pooled = radio.scenario.covertness.antennas, radio.receiver == "pooled"

        def draw() -> list[Array]:
            axis, phase = np.exp(2j * np.pi * random.random((2, *exposure.sinr.shape)))
            overlap = phase * line_overlap(exposure, antennas, axis)
            sinr = steered_sinr(exposure.signal, exposure.jamming, overlap, radio, pooled=pooled)
            return [axis, phase, sinr]

        best = draw()
        for _ in range(_DRAWS - 1):
            new = draw()
            best = [np.where(new[2] > best[2], *pair) for pair in zip(new, best, strict=True)]
        return cls(radio, exposure, *best)

    def channels(self, slot: int, listener: int) -> tuple[Array, Array, Array]:
        """On each antenna: the source's amplitude, the jammer's, and the power beyond a null."""
        exposure, leak = self.exposure, self.radio.leak
        at = slot, slice(None) if self.radio.receiver == "pooled" else slice(listener, listener + 1)
        count = self.radio.scenario.covertness.antennas
        places = self.axis[at][:, None] * (np.arange(count) - (count - 1) / 2) / 2  # wavelengths

        def arriving(amplitude: Array, bearing: Array) -> Array:
            lead = (places * bearing[at][:, None].conj()).real
            return np.ravel(amplitude[:, None] * np.exp(2j * np.pi * lead))

        jamming = exposure.jamming[at]
        return (
            arriving(np.sqrt(exposure.signal[at]) * self.phase[at], exposure.source_bearing),
            arriving(np.sqrt((1 - leak) * jamming), exposure.jammer_bearing),
            np.repeat(1 + leak * jamming, count),
        )
