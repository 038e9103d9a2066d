"""`--column OURS=THEIRS`: the user's requests to read our columns from other headings."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from covert_cli.errors import ScenarioError, refusal
from covert_cli.readers.hints import Caller
from covert_cli.readers.names import AXES, Columns, normalise, our_name
from covert_cli.readers.raw import MAX_COLUMNS, RawTable, long_axes
from covert_cli.readers.selection import (
    ONE_EPISODE,
    Candidates,
    Priority,
    Selection,
    nonempty_cells,
    select_array,
    wrong_shape,
)
from covert_cli.scenario.text import plain, shown

# From a name of ours to a heading, a column's number, or several of these.
Requests = Mapping[str, Any] | Iterable[tuple[str, Any]]

_NOT_ONE_HEADING = re.compile(r".*,.*|.*:\d+|\d+")  # a list, a matrix's column, or a number


def read_requests(requests: Requests | None, columns: Columns, caller: Caller) -> dict[str, str]:
    """The requests under the proper spelling of our names. A list becomes text with commas."""
    pairs = requests.items() if isinstance(requests, Mapping) else requests or ()
    by_name: dict[str, str] = {}
    for ours, theirs in pairs:
        if isinstance(theirs, list | tuple | range):
            text = ",".join(map(str, theirs))
        else:
            text = str(theirs).strip()
        name = _requested_name(ours, columns)
        if name is None or not columns.accepts(name):
            cause = _why_not_ours(str(ours), text, columns, caller)
            raise refusal(caller.column(ours, text), cause)
        if by_name.setdefault(name, text) != text:
            cause = f"{name} is already `{shown(by_name[name])}`; keep one"
            raise refusal(caller.column(ours, text), cause)
    return by_name


def requested_headings(requests: Mapping[str, str]) -> frozenset[str]:
    """Every heading that the requests may name, normalised. `#` stands for any number."""
    headings = set()
    for text in requests.values():
        for word in (text, *text.split(",")):
            is_heading = _as_number(word) is None and normalise(word) != ""
            headings.add(normalise(word) if is_heading else "#")
    return frozenset(headings)


def _requested_name(ours: str, columns: Columns) -> str | None:
    """A request may leave out a power's unit, and may call the altitude z or height."""
    as_altitude = re.sub("(z|height)m?$", "altitude", normalise(ours))
    return columns.name_of(ours) or columns.name_of(f"{ours}_w") or our_name(as_altitude)


def _why_not_ours(ours: str, theirs: str, columns: Columns, caller: Caller) -> str:
    swapped = columns.name_of(theirs)
    if swapped and columns.accepts(swapped) and not our_name(ours):
        return f"our name comes first: {caller.column(theirs, ours)}"
    cause = f"this scenario has no column {shown(ours)}"
    names = [*sorted(columns.readable), *columns.nodes, *columns.variable_names]
    close = get_close_matches(ours[:100], names, n=1)
    if close and not our_name(ours):
        return f"{cause}; did you mean {close[0]}?"
    return f"{cause}; it has {shown(', '.join([*columns.required, *columns.powers]), 200)}, …"


def _as_number(word: str) -> int | None:
    digits = plain(word)
    return int(digits) if re.fullmatch("[0-9]{1,9}", digits) else None


class RequestFinder:
    """Finds what the requests name in a table: a heading, a number, `matrix:number`, or a list."""

    def __init__(
        self, raw: RawTable, requests: Mapping[str, str], columns: Columns, caller: Caller
    ) -> None:
        self.raw = raw
        self.requests = requests
        self.columns = columns
        self.caller = caller

        # A number counts columns from 1, unless every number is a heading, as pandas' 0, 1, 2 are.
        words = [word.strip() for text in requests.values() for word in text.split(",")]
        numbers = [word for word in words if _as_number(word) is not None]
        self.numbers_count = any(number not in raw.headings for number in numbers)

        # If the table is one matrix beside single values, a number counts that matrix's columns.
        shapes = raw.shapes[: len(raw.top_headings)]
        arrays = [index for index, shape in enumerate(shapes) if long_axes(shape)]
        is_one_matrix = len(arrays) == 1 and len(long_axes(shapes[arrays[0]])) > 1
        self.only_matrix = arrays[0] if is_one_matrix else None

    def find(self, name: str) -> Candidates:
        """The cells of each column that the request for `name` fills."""
        raw, text = self.raw, self.requests[name]
        if (index := self._find_heading(text)) is not None:
            return self._whole(index, name)

        parts = self._by_prefix(text, name)
        if not parts:
            parts = [self._find_column(word.strip(), name) for word in text.split(",")]
        for part in parts:
            if part.cells.ndim > 1 and len(parts) == 1:
                return self._whole(part.index, name)
            if part.cells.ndim > 1:
                cause = f"`{raw.title(part.index)}` is not one column; give one array, or columns"
                raise refusal(raw.origin, cause, name)

        slot_shape = (len(parts),) if len(parts) > 1 else ()
        filled = self.columns.filled_by(name, slot_shape)
        if not filled:
            raise wrong_shape(raw, parts[0].index, name, slot_shape, self.columns, self.caller)
        return list(zip(filled, parts, strict=True))

    def _whole(self, index: int, name: str) -> Candidates:
        return select_array(self.raw, index, name, self.columns, Priority.REQUESTED, self.caller)

    def _single(self, index: int, name: str) -> Selection:
        return Selection(index, nonempty_cells(self.raw, index, name))

    def _by_prefix(self, prefix: str, name: str) -> list[Selection]:
        """For a node, `agent` stands for `agent_x`, `agent_y` and any `agent_altitude`."""
        if name not in self.columns.nodes:
            return []
        x, y, height = (self._find_heading(f"{prefix}_{axis}") for axis in AXES)
        if x is None or y is None:
            return []
        return [self._single(index, name) for index in (x, y, height) if index is not None]

    def _find_heading(self, text: str) -> int | None:
        """The index of the heading that equals the text, or else of one that is close to it."""
        if not text or (self.numbers_count and _as_number(text) is not None):
            return None
        found = [index for index, heading in enumerate(self.raw.headings) if heading == text]
        word = normalise(text)
        if word and not _NOT_ONE_HEADING.fullmatch(text):
            headings = list(enumerate(self.raw.top_headings))
            if not found:
                found = [index for index, heading in headings if normalise(heading) == word]
            if not found:  # `q` also finds the field `plan.q` of a structure.
                found = [index for index, heading in headings if heading.endswith(f".{text}")]
        if len(found) > 1:
            cause = f"`{shown(text)}` heads columns {found[0] + 1} and {found[1] + 1}"
            raise refusal(self.raw.origin, f"{cause}; give the number of the one to read")
        return found[0] if found else None

    def _find_column(self, word: str, name: str) -> Selection:
        """One entry of a list: a heading, a column's number, or `matrix:number`."""
        raw = self.raw
        if (index := self._find_heading(word)) is not None:
            return self._single(index, name)

        if (number := _as_number(word)) is not None:
            if self.only_matrix is not None:
                return self._matrix_column(self.only_matrix, number, word, name)
            count = len(raw.top_headings)
            if 1 <= number <= count:
                return self._single(number - 1, name)
            lines = "rows" if raw.transposed else "columns"
            raise self._not_found(word, name, f"the {lines} are 1 to {count:,}")

        matrix, _, last = word.rpartition(":")
        index, number = self._find_heading(matrix), _as_number(last)
        if index is not None and number is not None:
            return self._matrix_column(index, number, word, name)

        headings = [heading[:100] for heading in raw.headings[:MAX_COLUMNS]]
        close = get_close_matches(word[:100], headings, n=1)
        hint = f"did you mean `{shown(close[0])}`?" if close else raw.describe()
        raise self._not_found(word, name, hint + raw.encoding_remark)

    def _matrix_column(self, index: int, number: int, word: str, name: str) -> Selection:
        raw = self.raw
        matrix = np.atleast_2d(nonempty_cells(raw, index, name))  # (columns, rows)
        if matrix.ndim > 2:
            raise refusal(raw.origin, f"{raw.describe()}; {ONE_EPISODE}", name)
        if len(matrix) > MAX_COLUMNS:
            cause = f"has {len(matrix):,} columns, and the limit is {MAX_COLUMNS:,}"
            raise refusal(raw.origin, cause, raw.title(index))
        if not 1 <= number <= len(matrix):
            hint = f"`{raw.title(index)}` has columns 1 to {len(matrix):,}"
            raise self._not_found(word, name, hint)
        return Selection(index, matrix[number - 1], part=number - 1)

    def _not_found(self, word: str, name: str, hint: str) -> ScenarioError:
        request = self.caller.column(name, self.requests[name])
        return refusal(f"{self.raw.origin}: {request}", f"there is no `{shown(word)}`; {hint}")
