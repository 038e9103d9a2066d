"""The binary layout of a MAT-file of version 5, which `save -v6` and `save -v7` write.

The file is a sequence of elements, each with a tag that gives its type and its length. An array is
an element that holds further elements (MathWorks, "MAT-File Format", chapter 1).

SciPy's `loadmat` is not used here. It loads a whole structure at once, however large its other
fields are, and it allocates whatever size a damaged file claims.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from covert_cli.readers.raw import MAX_BYTES, Cells

# The classes of arrays.
CELL, STRUCTURE, SPARSE, _OPAQUE = 1, 2, 5, 17
NUMERIC = range(6, 16)

# The types of elements.
_ARRAY, _COMPRESSED = 14, 15
_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}

_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_HEADER_BYTES = 128
_CHUNK_BYTES = 2**16
_MAX_DEPTH = 10
_MAX_ARRAYS = 200_000  # that are listed within one variable


class _Stream:
    """The bytes of one variable. A compressed one is unpacked as it is read, a chunk at a time."""

    def __init__(self, file: IO[bytes], start: int, end: int, order: str, compressed: bool) -> None:
        self.file, self.start, self.end = file, start, end
        self.order = order  # of the bytes in a number: "<" or ">"
        self.compressed = compressed
        self.is_verified = not compressed
        self.arrays_listed = 0
        self._rewind()

    def _rewind(self) -> None:
        self.position = 0
        self._file_position = self.start
        self._inflater = zlib.decompressobj()
        self._buffer = b""

    def _next_chunk(self) -> bytes:
        """The bytes that follow the buffer. There are none at the variable's end."""
        while not self._inflater.eof:
            packed = self._inflater.unconsumed_tail
            if not packed:
                self.file.seek(self._file_position)
                packed = self.file.read(min(_CHUNK_BYTES, self.end - self._file_position))
                self._file_position += len(packed)
            chunk = self._inflater.decompress(packed, _CHUNK_BYTES) if self.compressed else packed
            if chunk or not packed:
                return chunk
        return b""

    def read(self, count: int) -> bytes:
        chunks, size = [self._buffer], len(self._buffer)
        while size < count:
            if not (chunk := self._next_chunk()):
                raise ValueError("it ends too early")
            chunks.append(chunk)
            size += len(chunk)
        data = b"".join(chunks)
        self._buffer = data[count:]
        self.position += count
        return data[:count]

    def seek(self, position: int) -> None:
        if not self.compressed and not 0 <= position - self.position <= len(self._buffer):
            self._buffer = b""
            self.position, self._file_position = position, min(self.start + position, self.end)
        if position < self.position:
            self._rewind()
        while self.position < position:
            self.read(min(position - self.position, _CHUNK_BYTES))

    def verify(self) -> None:
        """Read a compressed variable to its end, once, where zlib tests its checksum."""
        if not self.is_verified:
            while self._next_chunk():
                pass
            self.is_verified = True
            self._rewind()

    def read_element(self) -> tuple[int, bytes]:
        """The type and the content of the next element."""
        tag = self.read(8)
        kind, length = struct.unpack(f"{self.order}II", tag)
        if short_length := kind >> 16:  # Up to four bytes are stored within the tag.
            return kind & 0xFFFF, tag[4 : 4 + short_length]
        if length > MAX_BYTES:
            raise ValueError("an element is longer than its array")
        padding = -length % 8
        return kind, self.read(length + padding)[:length]

    def read_numbers(self) -> Cells:
        kind, content = self.read_element()
        if kind not in _DTYPES:
            raise ValueError(f"an element of type {kind} stands where numbers should")
        return np.frombuffer(content, self.order + _DTYPES[kind])


@dataclass
class MatArray:
    """One array in the file: what it is, and where its values are."""

    stream: _Stream
    name: str = ""
    kind: int = NUMERIC[0]  # its class
    flags: int = 0
    shape: tuple[int, ...] = (0, 0)
    start: int = 0  # of its values in the stream
    length: int = 0  # of its values, in bytes
    # A cell array has its entries under "", and a structure under each field, in MATLAB's order.
    entries: dict[str, list["MatArray"]] = field(default_factory=dict)
    has_too_many_entries: bool = False

    def load(self) -> Cells:
        """The values of a numeric or a sparse array."""
        if 0 in self.shape:
            return np.empty((0, 0))
        self.stream.verify()
        self.stream.seek(self.start)
        if self.kind != SPARSE:
            return self._read_values().reshape(self.shape, order="F")
        rows = self.stream.read_numbers()
        column_starts = self.stream.read_numbers()
        count = int(column_starts[-1])
        if count > len(rows) or len(column_starts) != self.shape[1] + 1:
            raise ValueError("a sparse array's indices do not fit it")
        values = np.ones(count) if self.flags & _LOGICAL_FLAG else self._read_values()[:count]
        columns = np.searchsorted(column_starts, np.arange(count), side="right") - 1
        dense = np.zeros(self.shape, values.dtype)
        dense[rows[:count], columns] = values
        return dense

    def _read_values(self) -> Cells:
        values = self.stream.read_numbers()
        if self.flags & _COMPLEX_FLAG:
            values = values.astype(complex)
            values.imag = self.stream.read_numbers()
        return values


def list_variables(file: IO[bytes], max_entries: int) -> Iterator[MatArray]:
    """The file's variables, without their values. A damaged file raises an error.

    A cell array or a structure is listed with its entries, unless it has over `max_entries`.
    """
    file_size = file.seek(0, os.SEEK_END)
    file.seek(_HEADER_BYTES - 2)
    order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    if order is None:
        raise ValueError("its header is incomplete")
    position = _HEADER_BYTES
    while position < file_size:
        file.seek(position)
        kind, length = struct.unpack(f"{order}II", file.read(8))
        end = position + 8 + length
        if end > file_size:
            raise ValueError("it ends too early")
        compressed = kind == _COMPRESSED
        start = position + 8 if compressed else position
        variable = _read_array(_Stream(file, start, end, order, compressed), max_entries, 0)
        if variable.name:  # MATLAB keeps the data of its objects in a variable with no name.
            yield variable
        position = end


def _read_array(stream: _Stream, max_entries: int, depth: int) -> MatArray:
    """The array that begins at the stream's position."""
    kind, length = struct.unpack(f"{stream.order}II", stream.read(8))
    if kind != _ARRAY:
        raise ValueError(f"an element of type {kind} stands where an array should")
    end = stream.position + length
    array = MatArray(stream)
    if length > 0:  # An entry that was never set is only a tag.
        array.flags = int(stream.read_numbers()[0])
        array.kind = array.flags & 0xFF
        if array.kind != _OPAQUE:  # An object, such as a table, has no dimensions.
            array.shape = tuple(abs(int(size)) for size in stream.read_numbers()[:32])
        array.name = stream.read_element()[1].decode("latin-1")
    array.start, array.length = stream.position, end - stream.position
    if array.kind in (CELL, STRUCTURE):
        _read_entries(array, max_entries, depth)
    return array


def _read_entries(array: MatArray, max_entries: int, depth: int) -> None:
    """Fill `array.entries` from the stream, skipping over the entries' values."""
    stream = array.stream
    fields = [""]
    if array.kind == STRUCTURE:
        width = int(stream.read_numbers()[0])
        names = stream.read_element()[1].decode("latin-1")
        fields = [names[i : i + width].partition("\0")[0] for i in range(0, len(names), width or 1)]

    count = math.prod(array.shape)
    listed = stream.arrays_listed + count * len(fields)
    if count > max_entries or listed > _MAX_ARRAYS or depth > _MAX_DEPTH:
        array.has_too_many_entries = True
        return
    stream.arrays_listed = listed
    for name in fields:
        while name in array.entries:  # Old versions of MATLAB could repeat a field's name.
            name += "_"
        array.entries[name] = []
    next_entry = stream.position
    for _ in range(count):
        for entries in array.entries.values():
            stream.seek(next_entry)
            entry = _read_array(stream, max_entries, depth + 1)
            entries.append(entry)
            next_entry = entry.start + entry.length
