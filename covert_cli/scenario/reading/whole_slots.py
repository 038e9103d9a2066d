"""Moving the points that a range chose by itself, so that each flight has whole slots."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from covert_cli.scenario.reading.ranges import Interpolated
from covert_cli.scenario.sections.clock import MAX_SLOTS
from covert_cli.scenario.values import decimal


def fitted(durations: Sequence[Any], slots: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Both lists, with each `Interpolated` value moved to the nearest that suits the other list."""
    if any(isinstance(slot, Interpolated) for slot in slots) and (asked := _asked(durations)):
        common = Fraction(
            math.gcd(*(d.numerator for d in asked)), math.lcm(*(d.denominator for d in asked))
        )
        lengths = (float(common / count) for count in range(1, MAX_SLOTS + 1))
        tidy = [length for length in lengths if length == float(f"{length:.4g}")]
        slots = _moved(slots, lambda slot: min(tidy, key=lambda t: abs(t - slot), default=slot))
    if asked := _asked(slots):
        unit = Fraction(
            math.lcm(*(s.numerator for s in asked)), math.gcd(*(s.denominator for s in asked))
        )
        durations = _moved(durations, lambda time: float(round(Fraction(time) / unit) * unit))
    return list(durations), list(slots)


def _asked(values: Sequence[Any]) -> list[Fraction]:
    """The values that the user gave, in simple fractions. Bad ones are refused elsewhere."""
    found = []
    for value in values:
        with suppress(ValueError):
            if not isinstance(value, Interpolated):
                found.append(Fraction(decimal(value)).limit_denominator(10**9))
    return [value for value in found if value > 0]


def _moved(values: Sequence[Any], nearest: Callable[[float], float]) -> list[Any]:
    """A chosen value that would leave the span of the user's own values is dropped."""
    asked = _asked(values)
    moved = []
    for value in values:
        if not isinstance(value, Interpolated):
            moved.append(value)
        elif asked and min(asked) < (near := nearest(float(value))) < max(asked):
            moved.append(near)
    return moved
