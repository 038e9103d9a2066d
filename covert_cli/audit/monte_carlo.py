"""Each detector, run on random draws. Each `count_` function returns (false alarms, misses)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from covert_cli.audit.checks import Array
from covert_cli.audit.energy_detector import MIN_SINR
from covert_cli.audit.received import LinkStates

Counts = tuple[int, int]

_SAMPLES_PER_BATCH = 200_000


def draw_powers(link: LinkStates, k_factor: float | None, trials: int, random: Generator) -> Array:
    """One link's received power in each trial: it is clear or blocked, and then it fades.

    The shape is (trials,), or (1,) if nothing about the link is random.
    """
    power = np.atleast_1d(link[0].power)
    if len(link) == 2:
        clear, blocked = link
        power = np.where(random.random(trials) < clear.probability, clear.power, blocked.power)
    if k_factor is None:
        return power
    amplitude = np.sqrt(k_factor) + _complex_gaussian(random, trials)
    return np.asarray(power * np.abs(amplitude) ** 2 / (k_factor + 1))


def _complex_gaussian(random: Generator, *shape: int) -> Array:
    """Samples of CN(0, 1)."""
    return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def _best_combiner(signal: Array, jammers: Array) -> Array:
    """The weights R⁻¹·h at unit length, which maximise the SINR, with shape (trials, antennas).

    h is `signal`, (trials, antennas). R = I + Σ g·gᴴ is the covariance without the sender, where
    the g are `jammers`, (trials, jammers, antennas). R is inverted through the jammers' singular
    vectors, because strong jamming makes it too ill-conditioned for a linear solve.
    """
    basis, singular_values, _ = np.linalg.svd(jammers.swapaxes(1, 2), full_matrices=False)
    jammed_part = np.einsum("taj,ta->tj", basis.conj(), signal)
    free_part = signal - np.einsum("taj,tj->ta", basis, jammed_part)

    # A part that is only a rounding error is set to 0, or strong jamming would magnify it.
    rounding = 1e-12 * np.linalg.norm(signal, axis=1, keepdims=True)
    jammed_part = np.where(np.abs(jammed_part) > rounding, jammed_part, 0)
    free_part = np.where(np.linalg.norm(free_part, axis=1, keepdims=True) > rounding, free_part, 0)

    weights = free_part + np.einsum("taj,tj->ta", basis, jammed_part / (1 + singular_values**2))
    silent = np.linalg.norm(weights, axis=1, keepdims=True) == 0
    weights = np.where(silent, 1, weights)  # without a signal, any weights will do
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))


def count_from_samples(
    channels: Array, observations: int, trials: int, random: Generator
) -> Counts:
    """Run the likelihood-ratio test on drawn complex samples (Lei et al., eqs. 8 and 14).

    `channels` holds amplitudes at unit noise power. Its shape is (1 or trials, transmitters,
    antennas), and the sender comes before the jammers. The test combines the antennas, and compares
    the energy with the threshold at which both hypotheses are equally likely.
    """
    _, transmitters, antennas = channels.shape
    batch = max(1, _SAMPLES_PER_BATCH // (observations * max(antennas, transmitters)))

    def alarms(active: Array, weights: Array, threshold: Array, size: int) -> int:
        samples = _complex_gaussian(random, size, observations, antennas)
        samples += _complex_gaussian(random, size, observations, active.shape[1]) @ active
        energy = (np.abs(samples @ weights) ** 2).sum(axis=(1, 2))
        return int((energy > threshold).sum())

    false_alarms = detections = 0
    for done in range(0, trials, batch):
        size = min(batch, trials - done)
        known = channels[done : done + batch] if len(channels) > 1 else channels
        weights = _best_combiner(known[:, 0], known[:, 1:]).conj()[..., None]
        powers = np.abs(known @ weights)[..., 0] ** 2  # after combining
        interference = 1 + powers[:, 1:].sum(axis=1)
        sinr = np.maximum(powers[:, 0] / interference, 1e-200)
        threshold = observations * interference * (1 + sinr) * np.log1p(sinr) / sinr  # eq. 21
        false_alarms += alarms(known[:, 1:], weights, threshold, size)
        detections += alarms(known, weights, threshold, size)
    return false_alarms, trials - detections


def count_from_energies(sinr: Array, observations: Any, trials: int, random: Generator) -> Counts:
    """Run the likelihood-ratio test on groups of samples. `sinr` is (1 or trials, groups).

    A group is a slot or a part of one. `observations` is the number I of samples in every group,
    or in each. A group's energy G is drawn from Gamma(I). The test compares Σ w·G with
    Σ I·ln(1 + γ), where w is γ/(1 + γ) without the signal and γ with it.
    """
    sinr = np.maximum(sinr, MIN_SINR)
    false_alarms = misses = 0
    batch = max(1, _SAMPLES_PER_BATCH // sinr.shape[1])
    for done in range(0, trials, batch):
        known = sinr[done : done + batch] if len(sinr) > 1 else sinr
        threshold = (observations * np.log1p(known)).sum(axis=1)
        shape = 2, min(batch, trials - done), sinr.shape[1]
        silent, sending = random.gamma(observations, size=shape)
        false_alarms += int((np.einsum("ts,ts->t", silent, known / (1 + known)) > threshold).sum())
        misses += int((np.einsum("ts,ts->t", sending, known) <= threshold).sum())
    return false_alarms, misses


def count_with_unknown_noise(signal: Array, rho: float, trials: int, random: Generator) -> Counts:
    """The noise is log-uniform within a factor ρ of 1. The jamming is known, and subtracted."""

    def density(power: Array) -> Array:
        return np.where((power >= 1 / rho) & (power <= rho), 1 / np.maximum(power, 1 / rho), 0)

    return _count_from_powers(signal, rho ** random.uniform(-1, 1, (2, trials)), density)


def count_with_unknown_jamming(
    signal: Array, peak: Array, trials: int, random: Generator
) -> Counts:
    """The jamming is uniform from 0 to its peak. The noise is known, and subtracted."""

    def density(power: Array) -> Array:
        return np.asarray((power >= 0) & (power <= peak))

    return _count_from_powers(signal, random.uniform(0, peak, (2, trials)), density)


def _count_from_powers(signal: Array, unknown: Array, density: Callable[[Array], Array]) -> Counts:
    """Run the likelihood-ratio test of a warden that measures the exact received power.

    `unknown` holds draws of the power that the warden does not know, for each hypothesis, and
    `density` is in proportion to its density. A tie counts as an alarm.
    """

    def alarm(power: Array) -> Array:
        return density(power - signal) >= density(power)

    return int(alarm(unknown[0]).sum()), int((~alarm(unknown[1] + signal)).sum())
