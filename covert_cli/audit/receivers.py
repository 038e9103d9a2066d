"""Real antenna arrays, and the best linear receiver behind them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.audit.radio import Heard, Radio, mean_power
from covert_cli.audit.wardens import Exposure

# The mean over a warden's antennas of conj(h_i)·h_j at unit gain. The sender is 0; jammers follow.
Overlap = Callable[[int, int], Array | float]

_DRAWS = 32  # of the arrays' orientations and carrier phases, for each slot


def bearings(exposure: Exposure) -> list[Array]:
    air = exposure.air
    return [air.bearing(nodes) for nodes in (air.senders, *air.jammers)]


def line_overlap(towards: list[Array], antennas: int, axis: Array | complex) -> Overlap:
    """Of a level line of antennas along `axis`, half a wavelength apart, about its middle."""

    def overlap(one: int, other: int) -> Array:
        cycles = ((towards[other] - towards[one]) / axis).real / 2  # per antenna
        whole = np.round(cycles)
        sign = 1 - 2 * (whole * (antennas - 1) % 2)
        return np.asarray(sign * np.sinc(antennas * (cycles - whole)) / np.sinc(cycles - whole))

    return overlap


def _whitened(heard: Heard, radio: Radio) -> list[Array]:
    """The sender's amplitude and each jammer's, over the noise and all that no null removes."""
    floor = 1 + radio.leak * heard.jamming
    powers = heard.signal, *((1 - radio.leak) * mean_power(link) for link in heard.jammers)
    return [np.sqrt(power / floor) for power in powers]


def steered_sinr(heard: Heard, overlap: Overlap, radio: Radio, *, pooled: bool) -> Array:
    """h_Sᴴ·(I + Σ h_J·h_Jᴴ)⁻¹·h_S for each listener, on the last axis.

    The jammers are eliminated one by one from the matrix of the channels' inner products.
    """
    amplitudes, inner = _whitened(heard, radio), {}
    for one, other in combinations_with_replacement(range(len(amplitudes)), 2):
        product = radio.scenario.covertness.antennas * amplitudes[one] * amplitudes[other]
        product = product if one == other else product * overlap(one, other)
        inner[one, other] = product.sum(axis=-1, keepdims=True) if pooled else product
    aligned = inner[0, 0] / (1 + sum(inner[n, n] for n in range(1, len(amplitudes))))
    for last in range(len(amplitudes) - 1, 0, -1):
        pivot = 1 + np.maximum(inner[last, last].real, 0)
        for one, other in combinations_with_replacement(range(last), 2):
            part = inner[one, last] * (inner[other, last].conj() / pivot)
            inner[one, other] = inner[one, other] - part
    return np.asarray(np.maximum(inner[0, 0].real, aligned))  # only rounding can give less


@dataclass(frozen=True)
class Arrays:
    """Real arrays at the wardens' worst places: in each slot, the best of some random set-ups."""

    exposure: Exposure
    axis: Array  # (slots, senders, wardens), along each line of antennas
    phases: Array  # the same, for the carrier of the sender and of each jammer
    sinr: Array  # (slots, senders, listeners)

    @classmethod
    def drawn(cls, exposure: Exposure, random: np.random.Generator) -> "Arrays":
        radio, towards = exposure.air.radio, bearings(exposure)
        antennas, pooled = radio.scenario.covertness.antennas, radio.receiver == "pooled"

        def draw() -> list[Array]:
            turns = np.exp(2j * np.pi * random.random((1 + len(towards), *exposure.places.shape)))
            axis, phases = turns[0], turns[1:]
            line = line_overlap(towards, antennas, axis)

            def overlap(one: int, other: int) -> Array:
                return np.asarray(phases[one].conj() * phases[other] * line(one, other))

            return [axis, phases, steered_sinr(exposure.heard, overlap, radio, pooled=pooled)]

        best = draw()
        for _ in range(_DRAWS - 1):
            new = draw()
            best = [np.where(new[2] > best[2], *pair) for pair in zip(new, best, strict=True)]
        return cls(exposure, *best)

    def channels(self, slot: int, sender: int, listener: int) -> Array:
        """The whitened amplitudes: (the sender and each jammer, the listener's antennas)."""
        air = self.exposure.air
        wardens = slice(None) if air.radio.receiver == "pooled" else slice(listener, listener + 1)
        at, count = (slot, sender, wardens), air.scenario.covertness.antennas
        places = self.axis[at][:, None] * (np.arange(count) - (count - 1) / 2) / 2  # wavelengths
        there = air.pick(at)
        towards = np.array([there.bearing(nodes) for nodes in (there.senders, *there.jammers)])
        carriers = np.array(_whitened(there.heard(), air.radio)) * self.phases[:, *at]
        lead = (places * towards[..., None].conj()).real
        return np.reshape(carriers[..., None] * np.exp(2j * np.pi * lead), (len(towards), -1))
