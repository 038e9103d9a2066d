"""A program that unpacks one workbook, MAT-file or Parquet file from its input to its output.

The readers of these formats are compiled. They allocate whatever a file claims, and may crash on a
damaged one, so they run in a process of their own under a cap on memory. It imports nothing of
ours, and writes only JSON and plain arrays.
"""

import csv
import io
import json
import os
import struct
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

MEMORY_BYTES = 200_000_000  # beyond what the reader takes to start
TOO_LARGE = 3  # the exit code

_MOST_CPU_S = 20
_LONGEST_CELL = 400
_NO_NUMBERS = "holds no array of numbers; save a table with writetable, and other things as arrays"


@dataclass(frozen=True)
class Limits:
    size: int  # in bytes
    rows: int
    columns: int

    def check(self, size: int) -> None:
        if size > self.size:
            raise MemoryError


def _cap() -> None:
    """Called once a reader is imported, as libraries reserve much that they never use."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_S, _MOST_CPU_S))
        most = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_DATA, (most + MEMORY_BYTES, most + MEMORY_BYTES))


def workbook(data: bytes, limits: Limits) -> bytes:
    """The visible sheets that hold anything, each as text with tabs between its cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _cap()
    book, texts, size = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}, 0
    for facts in book.sheets_metadata:
        if (facts.typ, facts.visible) != (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
            continue
        sheet = book.get_sheet_by_name(facts.name)
        if sheet.end is None:
            continue
        size += 16 * (sheet.end[0] + 1) * (sheet.end[1] + 1)  # the empty cells cost time too
        limits.check(size)
        writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
        writer.writerows(map(_text, row) for row in sheet.to_python(skip_empty_area=False))
        texts[facts.name] = text.getvalue()
    return json.dumps(texts).encode()


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell)[:_LONGEST_CELL].split())


def parquet(data: bytes, limits: Limits) -> bytes:
    """The names, and each column's first cells or else why it is not read."""
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # the others reserve a gigabyte
    import pyarrow as pa
    import pyarrow.parquet as pq

    _cap()
    file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
    fields, facts = list(file.schema_arrow), file.metadata
    # Its limit is wider, since lists and other columns that are never unpacked may be most of it.
    limits.check(
        sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups)) // 10
    )
    rows = min(facts.num_rows, limits.rows)

    def cells(field: Any) -> list[Any] | str:
        if pa.types.is_nested(field.type):
            return "holds lists; give one number in each row"
        found: list[Any] = []
        for batch in file.iter_batches(max(rows, 1), columns=[field.name], use_threads=False):
            limits.check(batch.nbytes)
            column = batch.column(0)
            if pa.types.is_temporal(column.type):  # to Python's own they need pandas
                column = column.cast(pa.string())
            found += (_plain(cell.as_py()) for cell in column)
            if len(found) >= rows:
                break
        return found[:rows]

    columns = list(map(cells, fields)) if len(fields) <= limits.columns else []
    names = [field.name for field in fields]
    return json.dumps(
        {"names": names, "columns": columns, "unread": facts.num_rows - rows}
    ).encode()


def _plain(cell: object) -> object:
    if isinstance(cell, Decimal):
        return float(cell)
    return cell if cell is None or isinstance(cell, int | float) else str(cell)[:_LONGEST_CELL]


def mat(data: bytes, limits: Limits) -> bytes:
    """A line of the arrays' names, each with why it is not read if so; then the others as .npy."""
    limits.check(_inflated(data, limits.size))
    import numpy as np
    from scipy.io import loadmat

    _cap()
    names, stream, size = [], io.BytesIO(), 0
    for variable, content in loadmat(io.BytesIO(data)).items():
        for name, array in () if variable.startswith("__") else _arrays(variable, content):
            names.append((name, _NO_NUMBERS if array is None else ""))
            if array is not None:
                size += array.dtype.itemsize * int(np.prod(array.shape))
                limits.check(size)
                np.save(stream, array.toarray() if hasattr(array, "toarray") else array)
    return json.dumps(names).encode() + b"\n" + stream.getvalue()


def _inflated(data: bytes, most: int) -> int:
    """The size of the compressed variables, counted up to just over `most`."""
    order, at, size = "<" if data[126:128] == b"IM" else ">", 128, 0
    while data.startswith(b"MATLAB") and at + 8 <= len(data) and size <= most:
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind == 15:  # miCOMPRESSED
            size += len(zlib.decompressobj().decompress(data[at + 8 : at + 8 + length], most + 1))
        at += 8 + length
    return size


def _arrays(name: str, content: Any) -> Iterator[tuple[str, Any]]:
    """The numbers in a variable, with None for anything else. A field is `structure.field`."""
    import numpy as np

    dtype = getattr(content, "dtype", None)
    if dtype is None or (isinstance(content, np.ndarray) and type(content) is not np.ndarray):
        yield name, None  # an object, such as a table
    elif dtype.names:
        for field in dtype.names:
            yield from _arrays(f"{name}.{field}", content[field])
    elif dtype.kind != "O":
        yield name, content if dtype.kind in "biufc" else None
    elif content.size == 1:
        yield from _arrays(name, content.item())
    else:  # a cell array, or a field of an array of structures
        parts = list(content.flat)
        kinds = {(np.shape(part), np.asarray(part).dtype.kind in "biufc") for part in parts}
        if len(kinds) == 1 and kinds.pop()[1]:
            yield name, np.array(parts).reshape(*content.shape, *parts[0].shape)
        else:
            yield name, None


def main(kind: str, *limits: str) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore")
    unpack = {"workbook": workbook, "Parquet": parquet, "MAT-file": mat}[kind]
    try:
        sys.stdout.buffer.write(unpack(sys.stdin.buffer.read(), Limits(*map(int, limits))))
    except MemoryError:
        return TOO_LARGE
    except Exception as error:
        sys.stderr.write(" ".join(str(error).split()))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
