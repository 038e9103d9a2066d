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
        self._roots_w = self._bisect(self._jamming_w)[0]
        self._table = _log(self._jamming_w), _log(self._roots_w)

    def estimate_w(self, jamming_w: Floats) -> Floats:
        """The root, from the table alone."""
        return np.asarray(np.exp(np.interp(_log(jamming_w), *self._table)))

    def allowed_w(self, jamming_w: Floats, *, ceiling: bool = False) -> Floats:
        """A signal that is covert, just below the root; with `ceiling`, one just above it."""
        signal_w = np.array(self.estimate_w(jamming_w) * (1 + (_MARGIN if ceiling else -_MARGIN)))
        wrong = self._covert(np.minimum(signal_w, self._most_w), jamming_w) == ceiling
        if (wrong := wrong & (signal_w < self._most_w)).any():
            signal_w[wrong] = self._bisect(np.asarray(jamming_w)[wrong])[ceiling]
        return np.where(signal_w < self._most_w, signal_w, _ANY_W) if ceiling else signal_w

    def is_scale_safe(self) -> bool:
        """Whether a signal stays covert when it and the jamming weaken by the same factor."""
        return bool((np.diff(self._table[1]) <= np.diff(self._table[0]) + 1e-9).all())

    def _covert(self, signal_w: Floats, jamming_w: Floats) -> Mask:
        return np.asarray(self._error(signal_w, jamming_w) >= self._least_dep)

    def _bisect(self, jamming_w: Floats) -> tuple[Floats, Floats]:
        safe, unsafe = (np.full(jamming_w.shape, end) for end in (_WEAKEST_W, self._most_w))
        for _ in range(_HALVINGS):
            covert = self._covert(middle := np.sqrt(safe * unsafe), jamming_w)
            safe, unsafe = np.where(covert, middle, safe), np.where(covert, unsafe, middle)
        return np.where(safe > _WEAKEST_W, safe * (1 - 1e-12), 0), unsafe


def _log(watts: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(watts, 1e-300)))
