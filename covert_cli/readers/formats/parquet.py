"""Parquet files. A column is unpacked only if it is used, and only as far as its first rows."""

from functools import cache
from typing import IO, Any

from covert_cli.errors import refusal
from covert_cli.readers.formats.arrays import TOO_LARGE_ARRAY
from covert_cli.readers.formats.orientation import with_row_per_slot
from covert_cli.readers.raw import MAX_BYTES, Cells, Expected, RawTable, column_of, refusing_damage
from covert_cli.scenario.text import shown

_KIND = "readable Parquet"
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read_parquet(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    import pyarrow as pa  # Only this format needs it, and it is slow to load.
    import pyarrow.parquet as pq

    with refusing_damage(origin, _KIND):
        metadata = pq.read_metadata(file)
        fields = list(metadata.schema.to_arrow_schema())
        # As a dictionary, a long text that every row repeats is held only once.
        texts = [field.name for field in fields if _holds_text(field.type)]
        parquet = pq.ParquetFile(file, metadata=metadata, read_dictionary=texts, pre_buffer=False)
    rows = min(metadata.num_rows, expected.max_rows)

    @cache
    def column(index: int) -> Cells:
        name = fields[index].name
        if pa.types.is_nested(fields[index].type):
            raise refusal(origin, "holds lists; give one number in each row", shown(name))
        with refusing_damage(origin, _KIND):
            if _unpacked_bytes(metadata, name, rows) > MAX_BYTES:
                raise refusal(origin, TOO_LARGE_ARRAY, shown(name))
            cells: list[Any] = []
            for batch in parquet.iter_batches(max(rows, 1), columns=[name], use_threads=False):
                cells += arrow_cells(batch.column(0))
                if len(cells) >= rows:
                    break
        if sum(len(cell) for cell in cells if isinstance(cell, str | bytes)) > MAX_BYTES:
            raise refusal(origin, TOO_LARGE_ARRAY, shown(name))
        return column_of(cells[:rows])

    headings = [field.name for field in fields]
    return with_row_per_slot(RawTable(origin, headings, column, metadata.num_rows - rows), expected)


def arrow_cells(column: Any) -> list[Any]:
    """The cells of an Arrow array. Times become seconds, so that no time zone need be known."""
    import pyarrow as pa

    if isinstance(column, pa.DictionaryArray):
        values = arrow_cells(column.dictionary)
        return [None if index is None else values[index] for index in column.indices.to_pylist()]
    if isinstance(column, pa.Array) and hasattr(column.type, "unit"):
        ticks = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32()).to_pylist()
        per_second = _TICKS_PER_SECOND[column.type.unit]
        return [None if tick is None else tick / per_second for tick in ticks]
    return list(column.to_pylist())


def _holds_text(arrow_type: Any) -> bool:
    return str(arrow_type) in ("string", "large_string", "binary", "large_binary")


def _unpacked_bytes(metadata: Any, name: str, rows: int) -> int:
    """The size of a column, in the row groups that hold its first `rows` rows."""
    size = rows_covered = 0
    for group_index in range(metadata.num_row_groups):
        group = metadata.row_group(group_index)
        chunks = (group.column(index) for index in range(group.num_columns))
        size += sum(c.total_uncompressed_size for c in chunks if c.path_in_schema == name)
        rows_covered += group.num_rows
        if rows_covered >= rows:
            break
    return size
