"""How strong a signal each kind of receiver may hear, under a given jamming.

`jamming` is the jammers' state in watts, (features, jammers, ...), and `los` is what the signal's
state has beside its power. The last three axes are (receivers, cases, slots).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.custom_detector import SignalSearch
from covert_cli.model.detectors import detector_of
from covert_cli.model.guarded import guarded
from covert_cli.model.nodes import RECEIVERS
from covert_cli.model.physics import Physics


class ReceiverModel(Protocol):
    """Any receiver."""

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        """The signal at its limit, or just below; with `ceiling`, never below.

        Over a whole flight, it is the signal that would be covert if it were heard in every slot.
        """

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        """The same without its proof, for slopes."""
        return self.max_signal_w(los, jamming)

    def screening_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        """The same, only to rank guesses."""
        return self.approximate_max_signal_w(los, jamming)


class WardenModel(ReceiverModel, Protocol):
    """A receiver that tries to detect."""

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        """Its DEP on one slot's samples."""


@dataclass(frozen=True, eq=False)
class Decoder(ReceiverModel):
    """Users or eavesdroppers, whose limit is an SINR of 1."""

    noise_w: Floats  # (receivers, 1, 1)
    residual: float  # the part of the jamming that is left after cancelling
    mean_factor: Callable[[Floats], Floats] | None = None  # of a blockage, from its odds

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        mean_w = jamming[0] * self.mean_factor(jamming[1]) if self.mean_factor else jamming[0]
        return np.asarray(self.noise_w + self.residual * _summed(mean_w))


class BuiltInWarden(WardenModel):
    """A warden with one of our detectors, on a steady channel."""

    def __init__(self, physics: Physics, most_signal_w: float, most_jamming_w: float) -> None:
        """No warden can hear more than the two powers."""
        self.detector = detector_of(physics.scenario)
        self._error = guarded(physics, "detection_error")

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        interference_w = self.detector.interference_w(_summed(jamming[0]))
        return np.asarray(np.maximum(self.detector.limit * interference_w, TINY))

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        return self._error(signal[0], _summed(jamming[0]))


class CustomWarden(BuiltInWarden):
    """The same, with a user's own `detection_error`."""

    def __init__(self, physics: Physics, most_signal_w: float, most_jamming_w: float) -> None:
        super().__init__(physics, most_signal_w, most_jamming_w)
        least_dep = 1 - physics.scenario.covertness.epsilon
        self.search = SignalSearch(self._error, least_dep, most_signal_w, most_jamming_w)

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        return np.maximum(self.search.max_signal_w(_summed(jamming[0]), ceiling=ceiling), TINY)

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return np.maximum(self.search.estimate_w(_summed(jamming[0])), TINY)


@dataclass(frozen=True, eq=False)
class WardenGroups(WardenModel):
    """Wardens that differ in their noise: an ear for each group of them."""

    groups: Sequence[tuple[Indices, WardenModel]]

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        return self._each("max_signal_w", los, jamming, ceiling=ceiling)

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return self._each("approximate_max_signal_w", los, jamming)

    def screening_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return self._each("screening_max_signal_w", los, jamming)

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        return self._each("error", signal, jamming)

    def _each(self, method: str, link: Floats, jamming: Floats, **options: bool) -> Floats:
        wardens = sum(len(members) for members, _ in self.groups)
        found = np.empty(np.broadcast_shapes(link.shape[1:], jamming.shape[2:], (wardens, 1, 1)))
        for members, receiver_model in self.groups:
            own = (each.take(members, RECEIVERS, mode="clip") for each in (link, jamming))
            found[..., members, :, :] = getattr(receiver_model, method)(*own, **options)
        return found


def _summed(jamming_w: Floats) -> Floats:
    """Jamming adds up over the jammers."""
    return np.asarray(jamming_w[0] if len(jamming_w) == 1 else jamming_w.sum(axis=0))
