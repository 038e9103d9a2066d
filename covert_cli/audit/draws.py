"""Each detector, run on random draws. Each function counts its false alarms and its misses."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from covert_cli.audit.detection import LEAST_SINR, Array
from covert_cli.audit.radio import Arrival

Counts = tuple[int, int]

_SAMPLES_AT_ONCE = 200_000


def drawn_powers(link: Arrival, k_factor: float | None, trials: int, random: Generator) -> Array:
    """What one link brings in each trial, clear or blocked and then faded. One, if that is sure."""
    power = np.atleast_1d(link[0].power)
    if link[1:]:
        power = np.where(random.random(trials) < link[0].chance, power, link[1].power)
    if k_factor is None:
        return power
    amplitude = np.sqrt(k_factor) + _gaussian(random, trials)
    return np.asarray(power * np.abs(amplitude) ** 2 / (k_factor + 1))


def _gaussian(random: Generator, *shape: int) -> Array:
    return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def _combiner(signal: Array, jammers: Array) -> Array:
    """R⁻¹·signal at unit length, where R is the covariance without the sender."""
    along, strengths, _ = np.linalg.svd(jammers.swapaxes(1, 2), full_matrices=False)
    shared = np.einsum("taj,ta->tj", along.conj(), signal)
    across = signal - np.einsum("taj,tj->ta", along, shared)
    rounding = 1e-12 * np.linalg.norm(signal, axis=1, keepdims=True)  # strong jamming magnifies it
    shared = shared * (np.abs(shared) > rounding) / (1 + strengths**2)
    across = across * (np.linalg.norm(across, axis=1, keepdims=True) > rounding)
    combiner = across + np.einsum("taj,tj->ta", along, shared)
    combiner = combiner + (np.linalg.norm(combiner, axis=1, keepdims=True) == 0)
    return np.asarray(combiner / np.linalg.norm(combiner, axis=1, keepdims=True))


def count_errors(amplitudes: Array, observations: int, trials: int, random: Generator) -> Counts:
    """False alarms and misses of the likelihood-ratio test, on drawn complex samples.

    `amplitudes` is (1 or trials, the sender and each jammer, antennas), with the noise at unit
    power. The test combines the antennas, and compares the energy with the threshold at which both
    hypotheses are equally likely.
    """
    alarms, (_, transmitters, antennas) = [0, 0], amplitudes.shape
    batch = max(1, _SAMPLES_AT_ONCE // (observations * max(antennas, transmitters)))
    for done in range(0, trials, batch):
        shape = min(batch, trials - done), observations
        known = amplitudes[done : done + batch] if len(amplitudes) > 1 else amplitudes
        combiner = _combiner(known[:, 0], known[:, 1:]).conj()[..., None]
        through = np.abs(known @ combiner)[..., 0] ** 2
        quiet = 1 + through[:, 1:].sum(axis=1)
        gain = np.maximum(through[:, 0] / quiet, 1e-200)
        threshold = observations * quiet * (1 + gain) * np.log1p(gain) / gain
        for sending in (0, 1):
            on_air = known[:, 1 - sending :]
            heard = _gaussian(random, *shape, antennas)
            heard += _gaussian(random, *shape, on_air.shape[1]) @ on_air
            energy = (np.abs(heard @ combiner) ** 2).sum(axis=(1, 2))
            alarms[sending] += int((energy > threshold).sum())
    return alarms[0], trials - alarms[1]


def count_from_energies(sinr: Array, observations: int, trials: int, random: Generator) -> Counts:
    """The same test, over the slots of (1 or trials, slots). Each slot's energy is drawn."""
    sinr = np.maximum(sinr, LEAST_SINR)
    false_alarms = misses = 0
    batch = max(1, _SAMPLES_AT_ONCE // sinr.shape[1])
    for done in range(0, trials, batch):
        known = sinr[done : done + batch] if len(sinr) > 1 else sinr
        threshold = observations * np.log1p(known).sum(axis=1)
        shape = 2, min(batch, trials - done), sinr.shape[1]
        quiet, sending = random.gamma(observations, size=shape)
        false_alarms += int((np.einsum("ts,ts->t", quiet, known / (1 + known)) > threshold).sum())
        misses += int((np.einsum("ts,ts->t", sending, known) <= threshold).sum())
    return false_alarms, misses


def count_with_unknown_noise(signal: Array, rho: float, trials: int, random: Generator) -> Counts:
    """The noise is log-uniform within a factor ρ of 1. Steady jamming is known, and subtracted."""

    def density(power: Array) -> Array:
        return np.asarray(((power >= 1 / rho) & (power <= rho)) / np.maximum(power, 1 / rho))

    return _count_from_powers(signal, rho ** random.uniform(-1, 1, (2, trials)), density)


def count_with_unknown_jamming(
    signal: Array, peak: Array, trials: int, random: Generator
) -> Counts:
    """One factor from 0 to 1 scales every jammer. The noise is known, and subtracted."""

    def density(power: Array) -> Array:
        return np.asarray((power >= 0) & (power <= peak))

    return _count_from_powers(signal, random.uniform(0, peak, (2, trials)), density)


def _count_from_powers(signal: Array, unknown: Array, density: Callable[[Array], Array]) -> Counts:
    """Unlimited samples give the exact power. The likelier hypothesis wins; a tie is an alarm."""
    quiet, sending = (
        density(power - signal) >= density(power) for power in (unknown[0], unknown[1] + signal)
    )
    return int(quiet.sum()), int((~sending).sum())
