"""The verdict on one rule, and the tolerances."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covert_cli.audit.detection import Array

LENGTH_M = 1e-6
DEP = 1e-9
MEAN = 1e-6  # of a DEP or a rate that is a mean over a channel left to chance
RELATIVE = 1e-9
RATE = "bit/s/Hz"


@dataclass(frozen=True)
class Check:
    """One rule. `slots` are all those that break it; `detail` describes the worst.

    `size` is how far the worst lies beyond the rule, in `unit`. A rule on the whole flight has no
    slots, and a breach that no number measures has no size.
    """

    name: str
    passed: bool
    detail: str = ""
    slots: tuple[int, ...] = ()
    size: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name}: {self.detail}" if self.detail else self.name


def broken(name: str, detail: str, size: float, unit: str, slots: tuple[int, ...] = ()) -> Check:
    return Check(name, False, detail, slots, float(size) if math.isfinite(size) else None, unit)


def each(
    name: str,
    excess: Array,
    tolerance: Array | float,
    unit: str,
    describe: Callable[..., str],
    first_slot: int = 1,
) -> Check:
    """A rule that holds where `excess`, (slots, …), is within the tolerance. NaN breaks it."""
    over = ~(excess <= tolerance)
    if not over.any():
        return Check(name, True)
    at = np.unravel_index(np.where(over, excess, -np.inf).argmax(), excess.shape)
    worst = tuple(int(index) for index in at)
    slots = tuple(int(slot) + first_slot for slot in np.unique(np.argwhere(over)[:, 0]))
    others = [str(slot) for slot in slots if slot != worst[0] + first_slot]
    also = f" (also slot {', '.join(others[:5])}{', …' * (len(others) > 5)})" if others else ""
    detail = f"slot {worst[0] + first_slot}: {describe(*worst)}{also}"
    return broken(name, detail, excess[worst], unit, slots)


def at_most(name: str, value: float, limit: float, unit: str) -> Check:
    if value <= limit + RELATIVE * abs(limit):
        return Check(name, True)
    return broken(name, f"{value:.8g} {unit} is over {limit:.8g} {unit}", value - limit, unit)


def as_stored(name: str, stored: float, true: float, unit: str, absolute: float = 0.0) -> Check:
    off = abs(stored - true)
    if off <= max(RELATIVE * abs(true), absolute) < math.inf:
        return Check(f"stored {name}", True)
    detail = f"the summary says {stored:.10g} and the plan gives {true:.10g}"
    return broken(f"stored {name}", detail, off, unit)
