"""Adjusting a swept range of T or of the slot length, so that each point has whole slots.

Only the values that a range without a step interpolated are moved, and never one that was typed.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from covert_cli.scenario.reading.ranges import Interpolated
from covert_cli.scenario.sections.slots import MAX_SLOTS
from covert_cli.scenario.values import decimal


def with_whole_slots(durations: Sequence[Any], slots: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """The durations and the slot lengths, adjusted so that each length divides each duration."""
    typed_durations = _typed_values(durations)
    if typed_durations and any(isinstance(slot, Interpolated) for slot in slots):
        common_divisor = Fraction(
            math.gcd(*(duration.numerator for duration in typed_durations)),
            math.lcm(*(duration.denominator for duration in typed_durations)),
        )
        divisors = (float(common_divisor / count) for count in range(1, MAX_SLOTS + 1))
        short_divisors = [divisor for divisor in divisors if divisor == float(f"{divisor:.4g}")]

        def nearest_divisor(slot_s: float) -> float:
            return min(short_divisors, key=lambda divisor: abs(divisor - slot_s), default=slot_s)

        slots = _moved(slots, nearest_divisor)

    if slot_lengths := _typed_values(slots):  # those that were moved now count as typed
        common_multiple = Fraction(
            math.lcm(*(length.numerator for length in slot_lengths)),
            math.gcd(*(length.denominator for length in slot_lengths)),
        )

        def nearest_multiple(duration_s: float) -> float:
            return float(round(Fraction(duration_s) / common_multiple) * common_multiple)

        durations = _moved(durations, nearest_multiple)
    return list(durations), list(slots)


def _typed_values(values: Sequence[Any]) -> list[Fraction]:
    """The positive values that were not interpolated, as fractions. The grid refuses bad ones."""
    fractions = []
    for value in values:
        if not isinstance(value, Interpolated):
            with suppress(ValueError):
                fractions.append(Fraction(decimal(value)).limit_denominator(10**9))
    return [fraction for fraction in fractions if fraction > 0]


def _moved(values: Sequence[Any], nearest: Callable[[float], float]) -> list[Any]:
    """Move each interpolated value to the `nearest` one, or drop it if that leaves the range."""
    typed = _typed_values(values)
    moved = []
    for value in values:
        if not isinstance(value, Interpolated):
            moved.append(value)
        elif typed and min(typed) < nearest(float(value)) < max(typed):
            moved.append(nearest(float(value)))
    return moved
