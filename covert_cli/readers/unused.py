"""The columns of a table that are not read. Each is named in a warning, unless it only counts."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covert_cli.errors import Mistake
from covert_cli.readers.clocks import CLOCK_HEADING
from covert_cli.readers.hints import Caller
from covert_cli.readers.matching import Match
from covert_cli.readers.names import VARIABLE_PREFIX, Columns, normalise
from covert_cli.readers.numbers import all_blank, numbers_or_empty
from covert_cli.readers.raw import Cells, RawTable, long_axes

_MAX_LISTED = 200  # columns in one message
_INDEX_HEADING = re.compile(r"index(level\d+)?|idx|unnamed0\d*|row(names?)?")
_NO_HEADING = re.compile(r"unnamed\d+|")  # pandas calls such a column "Unnamed: 3".


@dataclass(frozen=True)
class Unused:
    """A column or an array that is not read, or one column of a matrix whose others are."""

    index: int  # of the raw table's heading
    title: str  # for a message
    reference: str  # for --column
    part: int | None = None  # which column of a matrix it is, from 0


def unused_columns(raw: RawTable, found: Match, slot_s: float) -> list[Unused]:
    """All that is not read, except an index, a clock, and a blank column with no heading."""
    used_parts = defaultdict(set)
    for selection in (*found.selected.values(), found.curve):
        if selection:
            used_parts[selection.index].add(selection.part)
    used_nested = [raw.headings[index] for index in used_parts if index >= len(raw.top_headings)]
    used_containers = {re.split(r"[{(]", heading)[0] for heading in used_nested}

    unused = []
    occurrences = Counter(raw.top_headings)
    for index, heading in enumerate(raw.top_headings):
        if index in used_parts:
            unused += _unused_parts(raw, index, used_parts[index], slot_s)
        elif heading not in used_containers and not _column_only_counts(raw, index, slot_s):
            is_unique = heading != "" and occurrences[heading] == 1 and "," not in heading
            unused.append(Unused(index, raw.title(index), heading if is_unique else str(index + 1)))
    return unused


def unused_warnings(
    raw: RawTable, unused: Sequence[Unused], found: Match, columns: Columns, caller: Caller
) -> list[Mistake]:
    """One warning for each reason why columns are not read."""
    titles_by_reason = defaultdict(list)
    for column in unused:
        reason = found.unusable.get(column.index) or _reason(column.title, found, columns, caller)
        titles_by_reason[reason].append(column.title)
    warnings = []
    for reason, titles in titles_by_reason.items():
        subject = "these columns are" if len(titles) > 1 else "this column is"
        warnings.append(Mistake(listing(titles), f"{subject} not read; {reason}", raw.origin))
    return warnings


def listing(titles: Sequence[str]) -> str:
    """The titles with commas between them. A very long list is cut short."""
    text = ", ".join(titles[:_MAX_LISTED])
    if len(titles) > _MAX_LISTED:
        text += f", and {len(titles) - _MAX_LISTED:,} more"
    return text


def unknown_variable(columns: Columns) -> str:
    """Why an entry of `variables` is not read."""
    if not columns.variable_names:
        return "only a System has variables, and none that has any is given"
    return f"the System's variables are {', '.join(columns.variable_names)}"


def _reason(title: str, found: Match, columns: Columns, caller: Caller) -> str:
    name = columns.name_of(title) or ""
    if name in found.selected:
        return f"{name} comes from another"
    if title.startswith(VARIABLE_PREFIX):
        return unknown_variable(columns)
    if name.startswith("jammer") and not columns.accepts(name):
        return "the scenario has no such jammer, or it is off"
    if re.fullmatch(r"(user_)?power(_\d+)?_w", name):
        powers = columns.powers if len(columns.powers) <= 2 else [*columns.powers[:2], "…"]
        return f"the {columns.scenario.channel.direction}'s power is {', '.join(powers)}"
    if caller is Caller.METHOD:
        return f"only our names are, such as {columns.powers[0]}, share and source_altitude_m"
    return f"to read a power, a height or shares, add {caller.column('OURS', 'THEIRS')}"


def _unused_parts(raw: RawTable, index: int, used: set[int], slot_s: float) -> list[Unused]:
    """The columns of a matrix that are not among the `used` ones."""
    if not raw.holds_arrays or (matrix := raw.cells(index)).ndim != 2:
        return []
    unused = []
    for part, cells in enumerate(matrix):
        if part in used or _only_counts(raw, "", cells, slot_s):
            continue
        if len(raw.headings) == 1:
            title, reference = f"column {part + 1}", str(part + 1)
        else:
            title, reference = f"{raw.title(index)}:{part + 1}", f"{raw.headings[index]}:{part + 1}"
        unused.append(Unused(index, title, reference, part))
    return unused


def _column_only_counts(raw: RawTable, index: int, slot_s: float) -> bool:
    heading = raw.headings[index]
    word = normalise(heading) or heading
    if index == 0 and not heading and any(raw.headings) and not raw.holds_arrays:
        word = "index"  # pandas and R write their index first, with no heading.
    if not any(kind.fullmatch(word) for kind in (_INDEX_HEADING, CLOCK_HEADING, _NO_HEADING)):
        return False
    if raw.holds_arrays and len(long_axes(raw.shapes[index])) > 1:  # It need not be loaded.
        return False
    return _only_counts(raw, word, raw.cells_or_empty(index), slot_s)


def _only_counts(raw: RawTable, word: str, cells: Cells, slot_s: float) -> bool:
    """Whether the values under a normalised heading are an index or a clock.

    The heading alone does not settle it: a constant `k` may be a Rician factor.
    """
    if cells.ndim != 1:
        return False
    is_index, is_clock = _INDEX_HEADING.fullmatch(word), CLOCK_HEADING.fullmatch(word)
    values = numbers_or_empty(raw, cells)
    steps = np.diff(values)
    if len(steps) == 0:  # It holds labels, dates, or nothing.
        return bool(is_index or is_clock) or all_blank(cells)
    if is_clock:
        return bool((steps >= 0).all() and steps.any())
    if is_index and (values == values.round()).all():
        return True
    likely_steps = [1, slot_s]
    if is_index and steps[0] > 0:
        likely_steps.append(steps[0])
    return any(np.allclose(steps, step) and values[0] in (0, step) for step in likely_steps)
