"""A raw table: headings and cells as they were saved, before any cell is read as a number."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.errors import Mistake, ScenarioError, refusal
from covert_cli.readers.names import column_name, normalise
from covert_cli.scenario.text import shown

MAX_COLUMNS = 5_000
MAX_LINES = 100_000
MAX_BYTES = 32_000_000  # twice the largest scenario's table, with every digit written
TOO_LARGE = f"is too large once unpacked, over the limit of {MAX_BYTES / 1e6:g} MB"

_EXTRA_ROWS = 100  # are read beyond the slots, so that a message can show a stray row

# A column or an array. Its last axis runs over the rows. One value for all rows has no axis.
Cells = NDArray[Any]


@dataclass(frozen=True)
class Expected:
    """What a format's reader needs to find the header, and to tell rows from columns."""

    slots: int
    headings: frozenset[str] = frozenset()  # those that the user has named, after `normalise`
    nodes: frozenset[str] = frozenset()  # those whose paths are read, such as "jammer2"

    @property
    def max_rows(self) -> int:
        """Enough rows to show where a second episode begins. Further rows are only counted."""
        return 2 * self.slots + _EXTRA_ROWS

    @property
    def max_columns(self) -> int:
        """A transposed table has a column for each slot, and so may exceed `MAX_COLUMNS`."""
        return max(MAX_COLUMNS, self.slots + _EXTRA_ROWS)

    def count_known(self, headings: Iterable[object]) -> int:
        """How many of these headings name a column of ours, or one that the user has named."""
        texts = [heading for heading in headings if isinstance(heading, str)]
        return sum(1 for text in texts if column_name(text) or normalise(text) in self.headings)


@dataclass(frozen=True)
class RawTable:
    """Columns of one length, or named arrays of any shapes. Each is loaded only if it is used."""

    origin: str  # the file, as messages name it
    headings: Sequence[str]  # A column without a heading has "".
    cells: Callable[[int], Cells]  # loads a heading's cells by index, or raises `ScenarioError`
    unread_rows: int = 0  # the rows beyond `Expected.max_rows`
    warnings: tuple[Mistake, ...] = ()
    transposed: bool = False  # It was saved with a column for each slot.

    # Only text has these.
    lines: Sequence[int] = ()  # each row's line in the file
    delimiter: str = ""
    encoding_remark: str = ""  # for a refusal, if the encoding had to be guessed

    # Only named arrays have these.
    shapes: Sequence[tuple[int, ...]] = ()  # as saved
    nested: int = 0  # The last so many headings are parts of the others, such as `paths{2}`.

    other_sheets: tuple[str, ...] = ()  # of a workbook; they are not read
    is_plan: bool = False  # It is a `Plan` of ours, perhaps of another scenario.
    physics: str | None = None  # the custom physics of a `Plan`

    @property
    def holds_arrays(self) -> bool:
        return bool(self.shapes)

    @property
    def top_headings(self) -> Sequence[str]:
        """The headings without the nested ones, which are read only if the user names them."""
        return self.headings[: len(self.headings) - self.nested]

    def locate(self, row: int) -> str:
        """Where a row, counted from 0, is in the file."""
        if self.transposed:
            return f"{self.origin}, slot {row + 1}"
        line = f", line {self.lines[row]}" if self.lines else ""
        return f"{self.origin}{line}, row {row + 1}"

    def title(self, index: int) -> str:
        """What a message calls a column."""
        if heading := self.headings[index]:
            return shown(heading)
        return f"row {index + 1}" if self.transposed else f"column {index + 1}"

    def cells_or_empty(self, index: int) -> Cells:
        """The cells under a heading, or an empty array if they cannot be loaded."""
        try:
            return self.cells(index)
        except ScenarioError:
            return np.empty(0)

    def describe(self) -> str:
        """What the table holds, in its own words, for a message."""
        headings, max_listed = self.top_headings, 30
        if not self.holds_arrays and not any(headings):
            lines = "rows" if self.transposed else "columns"
            return f"the table has no header, and {len(headings):,} {lines}"
        indices = range(min(len(headings), max_listed))
        listed = [self.title_with_size(i) for i in indices if headings[i] or self.holds_arrays]
        if len(headings) > max_listed:
            listed.append(f"… ({len(headings):,} in all)")
        return f"the table has {', '.join(listed)}"

    def title_with_size(self, index: int) -> str:
        """Such as `q (50 × 2)` for a matrix, and the title alone for anything else."""
        if not self.holds_arrays:
            return self.title(index)
        title = self.title(index) if self.headings[index] else "one array"
        shape = self.shapes[index]
        return f"{title} ({size_text(shape)})" if len(shape) > 1 and max(shape) > 1 else title


def column_of(cells: Sequence[Any]) -> Cells:
    """These cells as one column, even if some of them are lists."""
    return np.fromiter(cells, object, len(cells))


def long_axes(shape: Sequence[int]) -> list[int]:
    """The sizes of the axes that are longer than 1."""
    return [size for size in shape if size > 1]


def size_text(shape: Sequence[int]) -> str:
    return " × ".join(f"{size:,}" for size in shape)


def too_wide(origin: str, width: int, expected: Expected) -> ScenarioError:
    return refusal(
        origin,
        f"has {width:,} columns, and the limit is {MAX_COLUMNS:,}; give a column for each "
        f"quantity, and a row for each of the scenario's {expected.slots:,} slots",
    )


@contextmanager
def refusing_damage(origin: str, kind: str, remedy: str = "or as CSV") -> Iterator[None]:
    """Refuse the file if reading it fails. `kind` is such as "a readable workbook"."""
    try:
        yield
    except ScenarioError:
        raise
    except Exception as error:  # Each library raises many kinds of error for a damaged file.
        cause = shown(" ".join(str(error).split()) or type(error).__name__, 100)
        raise refusal(origin, f"is not {kind} ({cause}); save it again, {remedy}") from None
