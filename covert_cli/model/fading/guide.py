"""A table of the covert signal under one jammer, which guides searches and proves nothing."""

import math

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fading.draws import Fade, LineOfSight, factors
from covert_cli.model.fading.jamming import SILENT_W, laplace
from covert_cli.model.fading.mean import MeanAdvantage

_SPAN = 36.0  # nepers below the strongest jamming
_STEP, _COARSE_STEP = 0.04, 1.2  # of its logarithm: alone, and beside two axes of odds
_ODDS_STEP = 0.5  # of the odds' logarithm
_LEAST_ODDS, _CERTAIN = -5.0, 4.0  # logarithms: no terrain goes far below, and little changes above
_TOLERANCE, _COARSE_TOLERANCE = 1e-3, 1e-2  # of the last try; the estimate that follows is nearer
_AT_ONCE = 2000  # points, whose arrays stay in the processor's cache
# Several jammers count as the one whose Laplace transform falls to ε at the same argument.
_STEPS, _OVERSHOOT = 2, 1.5  # of the search for that argument


class Guide:
    """Interpolates the root's logarithm in those of the jamming and of the two links' odds."""

    def __init__(
        self,
        mean: MeanAdvantage,
        fade: Fade | None,
        los: LineOfSight | None,
        epsilon: float,
        noise_w: float,
        top: float,
    ) -> None:
        """`top` is the logarithm of the strongest jamming."""
        self._fade, self._sight, self._floor_w = fade, los, math.exp(top - _SPAN)
        self._depth = -math.log(epsilon)
        step = _COARSE_STEP if los else _STEP
        self._axes: list[Floats] = [top - step * np.arange(round(_SPAN / step), -1.0, -1)]
        if los:  # a jammer's blockage matters until it is rarer than ε
            ends = _CERTAIN, _CERTAIN - math.log(epsilon)
            self._axes += [np.arange(_LEAST_ODDS, end + _ODDS_STEP, _ODDS_STEP) for end in ends]
        logs = self._axes[0]
        steady = mean.steady_roots(np.log(epsilon * (noise_w + np.exp(logs))), np.exp(logs), 0.01)
        grid = np.exp(np.meshgrid(*self._axes, indexing="ij"))
        guess = np.repeat(steady, grid[0].size // len(logs))
        points = grid.reshape(len(grid), -1)
        tolerance = _COARSE_TOLERANCE if los else _TOLERANCE
        roots = mean.roots(guess, points[1:2], points[::2, None], 0, tolerance)
        self._roots = roots.estimate.reshape(grid.shape[1:])
        self._masking = self._log_masking(self._clear(np.exp(logs)))

    def log_allowed(self, los: Floats, jamming: Floats) -> Floats:
        """About the root's logarithm. `jamming` is (features, jammers, points)."""
        found = np.empty(jamming.shape[-1])
        for first in range(0, len(found), _AT_ONCE):
            chunk = slice(first, first + _AT_ONCE)
            found[chunk] = self._look_up(los[:, chunk], jamming[..., chunk])
        return found

    def one_jammer(self, jamming: Floats) -> Floats:
        """The state of one jammer that hides about as much as all of these together."""
        if jamming.shape[1] == 1:
            return jamming
        log_power = np.empty(jamming.shape[-1])
        for first in range(0, len(log_power), _AT_ONCE):
            chunk = slice(first, first + _AT_ONCE)
            quantile = self._log_masking(jamming[..., chunk])
            log_power[chunk] = np.interp(quantile, self._masking, self._axes[0])
        return self._clear(np.exp(log_power))

    def _look_up(self, los: Floats, jamming: Floats) -> Floats:
        logs = np.log(np.maximum([jamming[0, 0], *los, *jamming[1:, 0]], SILENT_W))
        return _interpolate(self._roots, self._axes, logs)

    def _clear(self, power_w: Floats) -> Floats:
        """The state of one jammer that is never blocked."""
        los_odds = [np.full(len(power_w), math.exp(axis[-1])) for axis in self._axes[2:]]
        return np.array([power_w, *los_odds])[:, None]

    def _log_masking(self, jamming: Floats) -> Floats:
        """The logarithm of a soft, low quantile of the noise plus the jamming."""
        gains, floor_w = factors(self._sight), self._floor_w
        argument = self._depth / (floor_w + gains[0] * jamming[0].sum(axis=0))
        for _ in range(_STEPS):
            depth = argument * floor_w - np.log(laplace(self._fade, gains, jamming, argument))
            argument = argument * (self._depth / depth) ** _OVERSHOOT
        return np.asarray(-np.log(argument))


def _interpolate(values: Floats, axes: list[Floats], at: Floats) -> Floats:
    """Linear along each evenly spaced axis, and constant beyond its ends."""
    corners, parts = np.zeros((1, at.shape[1]), np.intp), []
    for axis, given in zip(axes, at, strict=True):
        place = ((given - axis[0]) / (axis[1] - axis[0])).clip(0, len(axis) - 1 - 1e-9)
        index = place.astype(np.intp)
        first = corners * len(axis) + index
        corners = np.concatenate([first, first + 1])
        parts.append(place - index)
    found = values.take(corners)
    for part in parts[::-1]:
        low, high = found.reshape(2, -1, len(part))
        found = low + part * (high - low)
    return np.asarray(found[0])
