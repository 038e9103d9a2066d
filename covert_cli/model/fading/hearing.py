"""A warden's advantage, 1 − DEP, as a mean over the signal's fade alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.detectors import Detector, EnergyDetector
from covert_cli.model.fading.creases import Creases
from covert_cli.model.fading.draws import Fade
from covert_cli.model.fading.jamming import FINE_STEP, SILENT_W
from covert_cli.model.fading.tables import Curve, Sheet
from covert_cli.model.roots import find_roots

_NOISE = 1e-12  # the rounding of a DEP
_ENERGY_CELL = 0.2  # nepers of SINR, on which a polynomial follows that detector to 1e-10
_SINRS = -45.0, 50.0  # logarithms beyond which every built-in detector's advantage is 0 or 1
# Creases are sought along the contours of these advantages, which are not round lest the detector
# be flat just there, up to so many nepers above the strongest mean signal.
_LEVELS, _BEYOND, _CONTOUR_TOLERANCE = np.array([0.0213, 0.487]), 4.0, 1e-8


class Hearing(ABC):
    """The advantage at the logarithm of the mean signal, under jamming that is already drawn."""

    fade: Fade | None
    steep: bool  # whether it may change faster with the jamming than with the signal
    most_signal_w: float

    @abstractmethod
    def steady(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        """The advantage with no fade."""

    @abstractmethod
    def keys(self, jamming_w: Floats) -> Floats:
        """What `advantage` needs to know of the jamming."""

    @abstractmethod
    def advantage(self, log_signal: Floats, keys: Floats) -> Floats:
        """The mean over the signal's fade."""


@dataclass(frozen=True)
class BuiltIn(Hearing):
    """A function of the SINR alone, so that one curve serves every jamming power."""

    detector: Detector
    fade: Fade | None
    steep = False
    most_signal_w = 1e100

    def steady(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        return 1 - self.detector.error(signal_w, jamming_w)

    def keys(self, jamming_w: Floats) -> Floats:
        return np.log(np.maximum(self.detector.interference_w(jamming_w), 1e-300))

    def advantage(self, log_signal: Floats, keys: Floats) -> Floats:
        return self._of_sinr(np.clip(log_signal - keys, *_SINRS))

    @cached_property
    def _of_sinr(self) -> Callable[[Floats], Floats]:
        one_w = np.ones(1)

        def unfaded(logs: Floats) -> Floats:
            return self.steady(np.exp(logs) * self.detector.interference_w(one_w), one_w)

        if self.fade:
            return Curve.of_mean(unfaded, self.fade, _NOISE)
        # The other two have kinks, and are quick as they are.
        return (
            Curve.through(unfaded, _ENERGY_CELL)
            if isinstance(self.detector, EnergyDetector)
            else unfaded
        )


class CustomConstraint(Hearing):
    """A user's `detection_error`. A DEP that is no number counts as 0."""

    steep = True

    def __init__(
        self,
        error: Callable[[Floats, Floats], Floats],
        fade: Fade | None,
        noise_w: float,
        most_signal_w: float,
    ) -> None:
        self._noise_w = noise_w
        self._error, self.fade, self.most_signal_w = error, fade, max(most_signal_w, SILENT_W)
        self._spacing = FINE_STEP * fade.width if fade else 0.0
        self._sheet = (
            Sheet(self._on_lattice, Creases(self._contours), fade, _NOISE) if fade else None
        )

    def steady(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        return np.asarray(np.fmin(1 - self._error(signal_w, jamming_w), 1))

    def keys(self, jamming_w: Floats) -> Floats:
        if not self._sheet:
            return jamming_w
        return np.asarray(np.rint(np.log(np.maximum(jamming_w, SILENT_W)) / self._spacing))

    def advantage(self, log_signal: Floats, keys: Floats) -> Floats:
        if not self._sheet:
            return self.steady(np.exp(log_signal), keys)
        return self._sheet(log_signal, keys.astype(np.int64))

    def _on_lattice(self, log_signal: Floats, columns: Floats) -> Floats:
        jamming_w = np.exp(self._spacing * columns)
        return self.steady(np.exp(log_signal), np.where(jamming_w > SILENT_W**0.5, jamming_w, 0))

    def _contours(self, columns: Floats) -> Floats:
        """The logarithm of the signal at each of a few advantages, times that advantage."""
        levels, positions = np.array(np.meshgrid(_LEVELS, columns, indexing="ij")).reshape(2, -1)

        def excess(log_signal: Floats, which: Indices) -> Floats:
            advantage = self._on_lattice(log_signal, positions[which])
            return np.asarray(np.log(np.maximum(advantage / levels[which], 1e-9)))

        limits = math.log(SILENT_W), math.log(self.most_signal_w) + _BEYOND
        guess = np.logaddexp(self._spacing * positions, math.log(self._noise_w)) + np.log(levels)
        roots = find_roots(excess, guess, limits, 0, _CONTOUR_TOLERANCE).estimate
        return np.asarray(levels * roots).reshape(len(_LEVELS), *columns.shape)
