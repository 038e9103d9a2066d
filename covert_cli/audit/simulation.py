"""A Monte Carlo simulation of the scenario's warden, to check the formulas for its errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv

from covert_cli import progress
from covert_cli.audit import monte_carlo
from covert_cli.audit.antenna_arrays import AntennaArrays
from covert_cli.audit.checks import MEAN_TOLERANCE, Array, Check
from covert_cli.audit.covertness import check_dep, dep_noun, warden_name
from covert_cli.audit.energy_detector import combined_error_rates
from covert_cli.audit.evaluation import Evaluation
from covert_cli.audit.links import Links
from covert_cli.audit.monte_carlo import Counts
from covert_cli.audit.power import sending_user
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.received import LinkStates, Received
from covert_cli.audit.shared_slots import estimate_whole_slot
from covert_cli.audit.worst_positions import WorstPositions

CONFIDENCE = 0.95  # of the intervals that are reported
# A check fails only outside an interval of this level: once in 10¹² tests of a correct formula.
_FAILURE_CONFIDENCE = 1 - 1e-12
_MAX_DRAWS_PER_TRIAL = 2_000  # over all wardens; more would take many seconds
_MAX_PAIRS = 200  # of a sender and a warden; beyond this, only the worst pairs are simulated
_MAX_SHARED_SLOTS = 10  # one is simulated for each warden, but for no more than these


@dataclass(frozen=True)
class Estimate:
    """A simulated error probability, beside the value of its formula.

    Attributes:
        simulated: The number of errors over the number of trials.
        low: The lower end of its 95% Clopper–Pearson interval.
        high: The upper end.
        formula: The probability that the audit computes.
        agrees: False only if chance cannot explain the difference.
    """

    simulated: float
    low: float
    high: float
    formula: float
    agrees: bool

    @classmethod
    def of(cls, errors: int, trials: int, formula: float, accuracy: float = 0.0) -> "Estimate":
        """The estimate from a count of errors. `accuracy` is the possible error of `formula`."""
        low, high = _clopper_pearson(errors, trials, _FAILURE_CONFIDENCE)
        tolerance = MEAN_TOLERANCE + accuracy
        agrees = low - tolerance <= formula <= high + tolerance
        return cls(errors / trials, *_clopper_pearson(errors, trials, CONFIDENCE), formula, agrees)


@dataclass(frozen=True)
class Trial:
    """The simulation of one warden at its worst position and slot.

    Attributes:
        warden: Its number, from 1, or None for pooled wardens.
        slot: The slot's number, from 1, or None for a whole flight.
        x_m: The warden's position, or None for pooled wardens or a whole flight.
        y_m: Likewise.
        sinr: The warden's SINR. Under a random channel, it is the SINR of the mean powers.
        trials: The number of tests under each hypothesis.
        drawn: What was drawn: "samples", "energies" or "powers".
        false_alarm: The probability of an alarm when nothing is sent.
        miss: The probability of no alarm when the signal is sent.
        user: On the uplink, the number of the user that sends.
        users: For the simulation of a whole shared slot, the numbers of its users. `user` is then
            None, and `sinr` is the highest of theirs.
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
    users: tuple[int, ...] = ()


def _clopper_pearson(errors: int, trials: int, confidence: float) -> tuple[float, float]:
    """The exact confidence interval of a binomial probability."""

    def lower_end(count: int) -> float:
        if count == 0:
            return 0.0
        return float(betaincinv(count, trials - count + 1, (1 - confidence) / 2))

    return lower_end(errors), 1 - lower_end(trials - errors)


def simulate(
    evaluation: Evaluation, trials: int, seed: int, *, must_be_covert: bool = True
) -> tuple[list[Trial], list[Check]]:
    """Simulate each warden against each sender and on its worst shared slot, and check the results.

    Without `must_be_covert`, only their agreement with the formulas is checked. A custom detector
    is only a formula, so it cannot be simulated.
    """
    radio, worst = evaluation.radio, evaluation.worst_positions
    if radio.detector == "custom":
        return [], []
    checks, arrays = [], None
    if radio.receiver != "aligned":
        arrays = AntennaArrays.draw(worst, np.random.default_rng([seed, 0, 1]))
        if must_be_covert:
            checks.append(_check_arrays(radio, arrays))
    simulator = _Simulator(radio, worst, arrays, trials)
    results = []
    for number, (sender, warden) in enumerate(simulator.pairs):
        progress.report(f"simulating detector {number + 1} of {len(simulator.pairs)}")
        results.append(simulator.run(sender, warden, np.random.default_rng([seed, number])))
    if (shared := evaluation.shared_slots) is not None and shared.is_shared.any():
        bounds = np.where(shared.is_shared[:, None], shared.union_bound, np.inf)
        for warden in sorted(bounds.min(axis=0).argsort()[:_MAX_SHARED_SLOTS].tolist()):
            slot, random = int(bounds[:, warden].argmin()), np.random.default_rng([seed, warden, 2])
            share = shared.share[slot]
            results.append(
                simulator.run_shared(evaluation.warden_links, slot, warden, share, random)
            )
    return results, [*checks, _check_results(radio, results, must_be_covert)]


def _check_arrays(radio: RadioModel, arrays: AntennaArrays) -> Check:
    """Check that the plan is covert against the arrays that were drawn."""
    dep = radio.dep(arrays.sinr)

    def describe(n: int, sender: int, warden: int) -> str:
        return f"{warden_name(radio, sender, warden)} has a DEP of {dep[n, sender, warden]:.10g}"

    return check_dep("real arrays", radio, dep, describe)


def _check_results(radio: RadioModel, results: list[Trial], must_be_covert: bool) -> Check:
    """Check that every simulation agrees with its formula, and that none shows a DEP too low."""
    target = 1 - radio.scenario.covertness.epsilon
    problems, slots = [], set()
    for trial in results:
        if not (trial.false_alarm.agrees and trial.miss.agrees):
            problem = "has error rates that differ from its formula"
        elif must_be_covert and _highest_plausible_dep(trial) < target - radio.dep_tolerance:
            dep = trial.false_alarm.simulated + trial.miss.simulated
            problem = f"has a {dep_noun(radio)} of {dep:.3f}, below {target:.10g}"
        else:
            continue
        when = f"slot {trial.slot}" if trial.slot else "over the whole flight"
        name = warden_name(radio, (trial.user or 1) - 1, (trial.warden or 1) - 1)
        if trial.users:
            name = f"warden {trial.warden} (on the whole shared slot)"
        problems.append(f"{when}: {name} {problem}")
        if trial.slot:
            slots.add(trial.slot)
    return Check("simulated detector", not problems, "; ".join(problems), tuple(sorted(slots)))


def _highest_plausible_dep(trial: Trial) -> float:
    total = 0.0
    for estimate in (trial.false_alarm, trial.miss):
        errors = round(estimate.simulated * trial.trials)
        total += _clopper_pearson(errors, trial.trials, _FAILURE_CONFIDENCE)[1]
    return total


@dataclass(frozen=True)
class _Simulator:
    """The simulations of one plan. `arrays` is None for the paper's aligned receiver."""

    radio: RadioModel
    worst: WorstPositions
    arrays: AntennaArrays | None
    trials: int

    @property
    def metric(self) -> Array:
        """The detection metric of the simulated receivers: (slots, senders, wardens)."""
        return self.arrays.sinr if self.arrays else self.worst.metric

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The (sender, warden) pairs to simulate: all, or each sender's and each warden's worst."""
        highest = self.metric.max(axis=0)
        if highest.size <= _MAX_PAIRS:
            return [(sender, warden) for sender, warden in np.ndindex(highest.shape)]
        pairs = set(enumerate(highest.argmax(axis=1).tolist()))
        for warden, sender in enumerate(highest.argmax(axis=0).tolist()):
            pairs.add((sender, warden))
        return sorted(pairs)

    def run(self, sender: int, warden: int, random: Generator) -> Trial:
        """Simulate one warden against one sender, in the worst slot or over the whole flight."""
        radio, covertness = self.radio, self.radio.scenario.covertness
        metrics = self.metric[:, sender, warden]
        slot = int(metrics.argmax())
        index, trials = (slot, sender, warden), self.trials
        received = self.worst.received.select(index)
        sinr = metrics[slot] if self.arrays else radio.sinr(received.signal, received.jamming)

        whole_flight, pooled = covertness.horizon == "flight", radio.receiver == "pooled"
        if whole_flight:
            trials = min(trials, max(trials * _MAX_DRAWS_PER_TRIAL // self.metric.size, 100))
            samples, drawn = covertness.observations, "energies"
            false_alarm, miss = map(float, combined_error_rates(metrics, samples))
            counts = monte_carlo.count_from_energies(metrics[None], samples, trials, random)
        else:
            if self.arrays:
                false_alarm = float(radio.false_alarm_at(sinr))
            else:
                false_alarm = float(radio.mean(radio.false_alarm_at, received))
            miss = max(float(radio.slot_dep(metrics[slot]) - false_alarm), 0)
            drawn, counts = self._count_in_one_slot(index, received, random)

        position = complex(self.worst.positions[index])
        return Trial(
            warden=None if pooled else warden + 1,
            slot=None if whole_flight else slot + 1,
            x_m=None if pooled or whole_flight else position.real,
            y_m=None if pooled or whole_flight else position.imag,
            sinr=float(sinr),
            trials=trials,
            drawn=drawn,
            false_alarm=Estimate.of(counts[0], trials, false_alarm),
            miss=Estimate.of(counts[1], trials, miss),
            user=sending_user(radio.scenario, sender),
        )

    def run_shared(
        self, links: Links, slot: int, warden: int, share: Array, random: Generator
    ) -> Trial:
        """Simulate one warden on a whole slot that users share. `share` has shape (users,).

        The warden stands at its worst position against the user that it detects best.
        """
        radio, trials, users = self.radio, self.trials, np.flatnonzero(share)
        index = slot, users[self.metric[slot, users, warden].argmax()], warden
        position = self.worst.positions[index]
        links = links.advanced(self.worst.step_fraction[index]).select((slot, users, warden))
        received = links.with_receivers_at(position).received()
        user_dep = radio.slot_dep(radio.metric(received))
        mean = estimate_whole_slot(radio, received, share[users], user_dep)

        each_user = [received.select(user).sender for user in range(len(users))]
        signals = np.column_stack([self._draw(link, random) for link in each_user])
        jamming = self._draw_jamming(received.select(0), random)
        if radio.detector == "energy":
            sinr = radio.sinr(signals, jamming[:, None])
            samples = share[users] * radio.scenario.covertness.observations
            drawn, counts = (
                "energies",
                monte_carlo.count_from_energies(sinr, samples, trials, random),
            )
        else:
            drawn, counts = "powers", self._count_radiometer(signals.max(axis=1), jamming, random)

        miss, accuracy = (
            max(mean.dep - mean.false_alarm, 0),
            mean.dep_error + mean.false_alarm_error,
        )
        return Trial(
            warden=warden + 1,
            slot=slot + 1,
            x_m=float(position.real),
            y_m=float(position.imag),
            sinr=float(radio.sinr(received.signal, received.jamming).max()),
            trials=trials,
            drawn=drawn,
            false_alarm=Estimate.of(counts[0], trials, mean.false_alarm, accuracy),
            miss=Estimate.of(counts[1], trials, miss, accuracy),
            users=tuple((users + 1).tolist()),
        )

    def _draw(self, link: LinkStates, random: Generator) -> Array:
        """A link's power in each trial, or one value if it is not random. The warden knows it."""
        return monte_carlo.draw_powers(link, self.radio.k_factor, self.trials, random)

    def _draw_jamming(self, received: Received, random: Generator) -> Array:
        return np.asarray(sum((self._draw(link, random) for link in received.jammers), np.zeros(1)))

    def _count_radiometer(self, signal: Array, jamming: Array, random: Generator) -> Counts:
        """The errors of a detector with unlimited samples, which measures the exact power."""
        radio, trials = self.radio, self.trials
        if radio.detector == "random-jamming":
            return monte_carlo.count_with_unknown_jamming(signal, jamming, trials, random)
        signal = radio.scenario.covertness.antennas * signal
        return monte_carlo.count_with_unknown_noise(signal, radio.noise_uncertainty, trials, random)

    def _count_in_one_slot(
        self, index: tuple[int, int, int], received: Received, random: Generator
    ) -> tuple[str, Counts]:
        """What was drawn, and the errors against one sender that fills the slot."""
        radio, covertness, trials = self.radio, self.radio.scenario.covertness, self.trials
        signal, jamming = self._draw(received.sender, random), self._draw_jamming(received, random)
        if radio.detector != "energy":
            return "powers", self._count_radiometer(signal, jamming, random)

        samples = covertness.observations
        if self._too_many_samples:
            sinr = self.arrays.sinr[index] if self.arrays else radio.sinr(signal, jamming)
            sinr = np.reshape(sinr, (-1, 1))
            return "energies", monte_carlo.count_from_energies(sinr, samples, trials, random)
        if self.arrays:
            channels = self.arrays.channels(*index)[None]
        else:
            # The paper's channel vectors have equal entries (Lei et al., eqs. 43 and 44). So all
            # jammers together are received as one Gaussian signal.
            powers = [signal, jamming] if received.jammers else [signal]
            amplitudes = np.sqrt(np.column_stack(np.broadcast_arrays(*powers)))
            channels = np.repeat(amplitudes[..., None], covertness.antennas, axis=-1)
        return "samples", monte_carlo.count_from_samples(channels, samples, trials, random)

    @property
    def _too_many_samples(self) -> bool:
        """Whether it would be too slow to draw every sample. Few trials may each draw more."""
        covertness = self.radio.scenario.covertness
        sites = len(self.radio.scenario.wardens) if self.radio.receiver == "pooled" else 1
        per_trial = covertness.observations * covertness.antennas * sites * len(self.pairs)
        return min(self.trials, 10_000) * per_trial > 10_000 * _MAX_DRAWS_PER_TRIAL
