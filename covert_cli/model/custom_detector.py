"""The strongest covert signal under a user's own `detection_error`, which has no closed form."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Mask

# The table covers 20 nepers (87 dB) below the strongest jamming. At this spacing, interpolation is
# within _MARGIN of the root for a smooth detector, so one call of the user's function confirms it.
_SPAN, _NODES, _MARGIN = 20.0, 2000, 1e-5
_WEAKEST_W = 1e-100  # where the bracket of every root begins
_ANY_W = 1e100  # the ceiling where no signal that can be sent is known to be too strong
_HALVINGS = 42  # of that bracket's logarithm, which leaves 1e-10 of the root
# A DEP that rounds coarsely, as in single precision, may dip below its target again under the root.
# The target is raised by _SPARE times the deepest dip of those tried, up to what rounding can be.
_TRIED, _SPARE, _COARSEST = 1000, 3, 1e-3


class SignalSearch:
    """Finds where a DEP crosses its target: from a table, and by bisection where that is wrong."""

    def __init__(
        self,
        error: Callable[[Floats, Floats], Floats],
        least_dep: float,
        most_signal_w: float,
        most_jamming_w: float,
    ) -> None:
        """No warden can hear more than the two powers, so `error` is not asked about more."""
        self._error, self._least_dep = error, least_dep
        self._most_w = max(most_signal_w, _WEAKEST_W)
        below = np.linspace(-_SPAN, 0, _NODES if most_jamming_w else 1)
        self._jamming_w = most_jamming_w * np.exp(below)
        self._rounding = 0.0
        roots_w = self._bisect(self._jamming_w)
        if rounding := self._shortfall(roots_w):
            self._rounding = _SPARE * rounding
            roots_w = self._bisect(self._jamming_w)
        self._table = _log(self._jamming_w), _log(roots_w)

    def estimate_w(self, jamming_w: Floats) -> Floats:
        """The root, from the table alone."""
        return np.asarray(np.exp(np.interp(_log(jamming_w), *self._table)))

    def max_signal_w(self, jamming_w: Floats, *, ceiling: bool = False) -> Floats:
        """A signal that is covert, just below the root; with `ceiling`, one just above it."""
        signal_w = np.array(self.estimate_w(jamming_w) * (1 + (_MARGIN if ceiling else -_MARGIN)))
        wrong = self._covert(np.minimum(signal_w, self._most_w), jamming_w, ceiling) == ceiling
        if (wrong := wrong & (signal_w < self._most_w)).any():
            signal_w[wrong] = self._bisect(np.asarray(jamming_w)[wrong], ceiling)
        return np.where(signal_w < self._most_w, signal_w, _ANY_W) if ceiling else signal_w

    def is_scale_safe(self) -> bool:
        """Whether a signal stays covert when it and the jamming weaken by the same factor."""
        return bool((np.diff(self._table[1]) <= np.diff(self._table[0]) + 1e-9).all())

    def _shortfall(self, roots_w: Floats) -> float:
        """How far rounding takes the DEP below its target, at signals just under the roots."""
        nodes = np.linspace(0, len(roots_w) - 1, _TRIED).astype(int)
        under = 1 - np.resize(np.geomspace(1e-9, 1e-3, 199), _TRIED)
        dep = self._error(roots_w[nodes] * under, self._jamming_w[nodes])
        return float(
            np.max(self._least_dep - dep, initial=0, where=dep > self._least_dep - _COARSEST)
        )

    def _covert(self, signal_w: Floats, jamming_w: Floats, ceiling: bool) -> Mask:
        least = self._least_dep + (-self._rounding if ceiling else self._rounding)
        return np.asarray(self._error(signal_w, jamming_w) >= least)

    def _bisect(self, jamming_w: Floats, ceiling: bool = False) -> Floats:
        safe, unsafe = (np.full(jamming_w.shape, end) for end in (_WEAKEST_W, self._most_w))
        for _ in range(_HALVINGS):
            covert = self._covert(middle := np.sqrt(safe * unsafe), jamming_w, ceiling)
            safe, unsafe = np.where(covert, middle, safe), np.where(covert, unsafe, middle)
        return unsafe if ceiling else np.where(safe > _WEAKEST_W, safe * (1 - 1e-12), 0)


def _log(watts: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(watts, 1e-300)))
