"""A table's cells, before any is read as a number."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers.columns import letters, proper_name
from covert_cli.scenario.text import shown

MAX_COLUMNS = 5_000
MAX_TABLE_BYTES = 32_000_000  # twice the largest scenario's table, with every digit written

_SPARE_ROWS = 100  # a stray row is best shown by its cells

Cells = NDArray[Any]  # the last axis runs over the rows; one value for all rows has no axis


@dataclass(frozen=True)
class Expected:
    """What tells a reader where a table begins, and which way it lies."""

    slots: int
    theirs: frozenset[str] = frozenset()  # the `letters` of the headings that the user named

    @property
    def most_rows(self) -> int:
        """Enough to show where a second episode begins. Further rows are only counted."""
        return 2 * self.slots + _SPARE_ROWS

    @property
    def most_columns(self) -> int:
        return max(MAX_COLUMNS, self.slots + _SPARE_ROWS)

    def known(self, headings: Iterable[object]) -> int:
        """How many of these headings name a column that is looked for."""
        texts = (heading for heading in headings if isinstance(heading, str))
        return sum(bool(proper_name(text)) or letters(text) in self.theirs for text in texts)


@dataclass(frozen=True)
class Sheet:
    """`cells` gives the column or the array under one heading, or refuses it with the cause."""

    source: str
    headings: Sequence[str]  # empty where a column has none
    cells: Callable[[int], Cells]
    unread: int = 0  # rows beyond those in `cells`; of arrays, the shapes tell
    lines: Sequence[int] = ()  # in a text file, where each row stands
    delimiter: str = ""
    turned: bool = False  # it was saved with a column for each slot
    shapes: Sequence[tuple[int, ...]] = ()  # of arrays, as they were saved
    warning_texts: tuple[Mistake, ...] = ()
    beside: tuple[str, ...] = ()  # the workbook's other sheets, which are not read
    physics: str | None = None  # the user's class, where this is a plan that was made with one

    def place(self, row: int) -> str:
        if self.turned:
            return f"{self.source}, slot {row + 1}"
        line = f", line {self.lines[row]}" if self.lines else ""
        return f"{self.source}{line}, row {row + 1}"

    def title(self, at: int) -> str:
        """What to call a column in a message."""
        return shown(self.headings[at] or f"{'row' if self.turned else 'column'} {at + 1}")

    def length(self, at: int) -> int:
        """How many rows a column or an array has, with those that are not read."""
        *inner, read = np.atleast_1d(self.cells(at)).shape
        if self.shapes:
            return math.prod(self.shapes[at]) // max(math.prod(inner), 1)
        return int(read) + self.unread

    def peek(self, at: int) -> Cells:
        """The cells, or none where they cannot be read."""
        with suppress(ScenarioError):
            return self.cells(at)
        return np.empty(0)


def column_of(cells: Sequence[Any]) -> Cells:
    """These cells as they are, even if some are lists."""
    return np.fromiter(cells, object, len(cells))


def refusal(where: str, cause: str, column: str = "") -> ScenarioError:
    return ScenarioError([Mistake(column, cause, where)])


def too_wide(source: str, width: int, expected: Expected) -> ScenarioError:
    return refusal(
        source,
        f"has {width:,} columns, and the limit is {MAX_COLUMNS:,}; give a column for each "
        f"quantity, and a row for each of the scenario's {expected.slots:,} slots",
    )


def too_large(source: str, cure: str = "save only the plan") -> ScenarioError:
    limit = f"{MAX_TABLE_BYTES / 1e6:g} MB"
    return refusal(source, f"is too large once unpacked, over the limit of {limit}; {cure}")
