"""The strongest covert signal under a custom `detection_error`, which has no closed form."""

import math
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask
from covert_cli.model.roots import find_roots, safe_roots

# The table covers 20 nepers (87 dB) below the strongest jamming. At this spacing, interpolation is
# within _MARGIN of the root for a smooth detector, so one call of the user's function confirms it.
_SPAN, _NODES, _MARGIN = 20.0, 2000, 1e-5
_WEAKEST_W = 1e-100  # the lower limit of every root
_UNLIMITED_W = 1e100  # the ceiling where no signal that can be sent is known to be too strong
_TOLERANCE = 1e-11  # of a root's DEP, as a part of ε
# A DEP that rounds coarsely, as in single precision, may dip below its target again under the root.
# The target is raised by _SPARE times the deepest dip of those tried, up to what rounding can be.
_TRIED, _SPARE, _COARSEST = 1000, 3, 1e-3


class SignalSearch:
    """Finds the signal at which a DEP crosses its target, as a function of the jamming.

    It reads the root from a table and checks it. Where the table is wrong, it searches.
    """

    def __init__(
        self,
        error: Callable[[Floats, Floats], Floats],
        min_dep: float,
        peak_signal_w: float,
        peak_jamming_w: float,
    ) -> None:
        """`error` is never asked about more than the two powers, which no warden can exceed."""
        self._error, self._min_dep = error, min_dep
        self._peak_w = max(peak_signal_w, _WEAKEST_W)
        below = np.linspace(-_SPAN, 0, _NODES if peak_jamming_w else 1)
        self._jamming_w = peak_jamming_w * np.exp(below)
        self._rounding = 0.0
        roots_w = self._search(self._jamming_w, self._peak_w * np.exp(below / 2 - 5))
        if dip := self._deepest_dip(roots_w):
            self._rounding = _SPARE * dip
            roots_w = self._search(self._jamming_w, roots_w)
        self._log_jamming, self._log_roots = _log(self._jamming_w), _log(roots_w)

    def estimate_w(self, jamming_w: Floats) -> Floats:
        """The root, from the table alone."""
        return np.asarray(np.exp(np.interp(_log(jamming_w), self._log_jamming, self._log_roots)))

    def max_signal_w(self, jamming_w: Floats, *, ceiling: bool = False) -> Floats:
        """A covert signal just below the root. With `ceiling`, a signal just above the root."""
        signal_w = np.array(self.estimate_w(jamming_w) * (1 + (_MARGIN if ceiling else -_MARGIN)))
        covert = self._is_covert(np.minimum(signal_w, self._peak_w), jamming_w, ceiling)
        wrong = (covert == ceiling) & (signal_w < self._peak_w)
        if wrong.any():
            signal_w[wrong] = self._search(np.asarray(jamming_w)[wrong], signal_w[wrong], ceiling)
        return np.where(signal_w < self._peak_w, signal_w, _UNLIMITED_W) if ceiling else signal_w

    def is_scale_safe(self) -> bool:
        """Whether a signal stays covert when it and the jamming weaken by the same factor."""
        return bool((np.diff(self._log_roots) <= np.diff(self._log_jamming) + 3e-9).all())

    def _deepest_dip(self, roots_w: Floats) -> float:
        """How far rounding takes the DEP below its target, at signals just under the roots."""
        nodes = np.linspace(0, len(roots_w) - 1, _TRIED).astype(int)
        under = 1 - np.resize(np.geomspace(1e-9, 1e-3, 199), _TRIED)
        dip = self._min_dep - self._error(roots_w[nodes] * under, self._jamming_w[nodes])
        return float(np.max(dip, initial=0, where=dip < _COARSEST))

    def _target(self, ceiling: bool) -> float:
        return self._min_dep + (-self._rounding if ceiling else self._rounding)

    def _is_covert(self, signal_w: Floats, jamming_w: Floats, ceiling: bool) -> Mask:
        return np.asarray(self._error(signal_w, jamming_w) >= self._target(ceiling))

    def _search(self, jamming_w: Floats, guess_w: Floats, ceiling: bool = False) -> Floats:
        def excess(log_signal: Floats, which: Indices) -> Floats:
            dep = np.nan_to_num(self._error(np.exp(log_signal), jamming_w[which]))
            excess = (self._target(ceiling) - dep) / max(1 - self._min_dep, 1e-300)
            # A DEP may stay exactly at its target over a stretch, whose far end is the root.
            return np.where(excess == 0, -1e-6, excess)

        limits = math.log(_WEAKEST_W), math.log(self._peak_w)
        if ceiling:
            above = find_roots(excess, _log(guess_w), limits, 2 * _TOLERANCE, _TOLERANCE).above
            return np.exp(above)
        return np.exp(safe_roots(excess, _log(guess_w), limits, _TOLERANCE)) * (1 - 1e-12)


def _log(watts: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(watts, 1e-300)))
