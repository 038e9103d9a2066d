"""NumPy's .npy and .npz files. Nothing is ever loaded through pickle."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from covert_cli.readers.formats.arrays import (
    TOO_LARGE_ARRAY,
    NamedArray,
    table_of_arrays,
    unpacked_bytes,
    unreadable,
)
from covert_cli.readers.raw import (
    MAX_BYTES,
    MAX_COLUMNS,
    Cells,
    Expected,
    RawTable,
    refusing_damage,
    too_wide,
)

PICKLED = (
    "holds Python objects, which only pickle reads; save arrays of numbers, as in "
    "numpy.savez(file, source=source, jammer=jammer)"
)

_KIND = "a readable NumPy file"

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def read_npy(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    """One array, named after its file. The fields of a structured array keep their own names."""
    arrays = _arrays_in(lambda: nullcontext(file), Path(origin).stem, "", origin)
    return table_of_arrays(origin, arrays, expected)


def read_npz(archive: zipfile.ZipFile, origin: str, expected: Expected) -> RawTable:
    """An archive of arrays. Only their headers are read until an array is used."""
    members = archive.infolist()
    if len(members) > MAX_COLUMNS:
        raise too_wide(origin, len(members), expected)
    arrays = []
    for member in members:
        name = member.filename.removesuffix(".npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The other methods unpack a whole block at once, however large it is.
            arrays.append(unreadable(name, "is not packed as NumPy packs; save it with savez"))
        elif member.file_size > MAX_BYTES:
            arrays.append(unreadable(name, TOO_LARGE_ARRAY))
        else:
            arrays += _arrays_in(partial(archive.open, member), name, f"{name}.", origin)
    return table_of_arrays(origin, arrays, expected)


def _arrays_in(open_file: _Opener, name: str, field_prefix: str, origin: str) -> list[NamedArray]:
    """The array in one .npy file, or each of its fields if it is structured."""
    with refusing_damage(origin, _KIND), open_file() as file:
        is_version_1 = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):  # of a header that Python 2 wrote
            shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return [unreadable(name, PICKLED)]
    if unpacked_bytes(shape, dtype.itemsize) > MAX_BYTES:
        return [unreadable(name, TOO_LARGE_ARRAY)]

    @cache
    def load_whole() -> Cells:
        with refusing_damage(origin, _KIND), open_file() as file:
            file.seek(0)
            with warnings.catch_warnings(action="ignore"):
                return np.asarray(npy.read_array(file, allow_pickle=False))

    def load(fields: tuple[str, ...]) -> Cells:
        array = load_whole()
        for field in fields:
            array = array[field]
        return array

    return [
        NamedArray(
            field_prefix + ".".join(fields) if fields else name,
            (*shape, *field_shape),
            partial(load, fields),
        )
        for fields, field_shape in _plain_fields(dtype)
    ]


def _plain_fields(dtype: np.dtype[Any]) -> Iterator[tuple[tuple[str, ...], tuple[int, ...]]]:
    """For each innermost field of a data type, the names that lead to it and its shape."""
    if not dtype.base.names:
        yield (), dtype.shape
        return
    for field in dtype.base.names:
        for inner_fields, shape in _plain_fields(dtype.base[field]):
            yield (field, *inner_fields), (*dtype.shape, *shape)
