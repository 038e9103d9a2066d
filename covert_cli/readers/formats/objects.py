"""A table in memory: a DataFrame, a mapping, a list of rows, an array, or a plan of ours."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from covert_cli.errors import Mistake
from covert_cli.plan import Plan
from covert_cli.readers.columns import CLOCKS, POWER, Columns, place_columns, proper_name
from covert_cli.readers.formats.arrays import as_array, of_arrays
from covert_cli.readers.formats.turning import upright
from covert_cli.readers.sheet import Cells, Expected, Sheet, column_of, refusal, too_wide
from covert_cli.scenario.text import shown

SOURCE = "the table"


def of_object(table: Any, expected: Expected) -> Sheet:
    """Raises `TypeError` for what is no kind of table."""
    if isinstance(table, Plan):
        return of_plan(table, "the plan", expected)
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _of_frame(table, expected)
    if hasattr(table, "to_pydict"):  # Arrow
        table = table.to_pydict()
    elif hasattr(table, "columns") and hasattr(table, "to_dict"):  # Polars
        table = table.to_dict()
    if isinstance(table, Mapping):
        return _of_mapping(table, expected)
    if isinstance(table, Sequence) and table and all(isinstance(row, Mapping) for row in table):
        return _of_rows(table, expected)
    bare = isinstance(table, np.ndarray | list | tuple)
    if getattr(getattr(table, "dtype", None), "names", None) or (bare and expected.theirs):
        return of_arrays(SOURCE, {"": table}, expected)
    cause = f"score takes a file's path, a DataFrame or a mapping, not {type(table).__name__}"
    raise TypeError(cause + "; name its parts, as in {'source': path}, or give columns=" * bare)


def _of_frame(frame: Any, expected: Expected) -> Sheet:
    if frame.shape[1] > expected.most_columns:
        raise too_wide(SOURCE, frame.shape[1], expected)
    index = frame.index
    if expected.known(set(index[: expected.most_rows])) > 1:
        frame, index = frame.T, frame.columns
    levels = [at for at, name in enumerate(index.names) if name and proper_name(name) not in CLOCKS]
    levels = [at for at in levels if index.names[at] not in frame.columns]
    width = frame.shape[1]

    def column(at: int) -> Cells:
        values = frame.iloc[:, at] if at < width else index.get_level_values(levels[at - width])
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
            return np.asarray(values)
        cells = values.tolist()
        if cells and not isinstance(cells[0], str) and isinstance(cells[0], Sized):
            points = as_array(cells[: expected.most_rows])
            if points.ndim == 2 and points.shape[1] > 1 and len(points) == len(cells):
                return points.T  # such as [x, y] in each cell
        return column_of(cells)

    headings = [*frame.columns, *(index.names[at] for at in levels)]
    return upright(Sheet(SOURCE, list(map(str, headings)), column), expected)


def _of_mapping(table: Mapping[Any, Any], expected: Expected) -> Sheet:
    """Columns or arrays by name, or any of the forms of `DataFrame.to_dict`."""
    names, data = table.get("columns"), table.get("data")
    if isinstance(names, list) and isinstance(data, list) and as_array(data).ndim == 2:
        rows = [dict(zip(map(str, names), row, strict=False)) for row in data]
        return _of_rows(rows, expected)
    indexed = {name: column for name, column in table.items() if _is_indexed(column)}
    if indexed:
        index = max(indexed.values(), key=len).keys()
        if len(indexed) == len(table) and expected.known(index) > expected.known(table):
            return _of_rows(list(table.values()), expected)
        for name in [name for name, column in indexed.items() if column.keys() != index]:
            if expected.known([name]):
                cause = "has another index than the other columns; give each a value for each slot"
                raise refusal(SOURCE, cause, shown(name))
            del indexed[name]
        table = {**table, **{name: [table[name][at] for at in index] for name in indexed}}
    return of_arrays(SOURCE, table, expected)


def _is_indexed(column: Any) -> bool:
    """Whether this maps the rows' labels to cells, and not the fields of a structure to arrays."""
    if not isinstance(column, Mapping) or not column:
        return False
    return all(isinstance(cell, str) or not isinstance(cell, Sized) for cell in column.values())


def _of_rows(rows: Sequence[Mapping[Any, Any]], expected: Expected) -> Sheet:
    names = dict.fromkeys(name for row in rows for name in row)
    return of_arrays(SOURCE, {name: [row.get(name) for row in rows] for name in names}, expected)


def of_plan(plan: Plan, source: str, expected: Expected) -> Sheet:
    """Everything that the plan chose, under the names of its own scenario."""
    columns = Columns(plan.scenario)
    paths = [np.column_stack([plan.source_path, plan.source_altitude_m]), *plan.jammer_paths]
    named: dict[str, Any] = {"time_s": plan.time_s}
    for at, (name, path) in enumerate(zip(("source", *columns.jammers), paths, strict=True)):
        if name in columns.nodes:
            named |= zip(place_columns(name), path.T, strict=True)
            named |= {f"{name}_{POWER}": plan.jammer_power_w[:, at - 1]} if at else {}
    named |= zip(columns.powers, plan.user_power_w.T, strict=False)
    if plan.scenario.channel.access == "tdma":
        named |= zip(columns.shares, plan.share.T, strict=True)
    warning_texts: tuple[Mistake, ...] = ()
    if plan.scheme == "hover-j" and plan.status != "scored" and plan.scenario.has_jammer:
        cause = "is held to the rules of proposed here; a jammer may hover if its ends are free"
        warning_texts = (Mistake(plan.scheme, cause, source),)
    return replace(
        of_arrays(source, named, expected), warning_texts=warning_texts, physics=plan.physics
    )
