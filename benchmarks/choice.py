"""The command line's choice of cases, and the printing of tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Choice:
    """The benchmark's flags, which every part receives."""

    seeds: Sequence[int] = ()
    only: Sequence[str] = ()
    each: bool = False
    repeats: int | None = None
    jobs: int = 2

    def named(self, cases: dict[str, T]) -> dict[str, T]:
        """The cases whose names contain one of the words in `only`, or all if it is empty."""
        words = [word.lower() for word in self.only] or [""]
        found = {
            name: case for name, case in cases.items() if any(w in name.lower() for w in words)
        }
        if not found:
            raise SystemExit(f"--only matches none of: {'; '.join(cases)}")
        return found


def seeds(text: str) -> list[int]:
    """Parse a list of numbers and ranges, such as 3,100..119."""
    ranges = [[int(end) for end in item.split("..", 1)] for item in text.split(",")]
    if not all(0 <= ends[0] <= ends[-1] for ends in ranges):
        raise ValueError(text)
    return [seed for ends in ranges for seed in range(ends[0], ends[-1] + 1)]


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
