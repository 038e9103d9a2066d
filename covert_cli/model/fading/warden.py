"""The receiver model of a warden whose DEP is a mean over the channel's random draws.

A link's state holds its mean received power, before fading and blockage, and under random line of
sight its LoS odds. `receivers` gives the shapes.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.channels import noise_w
from covert_cli.model.detectors import detector_of
from covert_cli.model.fading.advantage import Advantage, BuiltInAdvantage, CustomAdvantage
from covert_cli.model.fading.draws import LineOfSight, fading_of, line_of_sight_of
from covert_cli.model.fading.expectation import MeanAdvantage
from covert_cli.model.fading.jamming import SILENT_W
from covert_cli.model.fading.lookup import LookupTable
from covert_cli.model.guarded import guarded
from covert_cli.model.nodes import SENDERS
from covert_cli.model.physics import Physics, overrides
from covert_cli.model.receivers import WardenModel

# A root is accepted where ln((1 − DEP) / target) lies in one of these ranges. Each range keeps
# farther from 0 than the error of the accurate quadrature.
_TIGHT, _LOOSE, _CEILING = (-5e-7, -1e-7), (-0.4, -1e-7), (1e-7, 2e-4)
_QUADRATURE_ERROR = 3e-8  # as a part of ε; it is taken off each part of ε, so that they may add up
_ROUGH_TOLERANCE = 5e-4  # of the last trial; the estimate that follows it is far nearer
_UNLIMITED_W = 1e100  # the ceiling where no signal that can be sent is known to be too strong


class _Integrals(NamedTuple):
    accurate: MeanAdvantage
    rough: MeanAdvantage
    table: LookupTable


class FadingWarden(WardenModel):
    """Wardens with the detector and the noise of `physics`, on a random channel."""

    def __init__(self, physics: Physics, peak_signal_w: float, peak_jamming_w: float) -> None:
        """The two powers are the highest means that a warden can receive."""
        scenario = physics.scenario
        fading, noise = fading_of(scenario), noise_w(scenario)
        log_peak_jamming = math.ceil(math.log(peak_jamming_w or SILENT_W))
        setting = line_of_sight_of(scenario), scenario.covertness.epsilon, noise, log_peak_jamming
        if overrides(physics, "detection_error"):
            error = guarded(physics, "detection_error")
            self._integrals = _integrals(
                CustomAdvantage(error, fading, noise, peak_signal_w), *setting
            )
        else:
            self._integrals = _cached_integrals(
                BuiltInAdvantage(detector_of(scenario), fading), *setting
            )

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        """The mean DEP."""
        shape, signal, jamming = _flat(signal, jamming)
        log_signal = np.log(np.maximum(signal[0], SILENT_W**1.2))
        advantage = self._integrals.accurate.at(log_signal, signal[1:], jamming)
        return np.clip(1 - advantage, 0, 1).reshape(shape)

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        return self._root_w(los, jamming, np.ones(1), _CEILING if ceiling else _TIGHT)

    def covert_signal_w(
        self, los: Floats, jamming: Floats, epsilon_part: Floats, *, tight: bool
    ) -> Floats:
        part = np.where(epsilon_part < 1, epsilon_part - _QUADRATURE_ERROR, 1.0)
        resolved = part > _QUADRATURE_ERROR
        accepted = _TIGHT if tight else _LOOSE
        signal_w = self._root_w(los, jamming, np.where(resolved, part, 1.0), accepted)
        return np.where(resolved, signal_w, SILENT_W)

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        guess = self._look_up(los, jamming)
        first_guess = guess
        if len(los) and los.ndim > -SENDERS and los.shape[SENDERS] > 1:
            # The first sender's correction of the table serves the others too.
            los, first_guess = los.take([0], SENDERS), guess.take([0], SENDERS)
        shape, los, jamming = _flat(los, jamming)
        improved = self._improved(first_guess.ravel(), los, jamming).reshape(shape)
        return np.exp(improved + (guess - first_guess))

    def screening_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return np.exp(self._look_up(los, jamming))

    def _root_w(
        self, los: Floats, jamming: Floats, epsilon_part: Floats, accepted: tuple[float, float]
    ) -> Floats:
        """The mean signal at which the advantage 1 − DEP is about that part of ε."""
        guess = self._look_up(los, jamming).ravel()
        shape, los, jamming = _flat(los, jamming)
        if jamming.shape[1] > 1 and accepted != _LOOSE:
            guess = self._improved(guess, los, jamming)
        part = np.broadcast_to(epsilon_part, shape).ravel()
        low, high = accepted
        aim = (low + high) / 2
        guess = guess + np.log(part) + aim
        roots = self._integrals.accurate.roots(guess, los, jamming, aim, high - aim, part)
        log_signal = roots.above if accepted == _CEILING else roots.below
        return np.clip(np.exp(log_signal), SILENT_W, _UNLIMITED_W).reshape(shape)

    def _look_up(self, los: Floats, jamming: Floats) -> Floats:
        """The logarithm of the covert signal, from the table."""
        table = self._integrals.table
        # The jammers are combined first, because that result serves every sender.
        points = math.prod(jamming.shape[2:])
        combined = table.one_jammer(jamming.reshape(*jamming.shape[:2], points))
        shape, los, combined = _flat(los, combined.reshape(len(jamming), 1, *jamming.shape[2:]))
        return table.log_signal(los, combined).reshape(shape)

    def _improved(self, guess: Floats, los: Floats, jamming: Floats) -> Floats:
        """The table's value, corrected with the rough quadrature."""
        if jamming.shape[:2] == (1, 1):  # A table with one axis is fine enough.
            return guess
        return self._integrals.rough.roots(guess, los, jamming, 0, _ROUGH_TOLERANCE).estimate


def _integrals(
    advantage: Advantage,
    los: LineOfSight | None,
    epsilon: float,
    noise: float,
    log_peak_jamming: int,
) -> _Integrals:
    rough = MeanAdvantage(advantage, los, epsilon, rough=True)
    table = LookupTable(rough, advantage.fading, los, epsilon, noise, log_peak_jamming)
    return _Integrals(MeanAdvantage(advantage, los, epsilon, rough=False), rough, table)


_cached_integrals = lru_cache(maxsize=32)(_integrals)


def _flat(link: Floats, jamming: Floats) -> tuple[tuple[int, ...], Floats, Floats]:
    """The common trailing shape, and both arrays with one axis of points in its place."""
    shape = np.broadcast_shapes(link.shape[1:], jamming.shape[2:])
    link, jamming = (
        np.broadcast_to(array, (*leading, *shape)).reshape(*leading, math.prod(shape))
        for array, leading in ((link, link.shape[:1]), (jamming, jamming.shape[:2]))
    )
    return shape, link, jamming
