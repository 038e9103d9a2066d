"""A table's cells, before any is read as a number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from covert_cli.errors import Mistake, ScenarioError

SPARE_ROWS = 100  # so many too many are still read, as a stray row is best shown by its cells


@dataclass(frozen=True)
class Sheet:
    """`column` gives the cells under one heading. It is not called if `rows` is far too large."""

    source: str
    headings: Sequence[Any]
    rows: int
    column: Callable[[int], Sequence[Any]]
    lines: Sequence[int] = ()  # in a text file, where each row stands
    delimiter: str = ""

    def place(self, row: int) -> str:
        line = f", line {self.lines[row]}" if self.lines else ""
        return f"{self.source}{line}, row {row + 1}"


def refusal(where: str, cause: str, column: str = "") -> ScenarioError:
    return ScenarioError([Mistake(column, cause, where)])
