"""A lookup table of the covert signal, to start root searches and rank guesses. It is no proof.

The table is for one jammer. Several jammers are first replaced by one that hides about as much.
"""

import math

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fading.draws import Fading, LineOfSight, factors
from covert_cli.model.fading.expectation import MeanAdvantage
from covert_cli.model.fading.jamming import SILENT_W, laplace

_JAMMING_RANGE = 36.0  # nepers below the strongest jamming
_STEP, _COARSE_STEP = 0.04, 1.2  # nepers of jamming: as the only axis, and beside two of LoS odds
_ODDS_STEP = 0.5  # of the logarithm of the LoS odds
_LOWEST_ODDS, _HIGHEST_ODDS = -5.0, 4.0  # logarithms; no town goes far below, little changes above
_TOLERANCE, _COARSE_TOLERANCE = 1e-3, 1e-2  # of a root's last trial; its estimate is nearer
_POINTS_AT_ONCE = 2000  # This many stay in the processor's cache.
_QUANTILE_STEPS, _OVERSHOOT = 2, 1.5  # of the fixed-point iteration in `_log_quantile`


class LookupTable:
    """Interpolates ln(covert signal) in the logarithms of the jamming and of the LoS odds."""

    def __init__(
        self,
        mean: MeanAdvantage,
        fading: Fading | None,
        los: LineOfSight | None,
        epsilon: float,
        noise_w: float,
        log_peak_jamming: float,
    ) -> None:
        self._fading, self._los = fading, los
        self._floor_w = math.exp(log_peak_jamming - _JAMMING_RANGE)
        self._log_inverse_epsilon = -math.log(epsilon)
        step = _COARSE_STEP if los else _STEP
        log_jamming = log_peak_jamming - step * np.arange(round(_JAMMING_RANGE / step), -1.0, -1)
        # The axes are the jamming, the signal's LoS odds and the jammer's LoS odds.
        self._axes: list[Floats] = [log_jamming]
        if los:  # A jammer's NLoS state matters until it is rarer than ε.
            for highest in (_HIGHEST_ODDS, _HIGHEST_ODDS - math.log(epsilon)):
                self._axes.append(np.arange(_LOWEST_ODDS, highest + _ODDS_STEP, _ODDS_STEP))

        jamming_w = np.exp(log_jamming)
        guess = mean.deterministic_roots(np.log(epsilon * (noise_w + jamming_w)), jamming_w, 0.01)
        grid = np.exp(np.meshgrid(*self._axes, indexing="ij"))
        points = grid.reshape(len(grid), -1)
        guess = np.repeat(guess, points.shape[1] // len(guess))
        tolerance = _COARSE_TOLERANCE if los else _TOLERANCE
        roots = mean.roots(guess, points[1:2], points[::2, None], 0, tolerance)
        self._log_signals = roots.estimate.reshape(grid.shape[1:])
        self._log_quantiles = self._log_quantile(self._unblocked(jamming_w))

    def log_signal(self, los: Floats, jamming: Floats) -> Floats:
        """About ln(covert signal), (points,). `jamming` is (features, 1, points)."""
        found = np.empty(jamming.shape[-1])
        for first in range(0, len(found), _POINTS_AT_ONCE):
            block = slice(first, first + _POINTS_AT_ONCE)
            coordinates = [jamming[0, 0, block], *los[:, block], *jamming[1:, 0, block]]
            logs = np.log(np.maximum(coordinates, SILENT_W))
            found[block] = _interpolate(self._log_signals, self._axes, logs)
        return found

    def one_jammer(self, jamming: Floats) -> Floats:
        """The state of one jammer with the same low quantile as all of these together."""
        if jamming.shape[1] == 1:
            return jamming
        log_power = np.empty(jamming.shape[-1])
        for first in range(0, len(log_power), _POINTS_AT_ONCE):
            block = slice(first, first + _POINTS_AT_ONCE)
            quantile = self._log_quantile(jamming[..., block])
            log_power[block] = np.interp(quantile, self._log_quantiles, self._axes[0])
        return self._unblocked(np.exp(log_power))

    def _unblocked(self, power_w: Floats) -> Floats:
        """The state of one jammer with the table's highest LoS odds, (features, 1, points)."""
        los_odds = [np.full(len(power_w), math.exp(axis[-1])) for axis in self._axes[2:]]
        return np.array([power_w, *los_odds])[:, None]

    def _log_quantile(self, jamming: Floats) -> Floats:
        """The logarithm of a smooth measure of the jamming's deep fades, which decide the DEP.

        The measure is 1/s, where s is the argument at which the Laplace transform falls to ε.
        """
        state_factors, wanted = factors(self._los), self._log_inverse_epsilon
        argument = wanted / (self._floor_w + state_factors[0] * jamming[0].sum(axis=0))
        for _ in range(_QUANTILE_STEPS):
            transform = laplace(self._fading, state_factors, jamming, argument)
            reached = argument * self._floor_w - np.log(transform)
            argument = argument * (wanted / reached) ** _OVERSHOOT
        return np.asarray(-np.log(argument))


def _interpolate(values: Floats, axes: list[Floats], points: Floats) -> Floats:
    """Multilinear interpolation on evenly spaced axes, constant beyond their ends.

    `points` is (axes, points). This is several times as fast as SciPy's general routine.
    """
    corners, fractions = np.zeros((1, points.shape[1]), np.intp), []
    for axis, coordinate in zip(axes, points, strict=True):
        position = ((coordinate - axis[0]) / (axis[1] - axis[0])).clip(0, len(axis) - 1 - 1e-9)
        index = position.astype(np.intp)
        lower = corners * len(axis) + index
        corners = np.concatenate([lower, lower + 1])
        fractions.append(position - index)
    found = values.take(corners)
    for fraction in reversed(fractions):
        low, high = found.reshape(2, -1, len(fraction))
        found = low + fraction * (high - low)
    return np.asarray(found[0])
