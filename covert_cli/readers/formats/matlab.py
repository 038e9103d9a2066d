"""MATLAB's .mat files, with their arrays named as in MATLAB: `plan.q`, `paths{2}`, `runs(2).q`."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from covert_cli.errors import refusal
from covert_cli.readers.formats.arrays import (
    TOO_LARGE_ARRAY,
    NamedArray,
    table_of_arrays,
    unpacked_bytes,
    unreadable,
)
from covert_cli.readers.formats.mat_elements import (
    CELL,
    NUMERIC,
    SPARSE,
    MatArray,
    list_variables,
)
from covert_cli.readers.raw import MAX_BYTES, Cells, Expected, RawTable, refusing_damage

_NO_NUMBERS = "holds no array of numbers; save a table with writetable, and other things as arrays"
_refusing_damage = partial(
    refusing_damage, kind="a readable MAT-file", remedy="with save -v7, or writetable"
)


def read_mat(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    """A file of `save -v6` or `save -v7`. Only the arrays that are used are loaded."""
    arrays: list[NamedArray] = []
    with _refusing_damage(origin):
        for variable in list_variables(file, expected.max_columns):
            arrays += _arrays_in(variable, variable.name, origin)
    if not arrays:
        raise refusal(origin, "is empty")
    return table_of_arrays(origin, arrays, expected)


def _arrays_in(array: MatArray, name: str, origin: str) -> Iterator[NamedArray]:
    """The array itself if it holds numbers, or else all that it contains."""
    if array.has_too_many_entries:
        yield unreadable(name, TOO_LARGE_ARRAY)
    elif not array.entries:
        yield _stacked(name, [array], (), origin)
    for field, entries in array.entries.items():
        suffix = "" if array.kind == CELL else f".{field}"
        if len(entries) == 1:
            yield from _arrays_in(entries[0], name + suffix, origin)
        else:
            yield _stacked(name + suffix, entries, array.shape, origin)
        if len(entries) > 1 or array.kind == CELL:
            for number, entry in enumerate(entries, 1):
                index = f"{{{number}}}" if array.kind == CELL else f"({number})"
                for inner in _arrays_in(entry, name + index + suffix, origin):
                    yield replace(inner, is_nested=True)


def _stacked(
    name: str, entries: Sequence[MatArray], outer_shape: tuple[int, ...], origin: str
) -> NamedArray:
    """Numeric entries of one shape as one array, whose first axes are `outer_shape`."""
    if not entries:
        return NamedArray(name, (0, 0), lambda: np.empty((0, 0)))
    if not all(entry.kind in NUMERIC or entry.kind == SPARSE for entry in entries):
        return unreadable(name, _NO_NUMBERS)
    if len({entry.shape for entry in entries}) > 1:
        remedy = "name one of them, as in paths{1} or runs(1).path"
        return unreadable(name, f"holds arrays of several sizes; {remedy}")
    shape = (*outer_shape, *entries[0].shape)
    is_sparse = any(entry.kind == SPARSE for entry in entries)
    stored_bytes = sum(entry.length for entry in entries)
    if stored_bytes > MAX_BYTES or (is_sparse and unpacked_bytes(shape, 8) > MAX_BYTES):
        return unreadable(name, TOO_LARGE_ARRAY)

    def load() -> Cells:
        with _refusing_damage(origin):
            values = np.stack([entry.load() for entry in entries])
            return values.reshape(shape, order="F") if values.size else values

    return NamedArray(name, shape, load)


def read_mat_version_4(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    """A file of `save -v4`. It holds only uncompressed matrices, so SciPy can read each alone."""
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Cells:
        with _refusing_damage(origin), warnings.catch_warnings(action="ignore"):
            matrix = loadmat(file, variable_names=[name])[name]
            return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)

    with _refusing_damage(origin), warnings.catch_warnings(action="ignore"):
        variables = whosmat(file)
    arrays = []
    for name, shape, kind in variables:
        if kind == "char":
            arrays.append(unreadable(name, _NO_NUMBERS))
        elif unpacked_bytes(shape, 8) > MAX_BYTES:
            arrays.append(unreadable(name, TOO_LARGE_ARRAY))
        else:
            arrays.append(NamedArray(name, tuple(shape), partial(load, name)))
    return table_of_arrays(origin, arrays, expected)
