"""Receiver models: the strongest signal that each kind of receiver may get under given jamming.

For a warden, that is the strongest covert signal. For a user or an eavesdropper, it is the signal
that gives an SINR of 1, which is the interference plus noise.

The arguments are link states (see `links`), with received powers in watts in place of gains:

    signal    (features, ...)
    los       (features − 1, ...), the signal's state without its power
    jamming   (features, jammers, ...)

The trailing axes broadcast. They usually end in (receivers, cases, slots).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model import equations
from covert_cli.model.custom_detector import SignalSearch
from covert_cli.model.detectors import detector_of
from covert_cli.model.guarded import guarded
from covert_cli.model.physics import Physics


class ReceiverModel(Protocol):
    """Any receiver. The three methods give the same quantity, from exact to quick."""

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        """The signal at the receiver's limit or just below it. With `ceiling`, never below it.

        Under `horizon: flight`, it is the signal that would be covert if it came in every slot.
        """

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        """A smooth approximation of `max_signal_w`, for derivatives. It may err either way."""
        return self.max_signal_w(los, jamming)

    def screening_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        """A coarse approximation of `max_signal_w`, which only serves to rank candidates."""
        return self.approximate_max_signal_w(los, jamming)


class WardenModel(ReceiverModel, Protocol):
    """The wardens, which try to detect the signal."""

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        """The DEP on one slot's samples."""

    def covert_signal_w(
        self, los: Floats, jamming: Floats, epsilon_part: Floats, *, tight: bool
    ) -> Floats:
        """A signal at which 1 − DEP is at most this part of ε.

        If it need not be `tight`, it may lie well below the limit, and is quicker to find. Only a
        random channel splits ε. Any other gives the limit at the whole of ε.
        """
        return self.max_signal_w(los, jamming)

    def selected(self, wardens: Indices) -> Self:
        """The model for arrays that hold these wardens. `wardens` broadcasts against them."""
        return self


@dataclass(frozen=True, eq=False)
class Decoder(ReceiverModel):
    """Users or eavesdroppers, which try to decode the signal."""

    noise_w: Floats  # (receivers, 1, 1)
    residual: float  # the part of the jamming that is left after cancellation
    mean_factor: Callable[[Floats], Floats] | None = None  # of the gain, from the LoS odds

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        mean_w = jamming[0] * self.mean_factor(jamming[1]) if self.mean_factor else jamming[0]
        return equations.decoder_interference_w(_total_w(mean_w), self.noise_w, self.residual)


class BuiltInWarden(WardenModel):
    """Wardens with a built-in detector, on a deterministic channel."""

    def __init__(self, physics: Physics) -> None:
        self.detector = detector_of(physics.scenario)
        self._error = guarded(physics, "detection_error")

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        interference_w = self.detector.interference_w(_total_w(jamming[0]))
        return equations.max_covert_signal_w(self.detector.limit, interference_w)

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        return self._error(signal[0], _total_w(jamming[0]))

    def is_scale_safe(self) -> bool:
        """Whether a signal stays covert when it and the jamming weaken by the same factor."""
        return True


class CustomWarden(BuiltInWarden):
    """Wardens with a custom `detection_error`, on a deterministic channel."""

    def __init__(self, physics: Physics, peak_signal_w: float, peak_jamming_w: float) -> None:
        """The two powers are the highest that a warden can receive."""
        super().__init__(physics)
        min_dep = 1 - physics.scenario.covertness.epsilon
        self.search = SignalSearch(self._error, min_dep, peak_signal_w, peak_jamming_w)

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        return np.maximum(self.search.max_signal_w(_total_w(jamming[0]), ceiling=ceiling), TINY)

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return np.maximum(self.search.estimate_w(_total_w(jamming[0])), TINY)

    def is_scale_safe(self) -> bool:
        return self.search.is_scale_safe()


@dataclass(frozen=True, eq=False)
class WardenGroups(WardenModel):
    """Wardens that differ in their noise. There is one model for each noise power."""

    models: Sequence[WardenModel]
    model_of: Indices  # each warden's index in `models`, at first (wardens, 1, 1)

    def max_signal_w(self, los: Floats, jamming: Floats, *, ceiling: bool = False) -> Floats:
        return self._by_group("max_signal_w", los, jamming, ceiling=ceiling)

    def approximate_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return self._by_group("approximate_max_signal_w", los, jamming)

    def screening_max_signal_w(self, los: Floats, jamming: Floats) -> Floats:
        return self._by_group("screening_max_signal_w", los, jamming)

    def error(self, signal: Floats, jamming: Floats) -> Floats:
        return self._by_group("error", signal, jamming)

    def covert_signal_w(
        self, los: Floats, jamming: Floats, epsilon_part: Floats, *, tight: bool
    ) -> Floats:
        return self._by_group("covert_signal_w", los, jamming, epsilon_part, tight=tight)

    def selected(self, wardens: Indices) -> Self:
        return type(self)(self.models, self.model_of.ravel()[wardens])

    def _by_group(
        self, method: str, link: Floats, jamming: Floats, *others: Floats, **options: bool
    ) -> Floats:
        """Calls the method of each model on the entries that belong to its wardens."""
        shape = np.broadcast_shapes(link.shape[1:], jamming.shape[2:], self.model_of.shape)
        arguments = [_broadcast(link, 1, shape), _broadcast(jamming, 2, shape)]
        arguments += [np.broadcast_to(other, shape) for other in others]
        found = np.empty(shape)
        for number, model in enumerate(self.models):
            members = np.broadcast_to(self.model_of == number, shape)
            if members.any():
                entries = [argument[..., members] for argument in arguments]
                found[members] = getattr(model, method)(*entries, **options)
        return found


def _broadcast(array: Floats, leading_axes: int, shape: tuple[int, ...]) -> Floats:
    """The array with the axes after its leading ones broadcast to `shape`."""
    leading, trailing = array.shape[:leading_axes], array.shape[leading_axes:]
    padding = (1,) * (len(shape) - len(trailing))
    return np.broadcast_to(array.reshape(leading + padding + trailing), leading + shape)


def _total_w(jamming_w: Floats) -> Floats:
    """The sum over the jammers, which lie along the first axis."""
    return np.asarray(jamming_w[0] if len(jamming_w) == 1 else jamming_w.sum(axis=0))
