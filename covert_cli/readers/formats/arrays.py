"""Arrays by their names, as MATLAB, NumPy and a Python mapping hold them."""

from collections.abc import Iterator, Mapping, Sized
from typing import Any

import numpy as np

from covert_cli.readers.formats.turning import either_way
from covert_cli.readers.sheet import (
    MAX_COLUMNS,
    Cells,
    Expected,
    Sheet,
    column_of,
    refusal,
    too_wide,
)
from covert_cli.scenario.text import shown

Named = tuple[str, Any]

_DEEPEST = 4  # of structures within structures


class Unreadable(str):
    """In place of an array: why it is not read."""


def of_arrays(source: str, named: Mapping[Any, Any], expected: Expected) -> Sheet:
    """Each array is turned so that its last axis runs over the slots."""
    if len(named) > MAX_COLUMNS:
        raise too_wide(source, len(named), expected)
    arrays = [pair for name, value in named.items() for pair in _flat(str(name), value, _DEEPEST)]
    shapes = [np.shape(array) for _, array in arrays]
    slots = expected.slots

    def cells(at: int) -> Cells:
        name, array = arrays[at]
        if isinstance(array, Unreadable):
            raise refusal(source, array, shown(name))
        array = np.squeeze(array)
        sizes = array.shape
        if not sizes:
            return np.asarray(array)
        along = next((size for size in (slots, slots + 1) if size in sizes), max(sizes))
        # A fleet is (jammers, slots, 3), even where there are as many jammers as slots.
        axis = 1 if sizes[1:-1] == (along,) else sizes.index(along)
        return np.asarray(np.moveaxis(array, axis, -1)[..., : expected.most_rows])

    warning_texts = tuple(
        either_way(source, slots, shown(name))
        for (name, _), shape in zip(arrays, shapes, strict=True)
        if shape == (slots, slots)
    )
    return Sheet(
        source, [name for name, _ in arrays], cells, shapes=shapes, warning_texts=warning_texts
    )


def _flat(name: str, value: Any, depth: int) -> Iterator[Named]:
    """The arrays in a value. A field of a structure is called `structure.field`."""
    if name.startswith("__") and name.endswith("__"):  # what `scipy.io.loadmat` adds
        return
    fields = getattr(getattr(value, "dtype", None), "names", None)
    if fields:
        value = {field: _unboxed(value[field]) for field in fields}
    if isinstance(value, Mapping) and depth:
        for field, inner in value.items():
            yield from _flat(f"{name}.{field}".lstrip("."), inner, depth - 1)
    elif isinstance(value, set | frozenset):
        yield name, Unreadable("is a set, which has no order; give a list")
    else:
        yield name, value if isinstance(value, Unreadable) else as_array(value)


def _unboxed(field: Any) -> Any:
    """`scipy.io.loadmat` wraps each field of a structure in an array of one."""
    return field.item() if field.dtype == object and field.size == 1 else field


def as_array(value: Any) -> Cells:
    """Cells as they were given. Text stays text, and a masked value is empty."""
    if isinstance(value, np.ndarray) and not np.ma.isMaskedArray(value):
        return np.asarray(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping):
        value = list(value)  # type: ignore[call-overload]
    try:
        return np.array(value, object)
    except ValueError:  # arrays of several shapes
        return column_of(value)
