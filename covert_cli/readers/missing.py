"""Columns that a table lacks. The refusal lists what has the right length, with one example."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake
from covert_cli.readers import units
from covert_cli.readers.hints import Caller
from covert_cli.readers.matching import Match
from covert_cli.readers.names import POWER, VARIABLE_PREFIX, Columns, our_name, position_columns
from covert_cli.readers.numbers import numbers_or_empty
from covert_cli.readers.raw import RawTable, long_axes
from covert_cli.readers.selection import ONE_EPISODE
from covert_cli.readers.unused import Unused, unknown_variable
from covert_cli.scenario.text import shown

_MAX_LISTED = 30


class _Choice(NamedTuple):
    """One column of the table that may be a node's x or y."""

    reference: str  # for --column
    ends: Floats  # its first and its last value, in m
    path: str  # the array that it is part of, if that has the shape of a path
    part: int


def missing_paths(
    raw: RawTable, found: Match, unused: Sequence[Unused], columns: Columns, caller: Caller
) -> list[Mistake]:
    """One mistake that names every required column that the table lacks, if it lacks any."""
    missing = [name for name in columns.required if name not in found.selected]
    if not missing:
        return []
    slots = columns.scenario.flight.slots
    fitting = _of_right_length(raw, unused, columns)
    if raw.holds_arrays and fitting:
        titles = [c.title if c.part is not None else raw.title_with_size(c.index) for c in fitting]
        if len(titles) == _MAX_LISTED:
            titles.append("…")
        contents = f"these have a value for each of the {slots:,} slots: {', '.join(titles)}"
    else:
        contents = raw.describe()

    example = _example(raw, missing, fitting, columns)
    if not example and any(len(long_axes(shape)) > 2 for shape in raw.shapes):
        contents += f"; {ONE_EPISODE}"
    if caller is Caller.METHOD:
        node = missing[0].partition("_")[0]
        remedy = f"Return them under our names, as in {{{node!r}: path}} with a row for each slot"
    elif example:
        remedy = f"Say which is which, as in {caller.column(*example)}"
    else:
        remedy = f"Add them, or name them with {caller.column('OURS', 'THEIRS')}"
    if keys := _keys_without_missing_jammers(missing, columns):
        remedy = f"If the plan has no such jammer, use {caller.settings(keys)}. {remedy}"
    cause = f"no such column; {contents}{raw.encoding_remark}. {remedy}"
    return [Mistake(", ".join(missing), cause, raw.origin)]


def missing_users(
    raw: RawTable, found: Match, unused: Sequence[Unused], columns: Columns
) -> list[Mistake]:
    """A mistake for the shares, and one for the powers, unless every user has one or none has."""
    names = [*found.selected, *(our_name(column.title) or "" for column in unused)]
    mistakes = []
    for wanted, pattern in ((columns.shares, r"share_\d+"), (columns.powers, r"power_\d+_w")):
        given = sorted(name for name in names if re.fullmatch(pattern, name))
        if given and wanted != [POWER] and set(given) != set(wanted):
            cause = (
                f"has the columns {shown(', '.join(given))}; give one for each of the "
                f"scenario's users, {wanted[0]} to {wanted[-1]}, or none"
            )
            mistakes.append(Mistake("", cause, raw.origin))
    return mistakes


def misnamed_decisions(
    raw: RawTable, found: Match, unused: Sequence[Unused], columns: Columns
) -> list[Mistake]:
    """Powers and variables that this scenario does not have. They fail a method.

    We would choose the best values in their place, and the row would not be the method's.
    """
    mistakes = []
    for column in unused:
        is_user_power = re.fullmatch(r"power_\d+_w|user_power_w", our_name(column.title) or "")
        if is_user_power and not columns.uplink and POWER not in found.selected:
            cause = f"is a user's power, and only the source sends on the downlink; return {POWER}"
            mistakes.append(Mistake(column.title, cause, raw.origin))
        elif column.title.startswith(VARIABLE_PREFIX):
            cause = f"is no variable; {unknown_variable(columns)}"
            mistakes.append(Mistake(column.title, cause, raw.origin))
    return mistakes


def _of_right_length(raw: RawTable, unused: Sequence[Unused], columns: Columns) -> list[Unused]:
    """The first unused columns and arrays that hold numbers for every slot."""
    slots = columns.scenario.flight.slots
    nested = range(len(raw.top_headings), len(raw.headings))
    candidates = [*unused, *(Unused(i, raw.title(i), raw.headings[i]) for i in nested)]
    fitting = []
    for column in candidates:
        if columns.accepts(our_name(column.title) or ""):
            continue
        if raw.holds_arrays:
            sizes = long_axes(raw.shapes[column.index])
            fits = len(sizes) <= 2 and (slots in sizes or slots + 1 in sizes)
        else:
            cells = raw.cells_or_empty(column.index)
            fits = cells.ndim == 2 or len(numbers_or_empty(raw, cells)) > 0
        if fits:
            fitting.append(column)
        if len(fitting) == _MAX_LISTED:
            break
    return fitting


def _example(
    raw: RawTable, missing: Sequence[str], fitting: Sequence[Unused], columns: Columns
) -> tuple[str, str] | None:
    """OURS and THEIRS for the first node that is missing, or None if the table has too little.

    THEIRS are the columns that begin and end nearest to that node's start and end points.
    """
    node = missing[0].partition("_")[0]
    ends = np.array([columns.nodes[node].start, columns.nodes[node].end])  # (2 points, x and y)
    choices = [choice for column in fitting for choice in _single_columns(raw, column)]
    chosen: dict[str, _Choice] = {}
    for axis, name in enumerate(position_columns(node)[:2]):
        if name in missing:
            if not choices:
                return None
            distances = [np.abs(choice.ends - ends[:, axis]).sum() for choice in choices]
            chosen[name] = choices.pop(int(np.argmin(distances)))
    if len(chosen) == 1:
        return missing[0], chosen[missing[0]].reference
    x, y = chosen.values()
    if x.path and x.path == y.path and (x.part, y.part) == (0, 1):
        return node, x.path
    return node, f"{x.reference},{y.reference}"


def _single_columns(raw: RawTable, column: Unused) -> Iterator[_Choice]:
    """A column itself, or the first columns of a matrix."""
    cells = raw.cells_or_empty(column.index)
    if cells.ndim == 1 and cells.dtype.kind == "c" and cells.imag.any():  # x + iy
        cells = np.stack([cells.real, cells.imag])
    if column.part is not None:
        cells = cells[column.part]
    is_named = bool(raw.headings[column.index])
    path = column.reference if cells.shape[:-1] in ((2,), (3,)) and is_named else ""
    for part, part_cells in enumerate(np.atleast_2d(cells)[:_MAX_LISTED]):
        reference = column.reference
        if cells.ndim > 1:
            reference = f"{reference}:{part + 1}" if is_named else str(part + 1)
        if len(values := numbers_or_empty(raw, part_cells)):
            with suppress(ValueError):  # Its heading names a unit that is no length.
                if unit := units.unit_to_convert("source_x_m", raw.headings[column.index], ""):
                    values = units.convert(values, unit, "source_x_m")
                yield _Choice(reference, values[[0, -1]], path, part)


def _keys_without_missing_jammers(missing: Sequence[str], columns: Columns) -> dict[str, float]:
    """The keys that turn off every jammer whose path is missing, if no other column is."""
    keys: dict[str, float] = {}
    for number, name in enumerate(columns.jammers, 1):
        if set(position_columns(name)[:2]) <= set(missing):
            section = f"jammers.{number}" if len(columns.jammers) > 1 else "jammer"
            keys[f"{section}.power_w"] = 0
    return keys if 2 * len(keys) == len(missing) else {}
