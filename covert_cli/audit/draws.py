"""Each detector, run on random draws. Each function counts its false alarms and its misses."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from covert_cli.audit.detection import LEAST_SINR, Array

Counts = tuple[int, int]

_SAMPLES_AT_ONCE = 200_000


def count_errors(
    signal: Array, jamming: Array, observations: int, trials: int, random: Generator
) -> Counts:
    """False alarms and misses of the likelihood-ratio test, on drawn complex samples.

    `signal` and `jamming` are the amplitudes on each antenna, with the noise at unit power. The
    test combines the antennas with R⁻¹·signal, where R is the covariance without the source, and
    compares the energy with the threshold at which both hypotheses are equally likely.
    """
    jam_power = float(np.vdot(jamming, jamming).real)
    along = jamming / np.sqrt(jam_power) if jam_power else jamming
    shared = along * np.vdot(along, signal)
    across = signal - shared
    if np.linalg.norm(across) <= 1e-12 * np.linalg.norm(signal):
        across = 0 * across  # only rounding, which strong jamming would magnify
    combiner = across + shared / (1 + jam_power)
    combiner = (combiner / np.linalg.norm(combiner) if combiner.any() else combiner + 1).conj()
    quiet = abs(combiner @ jamming) ** 2 + float(np.linalg.norm(combiner)) ** 2
    gain = max(abs(combiner @ signal) ** 2 / quiet, 1e-200)
    threshold = observations * quiet * (1 + gain) * np.log1p(gain) / gain

    def gaussian(*shape: int) -> Array:
        return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    alarms = [0, 0]
    batch = max(1, _SAMPLES_AT_ONCE // (observations * len(signal)))
    for done in range(0, trials, batch):
        shape = min(batch, trials - done), observations
        for sending in (0, 1):
            heard = gaussian(*shape, len(signal)) + gaussian(*shape, 1) * jamming
            if sending:
                heard += gaussian(*shape, 1) * signal
            energy = (np.abs((heard * combiner).sum(axis=2)) ** 2).sum(axis=1)
            alarms[sending] += int((energy > threshold).sum())
    return alarms[0], trials - alarms[1]


def count_from_energies(sinr: Array, observations: int, trials: int, random: Generator) -> Counts:
    """The same test, summed over slots with these SINRs. Each slot's summed energy is drawn."""
    sinr = np.maximum(sinr, LEAST_SINR)
    threshold = observations * np.log1p(sinr).sum()
    false_alarms = misses = 0
    batch = max(1, _SAMPLES_AT_ONCE // len(sinr))
    for done in range(0, trials, batch):
        quiet, sending = random.gamma(observations, size=(2, min(batch, trials - done), len(sinr)))
        false_alarms += int((quiet @ (sinr / (1 + sinr)) > threshold).sum())
        misses += int((sending @ sinr <= threshold).sum())
    return false_alarms, misses


def count_with_unknown_noise(signal: float, rho: float, trials: int, random: Generator) -> Counts:
    """The noise is log-uniform within a factor ρ of 1. Steady jamming is known, and subtracted."""

    def density(power: Array) -> Array:
        return np.asarray(((power >= 1 / rho) & (power <= rho)) / np.maximum(power, 1 / rho))

    return _count_from_powers(signal, rho ** random.uniform(-1, 1, (2, trials)), density)


def count_with_unknown_jamming(
    signal: float, peak: float, trials: int, random: Generator
) -> Counts:
    """The jamming is uniform from 0 to its peak. The noise is known, and subtracted."""

    def density(power: Array) -> Array:
        return np.asarray((power >= 0) & (power <= peak))

    return _count_from_powers(signal, random.uniform(0, peak, (2, trials)), density)


def _count_from_powers(signal: float, unknown: Array, density: Callable[[Array], Array]) -> Counts:
    """Unlimited samples give the exact power. The likelier hypothesis wins; a tie is an alarm."""
    quiet, sending = (
        density(power - signal) >= density(power) for power in (unknown[0], unknown[1] + signal)
    )
    return int(quiet.sum()), int((~sending).sum())
