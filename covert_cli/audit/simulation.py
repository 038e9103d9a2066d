"""The named warden's detector, run on random draws instead of trusted from its formula."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv

from covert_cli.audit import draws
from covert_cli.audit.checks import DEP, Check
from covert_cli.audit.detection import error_rates, flight_error_rates
from covert_cli.audit.radio import Radio
from covert_cli.audit.receivers import Arrays
from covert_cli.audit.rules import hidden, listener
from covert_cli.audit.wardens import Exposure

CONFIDENCE = 0.95
# A correct formula lies outside an interval of this level about once in 10¹² tests.
_FAILING_LEVEL = 1 - 1e-12
_MOST_DRAWS = 2_000  # in one trial, over all wardens; more would take many seconds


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
    """One listener at its worst place and slot. `drawn` is "samples", "energies" or "powers".

    A pool has no `warden`, a whole flight has no `slot`, and neither has one place.
    """

    warden: int | None
    slot: int | None
    x_m: float | None
    y_m: float | None
    sinr: float
    trials: int
    drawn: str
    false_alarm: Estimate
    miss: Estimate


def _interval(errors: int, trials: int, level: float) -> tuple[float, float]:
    def lowest(count: int) -> float:
        return float(betaincinv(count, trials - count + 1, (1 - level) / 2)) if count else 0.0

    return lowest(errors), 1 - lowest(trials - errors)


def simulate(
    radio: Radio, exposure: Exposure, trials: int, seed: int
) -> tuple[list[Trial], list[Check]]:
    """A trial for each listener, and what they show. A user's detector is only a formula."""
    if radio.detector == "own":
        return [], []
    checks, arrays = [], None
    if radio.receiver != "aligned":
        arrays = Arrays.drawn(radio, exposure, np.random.default_rng([seed, 0, 1]))
        real = radio.dep(arrays.sinr)
        checks.append(
            hidden(
                "real arrays",
                radio,
                real,
                lambda n, m: f"{listener(radio, m)} has a DEP of {real[n, m]:.10g}",
            )
        )
    scene = _Scene(radio, exposure, arrays)
    results = [
        scene.trial(column, trials, np.random.default_rng([seed, column]))
        for column in range((arrays or exposure).sinr.shape[1])
    ]
    return results, [*checks, _agreement(radio, results)]


def _agreement(radio: Radio, results: list[Trial]) -> Check:
    needed, odd, slots = 1 - radio.scenario.covertness.epsilon, [], set()
    for column, trial in enumerate(results):
        rates = trial.false_alarm, trial.miss
        counts = (round(rate.simulated * trial.trials) for rate in rates)
        if not all(rate.agrees for rate in rates):
            fault = "errs unlike its formula"
        elif (
            sum(_interval(count, trial.trials, _FAILING_LEVEL)[1] for count in counts)
            < needed - DEP
        ):
            fault = f"has a DEP of {sum(rate.simulated for rate in rates):.3f}, below {needed:.10g}"
        else:
            continue
        when = f"slot {trial.slot}" if trial.slot else "over the whole flight"
        odd.append(f"{when}: {listener(radio, column)} {fault}")
        slots |= {trial.slot} if trial.slot else set()
    return Check("simulated detector", not odd, "; ".join(odd), tuple(sorted(slots)))


@dataclass(frozen=True)
class _Scene:
    radio: Radio
    exposure: Exposure
    arrays: Arrays | None

    def trial(self, column: int, trials: int, random: Generator) -> Trial:
        rule, sinr = self.radio.scenario.covertness, (self.arrays or self.exposure).sinr
        slot, pooled = int(sinr[:, column].argmax()), self.radio.receiver == "pooled"
        whole = rule.horizon == "flight"
        if whole:
            trials = min(trials, max(trials * _MOST_DRAWS // sinr.size, 100))
            drawn, formulas = "energies", flight_error_rates(sinr[:, column], rule.observations)
            counts = draws.count_from_energies(sinr[:, column], rule.observations, trials, random)
        elif self.radio.detector == "energy":
            false_alarm, miss = error_rates(sinr[slot, column], rule.observations)
            formulas = float(false_alarm), float(miss)
            drawn, counts = self._energy_detector(slot, column, trials, random)
        else:  # the best threshold never misses
            drawn, formulas = "powers", (float(self.radio.slot_dep(sinr[slot, column])), 0.0)
            counts = self._power_detector(slot, column, trials, random)
        place = complex(self.exposure.places[slot, column])
        return Trial(
            warden=None if pooled else column + 1,
            slot=None if whole else slot + 1,
            x_m=None if pooled or whole else place.real,
            y_m=None if pooled or whole else place.imag,
            sinr=float(sinr[slot, column]),
            trials=trials,
            drawn=drawn,
            false_alarm=Estimate.of(counts[0], trials, formulas[0]),
            miss=Estimate.of(counts[1], trials, formulas[1]),
        )

    def _energy_detector(
        self, slot: int, column: int, trials: int, random: Generator
    ) -> tuple[str, draws.Counts]:
        scenario, rule = self.radio.scenario, self.radio.scenario.covertness
        samples = rule.observations * rule.antennas * len(scenario.wardens)
        if min(trials, 10_000) * samples > 10_000 * _MOST_DRAWS:
            sinr = (self.arrays or self.exposure).sinr[[slot], column]
            return "energies", draws.count_from_energies(sinr, rule.observations, trials, random)
        if self.arrays:
            signal, jamming, floor = self.arrays.channels(slot, column)
            signal, jamming = signal / np.sqrt(floor), jamming / np.sqrt(floor)
        else:
            signal, jamming = (
                np.full(rule.antennas, np.sqrt(power[slot, column]))
                for power in (self.exposure.signal, self.exposure.jamming)
            )
        return "samples", draws.count_errors(signal, jamming, rule.observations, trials, random)

    def _power_detector(
        self, slot: int, column: int, trials: int, random: Generator
    ) -> draws.Counts:
        antennas = self.radio.scenario.covertness.antennas
        signal = antennas * self.exposure.signal[slot, column]
        if self.radio.detector == "noise-uncertainty":
            return draws.count_with_unknown_noise(signal, self.radio.uncertainty, trials, random)
        peak = antennas * self.exposure.jamming[slot, column]
        return draws.count_with_unknown_jamming(signal, peak, trials, random)
