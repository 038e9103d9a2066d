"""A warden's advantage, 1 − DEP, averaged over the signal's fading for given jamming."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.detectors import Detector, EnergyDetector
from covert_cli.model.fading.breakpoints import Breakpoints
from covert_cli.model.fading.draws import Fading
from covert_cli.model.fading.jamming import FINE_STEP, SILENT_W
from covert_cli.model.fading.tables import CurveTable, SurfaceTable
from covert_cli.model.roots import find_roots

_DEP_ROUNDING = 1e-12
_ENERGY_CELL = 0.2  # nepers of SINR, over which a polynomial follows the energy detector to 1e-10
_LOG_SINR_RANGE = -45.0, 50.0  # Beyond it, every built-in detector's advantage is 0 or 1.
# Breakpoints are sought along the contours of these advantages. They are not round numbers, at
# which a detector might be flat.
_CONTOUR_LEVELS, _CONTOUR_TOLERANCE = np.array([0.0213, 0.487]), 1e-8
_CONTOUR_RANGE = 4.0  # nepers above the strongest mean signal


class Advantage(ABC):
    """One detector's advantage, where the signal fades and the jamming is already drawn."""

    fading: Fading | None
    may_be_steep: bool  # whether it may change faster with the jamming than with the signal
    peak_signal_w: float  # the strongest mean signal that it may be asked about

    @abstractmethod
    def without_fading(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        """The advantage at these received powers."""

    @abstractmethod
    def jamming_keys(self, jamming_w: Floats) -> Floats:
        """The jamming in the form that `averaged` takes. It can serve many calls."""

    @abstractmethod
    def averaged(self, log_signal: Floats, keys: Floats) -> Floats:
        """The mean advantage over the fading, at the logarithm of the mean signal in watts."""


@dataclass(frozen=True)
class BuiltInAdvantage(Advantage):
    """A built-in detector depends on the SINR alone, so one curve serves every jamming power."""

    detector: Detector
    fading: Fading | None
    may_be_steep = False
    peak_signal_w = 1e100

    def without_fading(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        return 1 - self.detector.error(signal_w, jamming_w)

    def jamming_keys(self, jamming_w: Floats) -> Floats:
        """The logarithm of the interference."""
        return np.log(np.maximum(self.detector.interference_w(jamming_w), 1e-300))

    def averaged(self, log_signal: Floats, keys: Floats) -> Floats:
        return self._of_log_sinr(np.clip(log_signal - keys, *_LOG_SINR_RANGE))

    @cached_property
    def _of_log_sinr(self) -> Callable[[Floats], Floats]:
        one_w = np.ones(1)

        def unfaded(log_sinr: Floats) -> Floats:
            signal_w = np.exp(log_sinr) * self.detector.interference_w(one_w)
            return self.without_fading(signal_w, one_w)

        if self.fading:
            return CurveTable.of_mean(unfaded, self.fading, _DEP_ROUNDING)
        if isinstance(self.detector, EnergyDetector):
            return CurveTable.through(unfaded, _ENERGY_CELL)
        return unfaded  # The other detectors have kinks, and are quick without a table.


class CustomAdvantage(Advantage):
    """A custom `detection_error`, tabulated in both powers. A DEP that is NaN counts as 0."""

    may_be_steep = True

    def __init__(
        self,
        error: Callable[[Floats, Floats], Floats],
        fading: Fading | None,
        noise_w: float,
        peak_signal_w: float,
    ) -> None:
        self._error, self._noise_w = error, noise_w
        self.fading, self.peak_signal_w = fading, max(peak_signal_w, SILENT_W)
        self._spacing = 0.0  # between the table's columns, in nepers of jamming
        self._table = None
        if fading:
            self._spacing = FINE_STEP * fading.width
            breakpoints = Breakpoints(self._contours)
            self._table = SurfaceTable(self._on_lattice, breakpoints, fading, _DEP_ROUNDING)

    def without_fading(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        return np.asarray(np.fmin(1 - self._error(signal_w, jamming_w), 1))

    def jamming_keys(self, jamming_w: Floats) -> Floats:
        """The table's column, or without fading the jamming itself."""
        if not self._table:
            return jamming_w
        return np.asarray(np.rint(np.log(np.maximum(jamming_w, SILENT_W)) / self._spacing))

    def averaged(self, log_signal: Floats, keys: Floats) -> Floats:
        if not self._table:
            return self.without_fading(np.exp(log_signal), keys)
        return self._table(log_signal, keys.astype(np.int64))

    def _on_lattice(self, log_signal: Floats, columns: Floats) -> Floats:
        """The advantage without fading, at the jamming powers of these columns."""
        jamming_w = np.exp(self._spacing * columns)
        jamming_w = np.where(jamming_w > SILENT_W**0.5, jamming_w, 0)
        return self.without_fading(np.exp(log_signal), jamming_w)

    def _contours(self, columns: Floats) -> Floats:
        """The logarithm of the signal at each of a few advantages, times that advantage."""
        grid = np.meshgrid(_CONTOUR_LEVELS, columns, indexing="ij")
        levels, positions = np.array(grid).reshape(2, -1)

        def excess(log_signal: Floats, which: Indices) -> Floats:
            advantage = self._on_lattice(log_signal, positions[which])
            return np.asarray(np.log(np.maximum(advantage / levels[which], 1e-9)))

        limits = math.log(SILENT_W), math.log(self.peak_signal_w) + _CONTOUR_RANGE
        guess = np.logaddexp(self._spacing * positions, math.log(self._noise_w)) + np.log(levels)
        roots = find_roots(excess, guess, limits, 0, _CONTOUR_TOLERANCE).estimate
        return np.asarray(levels * roots).reshape(len(_CONTOUR_LEVELS), *columns.shape)
