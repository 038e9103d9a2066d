"""Real antenna arrays at the wardens, and the best linear receiver behind them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from covert_cli.audit.checks import Array
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.received import Received, mean_power
from covert_cli.audit.worst_positions import WorstPositions

# The correlation of two transmitters' steering vectors: the mean of conj(h_i)·h_j over a warden's
# antennas, at unit gain. Transmitter 0 is the sender, and the jammers follow.
Correlation = Callable[[int, int], Array | float]

_DRAWS_PER_SLOT = 32  # of the arrays' orientations and the carriers' phases


def directions(worst: WorstPositions) -> list[Array]:
    """The horizontal part of the unit vector from each warden to the sender and to each jammer."""
    links = worst.links
    return [links.direction(nodes) for nodes in (links.senders, *links.jammers)]


def linear_array(towards: list[Array], antennas: int, axis: Array | complex) -> Correlation:
    """The correlation for a horizontal uniform linear array with half-wavelength spacing.

    It is the Dirichlet kernel sin(K·π·c) / (K·sin(π·c)), where c is the difference between the two
    transmitters' phase steps, in cycles per antenna. `axis` is the array's direction, x + iy.
    """

    def correlation(one: int, other: int) -> Array:
        cycles = ((towards[other] - towards[one]) / axis).real / 2
        whole = np.round(cycles)  # removed first, so that the denominator is never 0
        sign = 1 - 2 * (whole * (antennas - 1) % 2)
        return np.asarray(sign * np.sinc(antennas * (cycles - whole)) / np.sinc(cycles - whole))

    return correlation


def _whitened_amplitudes(received: Received, radio: RadioModel) -> list[Array]:
    """Each transmitter's amplitude, relative to the noise and the jamming that no null removes."""
    floor = 1 + radio.leakage * received.jamming
    jamming = [(1 - radio.leakage) * mean_power(link) for link in received.jammers]
    return [np.sqrt(power / floor) for power in (received.signal, *jamming)]


def best_linear_sinr(
    received: Received, correlation: Correlation, radio: RadioModel, *, pooled: bool
) -> Array:
    """The SINR h_Sᴴ·(I + Σ h_J·h_Jᴴ)⁻¹·h_S of each warden, or of their pool, on the last axis.

    It is a Schur complement of the matrix of the channel vectors' inner products. The jammers are
    eliminated from that matrix one at a time.
    """
    amplitudes = _whitened_amplitudes(received, radio)
    count, antennas = len(amplitudes), radio.scenario.covertness.antennas
    gram = {}
    for one, other in combinations_with_replacement(range(count), 2):
        product = antennas * amplitudes[one] * amplitudes[other]
        if one != other:
            product = product * correlation(one, other)
        gram[one, other] = product.sum(axis=-1, keepdims=True) if pooled else product
    without_steering = gram[0, 0] / (1 + sum(gram[jammer, jammer] for jammer in range(1, count)))
    for jammer in range(count - 1, 0, -1):
        pivot = 1 + np.maximum(gram[jammer, jammer].real, 0)
        for one, other in combinations_with_replacement(range(jammer), 2):
            removed = gram[one, jammer] * (gram[other, jammer].conj() / pivot)
            gram[one, other] = gram[one, other] - removed
    return np.asarray(np.maximum(gram[0, 0].real, without_steering))  # only rounding gives less


@dataclass(frozen=True)
class AntennaArrays:
    """Linear arrays at the wardens' worst positions: in each slot, the best of some random ones."""

    worst: WorstPositions
    axis: Array  # (slots, senders, wardens): the direction of each array, x + iy
    phases: Array  # (transmitters, slots, senders, wardens): the phase factor of each carrier
    sinr: Array  # (slots, senders, wardens); for pooled wardens the last axis has length 1

    @classmethod
    def draw(cls, worst: WorstPositions, random: np.random.Generator) -> "AntennaArrays":
        """Draw orientations and carrier phases, and keep those with the highest SINR."""
        best = cls._draw_once(worst, random)
        for _ in range(_DRAWS_PER_SLOT - 1):
            new = cls._draw_once(worst, random)
            better = new.sinr > best.sinr
            best = cls(
                worst,
                np.where(better, new.axis, best.axis),
                np.where(better, new.phases, best.phases),
                np.where(better, new.sinr, best.sinr),
            )
        return best

    @classmethod
    def _draw_once(cls, worst: WorstPositions, random: np.random.Generator) -> "AntennaArrays":
        radio, towards = worst.links.radio, directions(worst)
        turns = np.exp(2j * np.pi * random.random((1 + len(towards), *worst.positions.shape)))
        axis, phases = turns[0], turns[1:]
        steering = linear_array(towards, radio.scenario.covertness.antennas, axis)

        def correlation(one: int, other: int) -> Array:
            return np.asarray(phases[one].conj() * phases[other] * steering(one, other))

        pooled = radio.receiver == "pooled"
        sinr = best_linear_sinr(worst.received, correlation, radio, pooled=pooled)
        return cls(worst, axis, phases, sinr)

    def channels(self, slot: int, sender: int, warden: int) -> Array:
        """The whitened channel vectors of one warden or of the pool: (transmitters, antennas)."""
        radio = self.worst.links.radio
        wardens = slice(None) if radio.receiver == "pooled" else slice(warden, warden + 1)
        index, antennas = (slot, sender, wardens), radio.scenario.covertness.antennas
        links = self.worst.links.select(index)
        towards = np.array([links.direction(nodes) for nodes in (links.senders, *links.jammers)])
        carriers = np.array(_whitened_amplitudes(links.received(), radio)) * self.phases[:, *index]
        # Each antenna's position from the middle of its array, in wavelengths.
        elements = self.axis[index][:, None] * (np.arange(antennas) - (antennas - 1) / 2) / 2
        cycles = (elements * towards[..., None].conj()).real
        return np.reshape(carriers[..., None] * np.exp(2j * np.pi * cycles), (len(towards), -1))
