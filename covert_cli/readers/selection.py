"""The cells that are read as one of our columns, and how an array fills several columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from covert_cli.errors import ScenarioError, refusal
from covert_cli.readers.hints import Caller
from covert_cli.readers.names import Columns
from covert_cli.readers.raw import Cells, RawTable, long_axes, size_text

ONE_EPISODE = "if these are several episodes, save one by itself"


class Priority(IntEnum):
    """If two headings name one column, the one that comes first here is read."""

    REQUESTED = 0  # with --column
    EXACT_HEADING = 1  # source_x_m
    LOOSE_HEADING = 2  # source_x
    PART_OF_ARRAY = 3  # the first column of `source`


@dataclass(frozen=True)
class Selection:
    """The cells of one of our columns: shape (rows,), or () if one value holds for every row."""

    index: int  # of the raw table's heading
    cells: Cells
    priority: Priority = Priority.REQUESTED
    part: int = 0  # which column of a matrix it is, from 0


Candidates = list[tuple[str, Selection]]  # each with the name of our column


def select_array(
    raw: RawTable, index: int, name: str, columns: Columns, priority: Priority, caller: Caller
) -> Candidates:
    """Fill our columns from the column or the array at `index`, which is read as `name`.

    Raises `ScenarioError` if its shape does not fit that name.
    """
    cells = nonempty_cells(raw, index, name)
    if columns.nodes_in(name) and cells.dtype.kind == "c" and cells.ndim == 1:
        cells = np.stack([cells.real, cells.imag])  # MATLAB's users often keep a path as x + iy.

    slot_shape = cells.shape[:-1]
    filled = columns.filled_by(name, slot_shape)
    slots = columns.scenario.flight.slots
    fits_the_slots = bool(filled) and cells.shape[-1:] == (slots,)
    if raw.holds_arrays and not fits_the_slots and (constants := _constants(cells, name, columns)):
        return [
            (column, Selection(index, np.asarray(value), priority))
            for column, value in constants.items()
        ]
    if not filled:
        raise wrong_shape(raw, index, name, slot_shape, columns, caller)

    candidates = []
    for part, position in enumerate(np.ndindex(slot_shape)):
        selection = Selection(index, cells[(*position, ...)], priority, part)
        candidates.append((filled[part], selection))
    return candidates


def nonempty_cells(raw: RawTable, index: int, name: str) -> Cells:
    """The cells that are to be read as `name`. An array with no entries is refused."""
    cells = raw.cells(index)
    if raw.holds_arrays and cells.size == 0:
        cause = f"`{raw.title(index)}` is empty; give it a value for each slot"
        raise refusal(raw.origin, cause, name)
    return cells


def _constants(cells: Cells, name: str, columns: Columns) -> dict[str, object]:
    """The columns' values, if the array is one slot's values, which then hold for every slot.

    That is one point [x, y], one value for each user or jammer, or one number for every user.
    """
    if cells.ndim == 1 and (filled := columns.filled_by(name, cells.shape)):
        return dict(zip(filled, cells, strict=True))
    if cells.ndim == 0 and name not in columns.readable:
        value = cells.item()
        if isinstance(value, int | float):
            return dict.fromkeys(columns.members_of(name), value)
    return {}


def wrong_shape(
    raw: RawTable,
    index: int,
    name: str,
    slot_shape: Sequence[int],
    columns: Columns,
    caller: Caller,
) -> ScenarioError:
    """The refusal of values that have `slot_shape` in each slot, which does not fit `name`."""
    title = raw.title(index)
    saved = raw.shapes[index] if raw.holds_arrays else None
    count = math.prod(slot_shape)
    if saved is not None and len(saved) > 1:
        found = f"`{title}` is {size_text(saved)}"
    elif saved and count == 1:
        found = f"`{title}` has {saved[0]:,} values"
    elif saved == () and count == 1:
        found = f"`{title}` is a single value"
    else:
        found = "1 column is given" if count == 1 else f"{count} columns are given"

    is_matrix = saved is not None and len(long_axes(saved)) == 2
    nodes, members = columns.nodes_in(name), columns.members_of(name)
    if nodes and name not in columns.nodes:
        remedy = f"it takes ({name}, slots, 3), and the scenario has {len(nodes)}"
    elif len(slot_shape) > 1:
        remedy = ONE_EPISODE
    elif nodes:
        remedy = "it takes x, y and perhaps a height, for each slot"
        if caller is not Caller.METHOD:
            parts = f"{title}:1,{title}:2" if is_matrix else "X,Y"
            remedy += f", as in {caller.column(name, parts)}"
    elif len(members) > 1:
        remedy = f"it takes {len(members)} for each slot, {members[0]} to {members[-1]}"
    else:
        remedy = "it takes 1 for each slot"
        if is_matrix and caller is not Caller.METHOD:
            remedy += f"; `{title}:1` is its first column; {ONE_EPISODE}"
    return refusal(raw.origin, f"{found}; {remedy}", name)
