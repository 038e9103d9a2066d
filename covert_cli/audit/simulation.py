"""A warden's detector, run on random samples instead of trusted from its formula."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from covert_cli.audit.wardens import Array, Exposure, error_rates

CONFIDENCE = 0.95
# A correct formula lies outside an interval of this level about once in 10¹² tests.
_FAILING_LEVEL = 1 - 1e-12
_MOST_SAMPLES = 2e7  # for each hypothesis, over all wardens
_SAMPLES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Estimate:
    """A counted error rate with its Clopper–Pearson interval, beside the formula's value."""

    simulated: float
    low: float
    high: float
    formula: float
    agrees: bool

    @classmethod
    def of(cls, errors: int, trials: int, formula: float) -> "Estimate":
        widest = _interval(errors, trials, _FAILING_LEVEL)
        agrees = widest[0] <= formula <= widest[1]
        return cls(errors / trials, *_interval(errors, trials, CONFIDENCE), formula, agrees)


@dataclass(frozen=True)
class Trial:
    """One warden at its worst place and slot. `drawn` is "samples" or "energies"."""

    warden: int
    slot: int
    x_m: float
    y_m: float
    sinr: float
    trials: int
    drawn: str
    false_alarm: Estimate
    miss: Estimate


def _interval(errors: int, trials: int, level: float) -> tuple[float, float]:
    def lowest(count: int) -> float:
        return float(betaincinv(count, trials - count + 1, (1 - level) / 2)) if count else 0.0

    return lowest(errors), 1 - lowest(trials - errors)


def count_errors(
    signal: Array, jamming: Array, observations: int, trials: int, random: np.random.Generator
) -> tuple[int, int]:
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


def _count_from_energies(
    sinr: float, observations: int, trials: int, random: np.random.Generator
) -> tuple[int, int]:
    """The same test for samples too many to draw: their summed energy is drawn instead."""
    threshold = observations * np.log1p(sinr) / sinr
    false_alarms = (random.gamma(observations, size=trials) > threshold * (1 + sinr)).sum()
    return int(false_alarms), int((random.gamma(observations, size=trials) <= threshold).sum())


def simulate(exposure: Exposure, trials: int, seed: int) -> list[Trial]:
    air, rule = exposure.air, exposure.air.scenario.covertness
    wardens = exposure.sinr.shape[1]
    affordable = min(trials, 10_000) * rule.observations * rule.antennas * wardens <= _MOST_SAMPLES
    results = []
    for warden, slot in enumerate(exposure.sinr.argmax(axis=0)):
        random = np.random.default_rng([seed, warden])
        place, sinr = exposure.places[slot, warden], max(exposure.sinr[slot, warden], 1e-200)
        if affordable:
            signal, jamming = (
                np.full(rule.antennas, np.sqrt(air.received(uav, place)[slot, 0]))
                for uav in ("source", "jammer")
            )
            counts = count_errors(signal, jamming, rule.observations, trials, random)
        else:
            counts = _count_from_energies(sinr, rule.observations, trials, random)
        false_alarm, miss = (
            Estimate.of(count, trials, float(formula))
            for count, formula in zip(counts, error_rates(sinr, rule.observations), strict=True)
        )
        where = (warden + 1, int(slot) + 1, float(place.real), float(place.imag), float(sinr))
        results.append(
            Trial(*where, trials, "samples" if affordable else "energies", false_alarm, miss)
        )
    return results
