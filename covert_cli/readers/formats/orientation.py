"""Transposes a table that was saved with a row for each quantity and a column for each slot."""

from dataclasses import replace

from covert_cli.errors import Mistake
from covert_cli.readers.numbers import is_blank, is_number
from covert_cli.readers.raw import MAX_COLUMNS, Cells, Expected, RawTable, column_of, too_wide


def with_row_per_slot(table: RawTable, expected: Expected) -> RawTable:
    """The table, transposed if the names in its first column or its size show that it must be."""
    width = len(table.headings)
    if width > expected.max_columns:
        raise too_wide(table.origin, width, expected)

    if width > 1 and not table.unread_rows and not expected.count_known(table.headings[1:]):
        first_column = table.cells_or_empty(0).tolist()
        words = [cell for cell in first_column if isinstance(cell, str) and not is_number(cell)]
        has_blank_corner = bool(words) and words[0] == "" and is_blank(first_column[0])
        has_names = bool(words) and (len(words) == len(first_column) or has_blank_corner)
        has_no_header = all(not heading or is_number(heading) for heading in table.headings)

        slot_counts = (expected.slots, expected.slots + 1)  # Many tables have one slot too many.
        value_columns = width - 1 if has_names else width
        columns_fit = (has_names or has_no_header) and value_columns in slot_counts
        rows_fit = len(first_column) in slot_counts
        if expected.count_known(set(words)) > 1 or (columns_fit and not rows_fit):
            return _transposed(table, [str(cell) for cell in first_column] if words else None)
        if columns_fit and value_columns == len(first_column):
            warning = square_warning(table.origin, expected.slots)
            table = replace(table, warnings=(*table.warnings, warning))

    if width > MAX_COLUMNS:
        raise too_wide(table.origin, width, expected)
    return table


def square_warning(origin: str, slots: int, name: str = "") -> Mistake:
    cause = f"is {slots} × {slots}, and is read with a row for each slot; transpose it if need be"
    return Mistake(name, cause, origin)


def _transposed(table: RawTable, names: list[str] | None) -> RawTable:
    """The table with its rows as columns. `names` is its first column, if that holds headings."""
    first = 0 if names is None else 1
    columns = [table.cells(index) for index in range(first, len(table.headings))]

    def row(index: int) -> Cells:
        return column_of([column[index] for column in columns])

    headings = names or [""] * len(columns[0])
    return replace(table, headings=headings, cells=row, lines=(), transposed=True)
