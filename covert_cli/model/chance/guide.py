"""A table of the covert signal under one jammer, which guides searches and proves nothing."""

import math

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.chance.draws import Fade, Sight, chances, factors
from covert_cli.model.chance.jamming import SILENT_W
from covert_cli.model.chance.mean import MeanAdvantage

_SPAN = 36.0  # nepers below the strongest jamming
_STEP, _COARSE_STEP = 0.04, 1.2  # of its logarithm: alone, and beside two axes of odds
_ODDS_STEP = 0.5  # of the odds' logarithm
_LEAST_ODDS, _CERTAIN = -5.0, 4.0  # logarithms: no terrain goes far below, and little changes above
_TOLERANCE = 1e-3  # of the last try; the estimate that follows is far nearer
# Several jammers count as the one whose Laplace transform falls to this level at the same argument.
_LEVEL, _LEVEL_STEPS = 1.5, 3  # times ε; and the steps towards that argument


class Guide:
    """Interpolates the root's logarithm in those of the jamming and of the two links' odds."""

    def __init__(
        self,
        mean: MeanAdvantage,
        fade: Fade | None,
        sight: Sight | None,
        epsilon: float,
        noise_w: float,
        top: float,
    ) -> None:
        """`top` is the logarithm of the strongest jamming."""
        self._fade, self._sight, self._noise_w = fade, sight, noise_w
        self._depth = -math.log(_LEVEL * epsilon / (1 + (_LEVEL - 1) * epsilon))
        step = _COARSE_STEP if sight else _STEP
        self._axes: list[Floats] = [top - step * np.arange(round(_SPAN / step), -1.0, -1)]
        if sight:  # a jammer's blockage matters until it is rarer than ε
            ends = _CERTAIN, _CERTAIN - math.log(epsilon)
            self._axes += [np.arange(_LEAST_ODDS, end + _ODDS_STEP, _ODDS_STEP) for end in ends]
        logs = self._axes[0]
        steady = mean.steady_roots(np.log(epsilon * (noise_w + np.exp(logs))), np.exp(logs), 0.01)
        grid = np.exp(np.meshgrid(*self._axes, indexing="ij"))
        guess = np.repeat(steady, grid[0].size // len(logs))
        points = grid.reshape(len(grid), -1)
        roots = mean.roots(guess, points[1:2], points[::2, None], 0, _TOLERANCE)
        self._roots = roots.estimate.reshape(grid.shape[1:])
        self._masking = self._log_masking(self._clear(np.exp(logs)))

    def log_allowed(self, sight: Floats, jamming: Floats) -> Floats:
        """About the root's logarithm. `jamming` is (features, jammers, points)."""
        if jamming.shape[1] != 1:
            alike = np.interp(self._log_masking(jamming), self._masking, self._axes[0])
            jamming = self._clear(np.exp(alike))
        logs = np.log(np.maximum([jamming[0, 0], *sight, *jamming[1:, 0]], SILENT_W))
        return _interpolate(self._roots, self._axes, logs)

    def _clear(self, power_w: Floats) -> Floats:
        """The state of one jammer that is never blocked."""
        odds = [np.full(len(power_w), math.exp(axis[-1])) for axis in self._axes[2:]]
        return np.array([power_w, *odds])[:, None]

    def _log_masking(self, jamming: Floats) -> Floats:
        """The logarithm of a soft, low quantile of the noise plus the jamming."""
        powers_w = jamming[0] * factors(self._sight)[:, None, None]
        states = np.moveaxis(chances(jamming[1:]), -1, 0)
        floor_w = min(self._noise_w, math.exp(self._axes[0][0]))
        argument = self._depth / (floor_w + powers_w[0].sum(axis=0))
        for _ in range(_LEVEL_STEPS):
            scaled = powers_w * argument
            each = 1 / (1 + scaled) if self._fade and not self._fade.k else np.exp(-scaled)
            transform = np.maximum((states * each).sum(axis=0).prod(axis=0), 1e-300)
            argument = argument * (self._depth / (argument * floor_w - np.log(transform))) ** 1.5
        return np.asarray(-np.log(argument))


def _interpolate(values: Floats, axes: list[Floats], at: Floats) -> Floats:
    """Linear along each evenly spaced axis, and constant beyond its ends."""
    corners, parts = np.zeros((1, at.shape[1]), np.intp), []
    for axis, given in zip(axes, at, strict=True):
        place = np.clip((given - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1 - 1e-9)
        index = place.astype(np.intp)
        first = corners * len(axis) + index
        corners = np.concatenate([first, first + 1])
        parts.append(place - index)
    found = values.take(corners)
    for part in parts[::-1]:
        low, high = np.split(found, 2)
        found = low + part * (high - low)
    return np.asarray(found[0])
