"""What one kind of warden may hear, when its DEP is a mean over the channel's draws.

A link's *state* has a leading axis of features: its mean received power before fades and blockage,
and under random sight its odds of being clear. `jamming` is (features, jammers, ...), `signal` is
(features, ...), and `los` is `signal[1:]`. The trailing axes broadcast.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.channels import noise_w
from covert_cli.model.detectors import detector_of
from covert_cli.model.fading.draws import LineOfSight, fade_of, line_of_sight_of
from covert_cli.model.fading.guide import Guide
from covert_cli.model.fading.hearing import BuiltIn, CustomConstraint, Hearing
from covert_cli.model.fading.jamming import SILENT_W
from covert_cli.model.fading.mean import MeanAdvantage
from covert_cli.model.guarded import guarded
from covert_cli.model.physics import Physics, overrides

# A root is taken where the advantage over ε has a logarithm in this range. Its nearer end lies
# beyond the checked quadrature's error.
_SAFE, _CEILING = (-5e-7, -1e-7), (1e-7, 2e-4)
_ROUGH_TOLERANCE = 5e-4  # of the last try; the estimate that follows is far nearer
_ANY_W = 1e100  # the ceiling where no signal that can be sent is known to be too strong


class _Means(NamedTuple):
    checked: MeanAdvantage
    rough: MeanAdvantage
    guide: Guide


class FadingWarden:
    """A warden with the detector and the noise of `physics`."""

    def __init__(self, physics: Physics, most_signal_w: float, most_jamming_w: float) -> None:
        """The two powers are the highest means that it can hear, with the jamming summed."""
        scenario = physics.scenario
        fade, noise = fade_of(scenario), noise_w(scenario)
        top = math.ceil(math.log(most_jamming_w or SILENT_W))
        setting = line_of_sight_of(scenario), scenario.covertness.epsilon, noise, top
        if overrides(physics, "detection_error"):
            own = CustomConstraint(guarded(physics, "detection_error"), fade, noise, most_signal_w)
            self._means = _means(own, *setting)
        else:
            self._means = _shared_means(BuiltIn(detector_of(scenario), fade), *setting)

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        """The mean DEP."""
        shape, signal, jamming = _flat(signal, jamming)
        logs = np.log(np.maximum(signal[0], SILENT_W**1.2))
        advantage = self._means.checked.at(logs, signal[1:], jamming)
        return np.clip(1 - advantage, 0, 1).reshape(shape)

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        """The strongest mean signal that is covert; with `ceiling`, never less than that."""
        shape, los, jamming = _flat(los, jamming)
        low, high = _CEILING if ceiling else _SAFE
        begin = self._rough if jamming.shape[1] > 1 else self._means.guide.log_allowed
        guess, aim = begin(los, jamming), (low + high) / 2
        roots = self._means.checked.roots(guess + aim, los, jamming, aim, high - aim)
        logs = roots.above if ceiling else roots.below
        return np.clip(np.exp(logs), SILENT_W, _ANY_W).reshape(shape)

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        """`max_signal_w` without its proof, for slopes."""
        shape, los, jamming = _flat(los, jamming)
        return np.exp(self._rough(los, jamming)).reshape(shape)

    def screening_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        """`max_signal_w` from a table, for ranking guesses."""
        shape, los, jamming = _flat(los, jamming)
        return np.exp(self._means.guide.log_allowed(los, jamming)).reshape(shape)

    def _rough(self, los: Floats, jamming: Floats) -> Floats:
        guess = self._means.guide.log_allowed(los, jamming)
        if jamming.shape[:2] == (1, 1):  # a table with one axis is fine enough
            return guess
        return self._means.rough.roots(guess, los, jamming, 0, _ROUGH_TOLERANCE).estimate


def _means(
    receiver_links: Hearing, los: LineOfSight | None, epsilon: float, noise: float, top: int
) -> _Means:
    rough = MeanAdvantage(receiver_links, los, epsilon, rough=True)
    guide = Guide(rough, receiver_links.fade, los, epsilon, noise, top)
    return _Means(MeanAdvantage(receiver_links, los, epsilon, rough=False), rough, guide)


_shared_means = lru_cache(maxsize=32)(_means)


def _flat(link: Floats, jamming: Floats) -> tuple[tuple[int, ...], Floats, Floats]:
    """The trailing shape, and both arrays with one axis in its place."""
    shape = np.broadcast_shapes(link.shape[1:], jamming.shape[2:])
    link, jamming = (
        np.broadcast_to(each, (*lead, *shape)).reshape(*lead, math.prod(shape))
        for each, lead in ((link, link.shape[:1]), (jamming, jamming.shape[:2]))
    )
    return shape, link, jamming
