"""A table in memory: a DataFrame, a mapping, a list of rows, an array, or a `Plan`."""

import math
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from covert_cli.errors import Mistake, refusal
from covert_cli.plan import Plan, paths_by_node
from covert_cli.readers.formats.arrays import (
    TOO_LARGE_ARRAY,
    NamedArray,
    table_of_arrays,
    unpacked_bytes,
    unreadable,
)
from covert_cli.readers.formats.orientation import with_row_per_slot
from covert_cli.readers.formats.parquet import arrow_cells
from covert_cli.readers.hints import Caller
from covert_cli.readers.names import POWER, Columns, column_name, position_columns
from covert_cli.readers.raw import (
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_LINES,
    Cells,
    Expected,
    RawTable,
    column_of,
    too_wide,
)
from covert_cli.scenario.text import shown

_ORIGIN = "the table"
_MAX_DEPTH = 4  # of mappings within mappings


def read_object(table: Any, expected: Expected, caller: Caller) -> RawTable:
    """Any table in memory. Raises `TypeError` for an object that is no kind of table."""
    if isinstance(table, Plan):
        return read_plan(table, "the plan", expected)
    if hasattr(table, "iloc") and hasattr(table, "columns"):  # pandas
        return _read_frame(table, expected)
    if hasattr(table, "to_pydict"):  # Arrow
        table = {name: _arrow_column(table.column(name)) for name in table.schema.names}
    elif hasattr(table, "columns") and hasattr(table, "to_dict"):  # Polars
        table = table.to_dict()

    if isinstance(table, Mapping):
        return _read_mapping(table, expected)
    if isinstance(table, Sequence) and table and all(isinstance(row, Mapping) for row in table):
        return _read_rows(table, expected)
    is_array = isinstance(table, np.ndarray | list | tuple)
    if _field_names(table) or (is_array and expected.headings):
        return _read_arrays({"": table}, _ORIGIN, expected)

    cause = f"a table is a file's path, a DataFrame or a mapping, not {type(table).__name__}"
    if is_array:
        cause += "; name its parts, as in {'source': path}"
    if is_array and caller is not Caller.METHOD:
        cause += ", or give columns="
    raise TypeError(cause)


def read_plan(plan: Plan, origin: str, expected: Expected) -> RawTable:
    """All that a plan decides, as the columns of its own scenario."""
    columns = Columns(plan.scenario)
    values: dict[str, Any] = {"time_s": plan.time_s}
    jamming_w = dict(zip(columns.jammers, plan.jammer_power_w.T, strict=True))
    for name, path in paths_by_node(plan).items():
        if name in columns.nodes or name in expected.nodes:  # A jammer that was off sends 0 W.
            values.update(zip(position_columns(name), path.T, strict=True))
            if name in jamming_w:
                values[f"{name}_{POWER}"] = jamming_w[name]
    values["variables"] = plan.variables
    # On the downlink every user's column repeats the source's power, so the first is enough.
    values.update(zip(columns.powers, plan.user_power_w.T, strict=False))
    if plan.scenario.channel.access == "tdma":
        values.update(zip(columns.shares, plan.share.T, strict=True))

    warnings = []
    if plan.judged_as == "hover-j" and plan.scenario.has_jammer:
        cause = "is judged as proposed is; a jammer may hover only if its ends are free"
        warnings.append(Mistake(plan.scheme, cause, origin))
    table = _read_arrays(values, origin, expected)
    return replace(table, warnings=tuple(warnings), is_plan=True, physics=plan.physics)


def _arrow_column(column: Any) -> list[Any]:
    chunks = getattr(column, "chunks", [column])
    return [cell for chunk in chunks for cell in arrow_cells(chunk)]


def _read_frame(frame: Any, expected: Expected) -> RawTable:
    """A DataFrame's columns, and the named levels of its index."""
    if frame.shape[1] > expected.max_columns:
        raise too_wide(_ORIGIN, frame.shape[1], expected)
    if expected.count_known(set(frame.index[: expected.max_rows])) > 1:
        frame = frame.T

    levels = {}  # the heading of each level that is read
    for level, name in enumerate(frame.index.names):
        if name and name not in frame.columns and column_name(name) != "slot":
            # An index need not be in order, so its times are only checked as any clock's are.
            levels[level] = "time" if column_name(name) == "time_s" else name
    width = frame.shape[1]

    def column(index: int) -> Cells:
        if index < width:
            values = frame.iloc[:, index]
        else:
            values = frame.index.get_level_values(list(levels)[index - width])
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufmM":
            return np.asarray(values)
        cells = values.tolist()
        has_lists = bool(cells) and isinstance(cells[0], Sized) and not isinstance(cells[0], str)
        if has_lists and len(cells) <= expected.max_rows:
            points = _as_array(cells)  # such as [x, y] in each cell
            if points.ndim == 2 and points.shape[1] > 1:
                return points.T
        return column_of(cells)

    headings = [str(heading) for heading in (*frame.columns, *levels.values())]
    return with_row_per_slot(RawTable(_ORIGIN, headings, column), expected)


def _read_mapping(table: Mapping[Any, Any], expected: Expected) -> RawTable:
    """Columns or arrays by name, or any of the forms that `DataFrame.to_dict` gives."""
    names, data = table.get("columns"), table.get("data")
    if isinstance(names, list) and isinstance(data, list) and _as_array(data).ndim == 2:
        # This is to_dict("split").
        headings = [str(name) for name in names]
        return _read_rows([dict(zip(headings, row, strict=False)) for row in data], expected)

    indexed = {name: column for name, column in table.items() if _maps_index_to_cells(column)}
    indexed.pop("variables", None)  # It maps names to values, even if each is one number.
    if not indexed:
        return _read_arrays(table, _ORIGIN, expected)
    index = max(indexed.values(), key=len).keys()
    if len(indexed) == len(table) and expected.count_known(index) > expected.count_known(table):
        return _read_rows(list(table.values()), expected)  # This is to_dict("index").

    columns = dict(table)  # This is to_dict(), where each column maps the index to its cells.
    for name, column in indexed.items():
        if column.keys() == index:
            columns[name] = [column[label] for label in index]
        elif expected.count_known([name]):
            cause = "has another index than the other columns; give each a value for each slot"
            raise refusal(_ORIGIN, cause, shown(name))
    return _read_arrays(columns, _ORIGIN, expected)


def _maps_index_to_cells(column: Any) -> bool:
    """Whether this maps rows' labels to cells, and not the fields of a structure to arrays."""
    if not isinstance(column, Mapping) or _is_sparse(column) or not column:
        return False
    return all(isinstance(cell, str) or not isinstance(cell, Sized) for cell in column.values())


def _read_rows(rows: Sequence[Mapping[Any, Any]], expected: Expected) -> RawTable:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    return _read_arrays(columns, _ORIGIN, expected)


def _read_arrays(values: Mapping[Any, Any], origin: str, expected: Expected) -> RawTable:
    if len(values) > MAX_COLUMNS:
        raise too_wide(origin, len(values), expected)
    arrays: list[NamedArray] = []
    for name, value in values.items():
        arrays += _arrays_in(value, str(name), _MAX_DEPTH)
    return table_of_arrays(origin, arrays, expected)


def _arrays_in(value: Any, name: str, depth_left: int) -> Iterator[NamedArray]:
    """The arrays in a value. A field of a structure or of a mapping is `name.field`."""
    if name.startswith("__") and name.endswith("__"):  # `scipy.io.loadmat` adds such entries.
        return
    if fields := _field_names(value):
        value = {field: _unwrapped(value[field]) for field in fields}

    if isinstance(value, Mapping) and not _is_sparse(value) and depth_left:
        for field, inner in value.items():
            yield from _arrays_in(inner, f"{name}.{field}".lstrip("."), depth_left - 1)
        return
    yield _named_array(value, name)
    if isinstance(value, np.ndarray) and value.dtype == object and value.size <= MAX_COLUMNS:
        # `loadmat` gives a cell array in this form.
        for number, entry in enumerate(value.ravel(order="F"), 1):
            if isinstance(entry, np.ndarray):
                yield replace(_named_array(entry, f"{name}{{{number}}}"), is_nested=True)


def _named_array(value: Any, name: str) -> NamedArray:
    """One value as an array. A large one, such as a tensor, is converted only if it is used."""
    if isinstance(value, set | frozenset):
        return unreadable(name, "is a set, which has no order; give a list")
    shape = getattr(value, "shape", None)
    if _is_sparse(value):
        if unpacked_bytes(value.shape, 8) > MAX_BYTES:
            return unreadable(name, TOO_LARGE_ARRAY)
        return NamedArray(name, value.shape, value.toarray)
    if isinstance(shape, tuple) and math.prod(shape) > MAX_LINES:
        return NamedArray(name, tuple(shape), partial(_as_array, value))
    try:
        array = _as_array(value)
    except TypeError:  # It has a length, but no entries to list.
        return unreadable(name, f"is a {type(value).__name__}; give an array of numbers")
    return NamedArray(name, array.shape, lambda: array)


def _as_array(value: Any) -> Cells:
    """The cells as they were given. Text stays text, and a masked value becomes an empty cell."""
    if isinstance(value, np.ndarray) and not np.ma.isMaskedArray(value):
        return np.asarray(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping):
        value = list(value)  # type: ignore[call-overload]
    try:
        return np.array(value, object)
    except ValueError:  # It holds arrays of several shapes.
        return column_of(value)


def _is_sparse(value: Any) -> bool:
    return hasattr(value, "toarray") and hasattr(value, "nnz")


def _field_names(value: Any) -> tuple[str, ...] | None:
    """The fields of a structured array, or None for any other value."""
    return getattr(getattr(value, "dtype", None), "names", None)


def _unwrapped(field: Any) -> Any:
    """`scipy.io.loadmat` wraps each field of a structure in an array of one entry."""
    return field.item() if field.dtype == object and field.size == 1 else field
