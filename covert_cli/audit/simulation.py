"""The named warden's detector, run on random draws instead of trusted from its formula."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv

from covert_cli.audit import draws
from covert_cli.audit.checks import MEAN, Check
from covert_cli.audit.constraints import a_dep, hidden, listener
from covert_cli.audit.detection import Array, flight_error_rates
from covert_cli.audit.radio import Heard, Radio
from covert_cli.audit.receivers import Arrays
from covert_cli.audit.sending import user_sending
from covert_cli.audit.wardens import Exposure

CONFIDENCE = 0.95
# A correct formula lies outside an interval of this level about once in 10¹² tests.
_FAILING_LEVEL = 1 - 1e-12
_MOST_DRAWS = 2_000  # in one trial, over all wardens; more would take many seconds
_MOST_PAIRS = 200  # of a user and a warden, that are all simulated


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
        agrees = widest[0] - MEAN <= formula <= widest[1] + MEAN
        return cls(errors / trials, *_interval(errors, trials, CONFIDENCE), formula, agrees)


@dataclass(frozen=True)
class Trial:
    """One listener at its worst place and slot. `drawn` is "samples", "energies" or "powers".

    A pool has no `warden`, a whole flight has no `slot`, and neither has one place. `user` is the
    sender on the uplink. Where the channel is left to chance, `sinr` is that of the mean powers.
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
    user: int | None = None


def _interval(errors: int, trials: int, level: float) -> tuple[float, float]:
    def lowest(count: int) -> float:
        return float(betaincinv(count, trials - count + 1, (1 - level) / 2)) if count else 0.0

    return lowest(errors), 1 - lowest(trials - errors)


def simulate(exposure: Exposure, trials: int, seed: int) -> tuple[list[Trial], list[Check]]:
    """A trial for each sender and listener, and what they show. A user's detector is a formula."""
    radio = exposure.air.radio
    if radio.detector == "own":
        return [], []
    checks, arrays = [], None
    if radio.receiver != "aligned":
        arrays = Arrays.drawn(exposure, np.random.default_rng([seed, 0, 1]))
        real = radio.dep(arrays.sinr)
        checks.append(
            hidden(
                "real arrays",
                radio,
                real,
                lambda n, *at: f"{listener(radio, *at)} has a DEP of {real[n, *at]:.10g}",
            )
        )
    scene = _Scene(radio, exposure, arrays)
    results = [
        scene.trial(*pair, trials, np.random.default_rng([seed, number]))
        for number, pair in enumerate(scene.pairs)
    ]
    return results, [*checks, _agreement(radio, results)]


def _agreement(radio: Radio, results: list[Trial]) -> Check:
    needed, odd, slots = 1 - radio.scenario.covertness.epsilon, [], set()
    for trial in results:
        rates = trial.false_alarm, trial.miss
        counts = (round(rate.simulated * trial.trials) for rate in rates)
        if not all(rate.agrees for rate in rates):
            fault = "errs unlike its formula"
        elif (
            sum(_interval(count, trial.trials, _FAILING_LEVEL)[1] for count in counts)
            < needed - radio.dep_tolerance
        ):
            dep = sum(rate.simulated for rate in rates)
            fault = f"has {a_dep(radio)} of {dep:.3f}, below {needed:.10g}"
        else:
            continue
        when = f"slot {trial.slot}" if trial.slot else "over the whole flight"
        who = listener(radio, (trial.user or 1) - 1, (trial.warden or 1) - 1)
        odd.append(f"{when}: {who} {fault}")
        slots |= {trial.slot} if trial.slot else set()
    return Check("simulated detector", not odd, "; ".join(odd), tuple(sorted(slots)))


@dataclass(frozen=True)
class _Scene:
    radio: Radio
    exposure: Exposure
    arrays: Arrays | None

    @property
    def keenness(self) -> Array:
        return self.arrays.sinr if self.arrays else self.exposure.keenness

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Of a sender and a listener: all, or of very many, the worst that each is in."""
        worst = self.keenness.max(axis=0)
        if worst.size <= _MOST_PAIRS:
            return [(sender, column) for sender, column in np.ndindex(worst.shape)]
        loudest = ((int(sender), column) for column, sender in enumerate(worst.argmax(axis=0)))
        return sorted({*enumerate(worst.argmax(axis=1).tolist()), *loudest})

    def trial(self, sender: int, column: int, trials: int, random: Generator) -> Trial:
        radio, series = self.radio, self.keenness[:, sender, column]
        rule, pooled = radio.scenario.covertness, radio.receiver == "pooled"
        at, whole = (int(series.argmax()), sender, column), rule.horizon == "flight"
        heard = self.exposure.heard.pick(at)
        sinr = series[at[0]] if self.arrays else radio.sinr(heard.signal, heard.jamming)
        if whole:
            trials = min(trials, max(trials * _MOST_DRAWS // self.keenness.size, 100))
            drawn, formulas = "energies", flight_error_rates(series, rule.observations)
            counts = draws.count_from_energies(series[None], rule.observations, trials, random)
        else:
            false_alarm = (
                radio.false_alarm_at(sinr)
                if self.arrays
                else radio.mean(radio.false_alarm_at, heard)
            )
            miss = max(float(radio.slot_dep(series[at[0]]) - false_alarm), 0)
            formulas = float(false_alarm), miss
            drawn, counts = self._counted(at, heard, trials, random)
        place = complex(self.exposure.places[at])
        return Trial(
            warden=None if pooled else column + 1,
            slot=None if whole else at[0] + 1,
            x_m=None if pooled or whole else place.real,
            y_m=None if pooled or whole else place.imag,
            sinr=float(sinr),
            trials=trials,
            drawn=drawn,
            false_alarm=Estimate.of(counts[0], trials, formulas[0]),
            miss=Estimate.of(counts[1], trials, formulas[1]),
            user=user_sending(radio.scenario, sender),
        )

    def _counted(
        self, at: tuple[int, int, int], heard: Heard, trials: int, random: Generator
    ) -> tuple[str, draws.Counts]:
        """One slot's test. Each trial draws every link afresh, and the warden knows the draws."""
        radio, rule = self.radio, self.radio.scenario.covertness
        links = heard.sender, *heard.jammers
        powers = [draws.drawn_powers(link, radio.k_factor, trials, random) for link in links]
        signal, jamming = powers[0], np.sum(powers[1:], axis=0)
        if radio.detector == "noise-uncertainty":
            signal, rho = rule.antennas * signal, radio.uncertainty
            return "powers", draws.count_with_unknown_noise(signal, rho, trials, random)
        if radio.detector == "random-jamming":
            return "powers", draws.count_with_unknown_jamming(signal, jamming, trials, random)
        sites = len(radio.scenario.wardens) if radio.receiver == "pooled" else 1
        samples = rule.observations * rule.antennas * sites * len(self.pairs)
        if min(trials, 10_000) * samples > 10_000 * _MOST_DRAWS:
            sinr = self.arrays.sinr[at] if self.arrays else radio.sinr(signal, jamming)
            sinr = np.reshape(sinr, (-1, 1))
            return "energies", draws.count_from_energies(sinr, rule.observations, trials, random)
        if self.arrays:
            amplitudes = self.arrays.channels(*at)[None]
        else:
            each = np.column_stack(np.broadcast_arrays(*powers))
            amplitudes = np.sqrt(each)[..., None] * np.ones(rule.antennas)
        return "samples", draws.count_errors(amplitudes, rule.observations, trials, random)
