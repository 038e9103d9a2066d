"""Selects the cells of each of our columns: as the user requests, or else by their headings."""

from collections.abc import Mapping
from dataclasses import dataclass

from covert_cli.errors import Mistake, ScenarioError, refusal
from covert_cli.readers.hints import Caller
from covert_cli.readers.names import (
    CLOCKS,
    CONVERGENCE,
    POWER,
    Columns,
    normalise,
    position_columns,
)
from covert_cli.readers.numbers import all_blank
from covert_cli.readers.raw import RawTable
from covert_cli.readers.requests import RequestFinder
from covert_cli.readers.selection import (
    ONE_EPISODE,
    Candidates,
    Priority,
    Selection,
    select_array,
)
from covert_cli.scenario.text import shown


@dataclass(frozen=True)
class Match:
    """The outcome of matching a table's headings with our columns."""

    selected: dict[str, Selection]  # by our column's name
    unusable: dict[int, str]  # why a heading with a name of ours is not read, by its index
    curve: Selection | None = None  # the column `convergence`, once it is out of `selected`


def match(raw: RawTable, columns: Columns, requests: Mapping[str, str], caller: Caller) -> Match:
    """Find each of our columns that the table has. Raises `ScenarioError` for a conflict."""
    finder = RequestFinder(raw, requests, columns, caller)
    candidates = [candidate for name in requests for candidate in finder.find(name)]
    requested_indices = {selection.index for _, selection in candidates}
    requested_names = {*requests, *(name for name, _ in candidates)}

    failures: dict[int, tuple[str, ScenarioError]] = {}
    for index in range(len(raw.top_headings)):
        name = _name_of_heading(raw, index, columns)
        if not name or not columns.accepts(name):
            continue
        if index in requested_indices or name in requested_names:
            continue
        try:
            candidates += _by_heading(raw, index, name, columns, caller)
        except ScenarioError as error:
            failures[index] = name, error

    selected = _resolve(raw, candidates, columns, caller)
    unusable = {}
    for index, (name, failure) in failures.items():
        if _is_given_elsewhere(name, columns, selected):
            continue
        if _must_be_usable(raw, index, name, columns, caller):
            raise failure
        unusable[index] = failure.mistakes[0].cause
    return Match(selected, unusable)


def _name_of_heading(raw: RawTable, index: int, columns: Columns) -> str | None:
    """Our name for a heading. A structure's field, such as `plan.source`, goes by its own name."""
    heading = raw.headings[index]
    name = columns.name_of(heading)
    if name is None and raw.holds_arrays:
        name = columns.name_of(heading.rpartition(".")[2])
    return name


def _by_heading(
    raw: RawTable, index: int, name: str, columns: Columns, caller: Caller
) -> Candidates:
    """The columns that a heading with our `name` fills. Raises `ScenarioError` if it cannot."""
    if name in CLOCKS:
        ticks = raw.cells_or_empty(index)
        if ticks.ndim > 1 or ticks.size == 0:
            return []
    if name == CONVERGENCE:  # It has a length of its own, and `split_convergence` checks it.
        return [(name, Selection(index, raw.cells_or_empty(index), Priority.EXACT_HEADING))]
    cells = raw.cells(index)
    if name.startswith("jammer") and name.endswith(POWER) and all_blank(cells):
        return []  # A log leaves this column blank where the jammer's power is not planned.

    is_one_column = name in columns.readable and cells.ndim < 2
    if not is_one_column:
        priority = Priority.PART_OF_ARRAY
    elif normalise(raw.headings[index]) == normalise(name):
        priority = Priority.EXACT_HEADING
    else:
        priority = Priority.LOOSE_HEADING
    return select_array(raw, index, name, columns, priority, caller)


def _resolve(
    raw: RawTable, candidates: Candidates, columns: Columns, caller: Caller
) -> dict[str, Selection]:
    """For each column, the candidate with the first priority. A tie is refused."""
    selected: dict[str, Selection] = {}
    ties = []
    for name, selection in sorted(candidates, key=lambda candidate: candidate[1].priority):
        if name not in columns.readable:  # It belongs to a jammer that is off.
            continue
        if name not in selected:
            selected[name] = selection
        elif selected[name].priority == selection.priority and name != CONVERGENCE:
            cause = _given_twice(raw, selected[name], selection, caller)
            ties.append(Mistake(name, cause, raw.origin))

    any_requested = any(selection.priority is Priority.REQUESTED for _, selection in candidates)
    all_tied = set(columns.required) <= {tie.key for tie in ties}
    if columns.required and all_tied and not any_requested:
        cause = f"has each of {shown(', '.join(columns.required), 200)} more than once"
        raise refusal(raw.origin, f"{cause}; {ONE_EPISODE}")
    if ties:
        raise ScenarioError(ties)
    return selected


def _given_twice(raw: RawTable, first: Selection, second: Selection, caller: Caller) -> str:
    requested = second.priority is Priority.REQUESTED
    if raw.holds_arrays or requested:
        both = f"`{raw.title(first.index)}` and `{raw.title(second.index)}`"
    else:
        lines = "rows" if raw.transposed else "columns"
        both = f"{lines} {first.index + 1} and {second.index + 1}"
    cause = f"is given twice, as {both}; keep one"
    if requested or caller is Caller.METHOD:
        return cause
    return f"{cause}, or say which with {caller.column('OURS', 'THEIRS')}"


def _is_given_elsewhere(name: str, columns: Columns, selected: Mapping[str, Selection]) -> bool:
    """Whether other headings give all that `name` would. Then `source` may well be a label."""
    if nodes := columns.nodes_in(name):
        positions = [column for node in nodes for column in position_columns(node)]
        needed = [column for column in positions if column in columns.required]
    else:
        needed = columns.members_of(name) or [name]
    return all(column in selected for column in needed)


def _must_be_usable(raw: RawTable, index: int, name: str, columns: Columns, caller: Caller) -> bool:
    """Whether a value under our `name` that cannot be used refuses the table, or only warns."""
    if name in columns.readable:
        return True
    if columns.nodes_in(name):
        return raw.holds_arrays  # Among columns, the missing x and y are the better message.

    # This leaves shares, powers and variables, for which we can choose the best values.
    cells = raw.cells_or_empty(index)
    if cells.size and all_blank(cells):  # None, or a blank column, says that nothing is given.
        return False
    if caller is Caller.METHOD or cells.ndim > 1:
        return True
    # In a file or a notebook, a vector that happens to be called `share` gets a warning.
    return name != "share" and raw.holds_arrays and not raw.is_plan and cells.size > 0
