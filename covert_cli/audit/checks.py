"""The result of one check, the tolerances, and helpers that build checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LENGTH_TOLERANCE_M = 1e-6
DEP_TOLERANCE = 1e-9
MEAN_TOLERANCE = 1e-6  # for a DEP or a rate that is a mean over a random channel
RELATIVE_TOLERANCE = 1e-9
RATE_UNIT = "bit/s/Hz"

_MAX_LISTED = 5  # further slots or users that one message lists


@dataclass(frozen=True)
class Check:
    """The result of checking one constraint or one stored value.

    Attributes:
        name: What was checked, such as "source speed".
        passed: Whether it holds.
        detail: A description of the largest violation. It is empty if the check passed.
        slots: Every slot with a violation, numbered from 1. It is empty for a constraint on the
            whole flight.
        size: The size of the largest violation, or None if no number measures it.
        unit: The unit of `size`.
    """

    name: str
    passed: bool
    detail: str = ""
    slots: tuple[int, ...] = ()
    size: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name}: {self.detail}" if self.detail else self.name


def failed_check(
    name: str, detail: str, size: float, unit: str, slots: tuple[int, ...] = ()
) -> Check:
    """A failed check. A size that is not finite becomes None, because JSON cannot hold it."""
    return Check(name, False, detail, slots, float(size) if math.isfinite(size) else None, unit)


def check_each_slot(
    name: str,
    excess: Array,
    tolerance: Array | float,
    unit: str,
    describe: Callable[..., str],
    first_slot: int = 1,
) -> Check:
    """Check that `excess`, of shape (slots, ...), is nowhere above the tolerance. NaN fails.

    `describe` takes the indices of the largest excess and returns the text for it. `first_slot` is
    the number of the slot at index 0.
    """
    violated = ~(excess <= tolerance)
    if not violated.any():
        return Check(name, True)
    largest = np.where(violated, excess, -np.inf).argmax()
    worst = tuple(int(index) for index in np.unravel_index(largest, excess.shape))
    worst_slot = worst[0] + first_slot
    slots = tuple(int(index) + first_slot for index in np.unique(np.nonzero(violated)[0]))
    others = [slot for slot in slots if slot != worst_slot]
    detail = f"slot {worst_slot}: {describe(*worst)}{also('slot', others)}"
    return failed_check(name, detail, excess[worst], unit, slots)


def also(noun: str, numbers: Sequence[int]) -> str:
    """The end of a message that has more cases, such as " (also slot 4, 7)"."""
    if not numbers:
        return ""
    listed = ", ".join(str(number) for number in numbers[:_MAX_LISTED])
    if len(numbers) > _MAX_LISTED:
        listed += ", …"
    return f" (also {noun} {listed})"


def check_at_most(name: str, value: float, limit: float, unit: str) -> Check:
    """Check that one number for the whole flight does not exceed its limit."""
    if value <= limit + RELATIVE_TOLERANCE * abs(limit):
        return Check(name, True)
    detail = f"{value:.8g} {unit} is over {limit:.8g} {unit}"
    return failed_check(name, detail, value - limit, unit)


def check_stored(name: str, stored: float, true: float, unit: str, absolute: float = 0.0) -> Check:
    """Check a value of the summary against the recomputed one. `absolute` is a tolerance."""
    error = abs(stored - true)
    if math.isfinite(true) and error <= max(RELATIVE_TOLERANCE * abs(true), absolute):
        return Check(f"stored {name}", True)
    detail = f"the summary says {stored:.10g} and the plan gives {true:.10g}"
    return failed_check(f"stored {name}", detail, error, unit)
