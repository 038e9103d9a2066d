"""A table of named arrays, as MATLAB's and NumPy's files and a Python mapping hold them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from covert_cli.errors import refusal
from covert_cli.readers.formats.orientation import square_warning
from covert_cli.readers.raw import TOO_LARGE, Cells, Expected, RawTable
from covert_cli.scenario.text import shown

TOO_LARGE_ARRAY = f"{TOO_LARGE}; save only the plan"


@dataclass(frozen=True)
class NamedArray:
    """An array whose shape is known, and whose values are loaded only if they are used."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Cells] | None
    problem: str = ""  # why there is no `load`
    is_nested: bool = False  # It is a part of another, such as `paths{2}`.


def unreadable(name: str, problem: str) -> NamedArray:
    return NamedArray(name, (), None, problem)


def unpacked_bytes(shape: Sequence[int], item_bytes: int) -> int:
    """The memory that an array claims. An axis or an item of size 0 cannot hide the other axes."""
    return math.prod(max(abs(size), 1) for size in shape) * max(item_bytes, 1)


def table_of_arrays(origin: str, arrays: Sequence[NamedArray], expected: Expected) -> RawTable:
    """The arrays as a table. Each is loaded with its last axis running over the slots."""
    if arrays and not any(array.load for array in arrays):
        raise refusal(origin, arrays[0].problem)
    top = [array for array in arrays if not array.is_nested]
    nested = [array for array in arrays if array.is_nested]
    ordered = top + nested

    @cache
    def cells(index: int) -> Cells:
        array = ordered[index]
        if array.load is None:
            raise refusal(origin, array.problem, shown(array.name))
        return _with_slots_last(array.load(), expected.slots)

    square = (expected.slots, expected.slots)
    return RawTable(
        origin,
        [array.name for array in ordered],
        cells,
        warnings=tuple(
            square_warning(origin, expected.slots, shown(array.name))
            for array in top
            if array.shape == square
        ),
        shapes=[array.shape for array in ordered],
        nested=len(nested),
    )


def _with_slots_last(array: Cells, slots: int) -> Cells:
    """The array without its axes of length 1, and with the axis of the slots as its last."""
    array = np.squeeze(array)
    if array.ndim == 0:
        return np.asarray(array)
    if slots in array.shape:
        length = slots
    elif slots + 1 in array.shape:
        length = slots + 1
    else:
        length = max(array.shape)
    axis = array.shape.index(length)
    if array.ndim == 3 and array.shape[1] == length:
        axis = 1  # A fleet is (jammers, slots, 3), even with as many jammers as slots.
    return np.asarray(np.moveaxis(array, axis, -1))
