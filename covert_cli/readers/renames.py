"""`--column OURS=THEIRS`: the user's word on which cells are which of our columns."""

import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from covert_cli.readers.columns import AXES, Columns, array_name, letters
from covert_cli.readers.picks import (
    ASKED,
    Pick,
    contents,
    parts_of,
    slot_shape,
    spread,
)
from covert_cli.readers.sheet import MAX_COLUMNS, Sheet, refusal
from covert_cli.scenario.text import plain, shown

Renames = Mapping[str, Any] | Iterable[tuple[str, Any]]  # ours -> a heading, a number, or several


def read_renames(renames: Renames | None, columns: Columns) -> dict[str, str]:
    """The user's word on which column is which, under our proper names."""
    read: dict[str, str] = {}
    for ours, theirs in renames.items() if isinstance(renames, Mapping) else renames or ():
        several = isinstance(theirs, list | tuple | range)
        text = ",".join(map(str, theirs)) if several else str(theirs).strip()
        name = array_name(ours) or array_name(f"{ours}_w") or array_name(_as_altitude(ours))
        if name is None or not columns.has(name):
            raise refusal(_flag(ours, text), _not_ours(str(ours), text, columns))
        if read.setdefault(name, text) != text:
            raise refusal(_flag(ours, text), f"{name} is already `{shown(read[name])}`; keep one")
    return read


def _as_altitude(name: str) -> str:
    return re.sub("(z|height)m?$", "altitude", letters(name))


def _flag(ours: object, theirs: str) -> str:
    return f"--column {shown(ours)}={shown(theirs) if theirs else ''}"


def _not_ours(ours: str, theirs: str, columns: Columns) -> str:
    if (name := array_name(theirs)) and columns.has(name) and not array_name(ours):
        return f"our name comes first: {_flag(theirs, ours)}"
    close = get_close_matches(ours[:100], [*sorted(columns.readable), *columns.nodes], n=1)
    listed = shown(", ".join([*columns.needed, *columns.powers]), 200)
    cure = f"did you mean {close[0]}?" if close and not array_name(ours) else f"it has {listed}, …"
    return f"this scenario has no column {shown(ours)}; {cure}"


def headings_in(renames: Mapping[str, str]) -> frozenset[str]:
    """The `letters` of every heading that these may name. A number has none."""
    words = (word for text in renames.values() for word in (text, *text.split(",")))
    return frozenset("#" if _number(word) is not None else letters(word) or "#" for word in words)


def _number(word: str) -> int | None:
    return int(word) if re.fullmatch("[0-9]{1,9}", word := plain(word)) else None


class Finder:
    """Finds what the user named: a heading, a column's number, `array:number`, or several."""

    def __init__(self, sheet: Sheet, renames: Mapping[str, str]) -> None:
        self.sheet, self.renames = sheet, renames
        words = [word.strip() for text in renames.values() for word in text.split(",")]
        # Numbers are headings only if every one is, as where pandas wrote 0, 1, 2, …
        self.counting = any(_number(w) is not None and w not in sheet.headings for w in words)
        matrices = [at for at, shape in enumerate(sheet.shapes) if sum(n > 1 for n in shape) > 1]
        longer = sum(any(n > 1 for n in shape) for shape in sheet.shapes)
        self.matrix = matrices[0] if len(matrices) == longer == 1 else None

    def asked(self, name: str, columns: Columns) -> list[tuple[str, Pick]]:
        sheet, text = self.sheet, self.renames[name]
        if (at := self._headed(text)) is not None:
            cells = sheet.cells(at)
            return spread(
                sheet, name, parts_of(at, cells, name, ASKED), slot_shape(cells, name), columns
            )
        stems = [self._headed(f"{text}_{axis}") for axis in AXES]  # `agent` for agent_x, agent_y
        if name in columns.nodes and None not in stems[:2]:
            picks = [Pick(at, 0, sheet.cells(at)) for at in stems if at is not None]
        else:
            picks = [self._column(word.strip(), name) for word in text.split(",")]
        if wide := next((pick for pick in picks if pick.cells.ndim > 1), None):
            if len(picks) > 1:
                cause = f"`{sheet.title(wide.at)}` is not one column; give one array, or columns"
                raise refusal(sheet.source, cause, name)
            parts = parts_of(wide.at, wide.cells, name, ASKED)
            return spread(sheet, name, parts, wide.cells.shape[:-1], columns)
        return spread(sheet, name, picks, (len(picks),) * (len(picks) > 1), columns)

    def _headed(self, text: str) -> int | None:
        headings = self.sheet.headings
        if not text or (self.counting and _number(text) is not None):
            return None
        tests: list[Callable[[str], bool]] = [lambda heading: heading == text]
        if letters(text) and not re.fullmatch(r".*,.*|.*:\d+|\d+", text):
            tests.append(lambda heading: letters(heading) == letters(text))
            tests.append(lambda heading: heading.endswith(f".{text}"))
        for test in tests:
            if len(found := [at for at, heading in enumerate(headings) if test(heading)]) > 1:
                numbers = " and ".join(str(at + 1) for at in found[:2])
                cause = f"`{shown(text)}` heads columns {numbers}; give --column its number"
                raise refusal(self.sheet.source, cause)
            if found:
                return found[0]
        return None

    def _column(self, word: str, name: str) -> Pick:
        sheet, number = self.sheet, _number(word)
        if (at := self._headed(word)) is not None:
            return Pick(at, 0, sheet.cells(at))
        stem, _, last = word.rpartition(":")
        at, part = (
            (self.matrix, number) if number is not None else (self._headed(stem), _number(last))
        )
        if at is not None and part is not None:
            if (cells := np.atleast_2d(sheet.cells(at))).ndim > 2:
                raise refusal(sheet.source, contents(sheet), name)
            if len(cells) > MAX_COLUMNS:
                cause = f"has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}"
                raise refusal(sheet.source, cause, sheet.title(at))
            if 1 <= part <= len(cells):
                return Pick(at, part - 1, cells[part - 1])
            cause = f"`{sheet.title(at)}` has columns 1 to {len(cells):,}"
        elif number is not None:
            if 1 <= number <= len(sheet.headings):
                return Pick(number - 1, 0, sheet.cells(number - 1))
            cause = f"the {'rows' if sheet.turned else 'columns'} are 1 to {len(sheet.headings):,}"
        else:
            close = get_close_matches(word[:100], [text[:100] for text in sheet.headings], n=1)
            cause = f"did you mean `{shown(close[0])}`?" if close else contents(sheet)
        where = f"{sheet.source}: {_flag(name, self.renames[name])}"
        raise refusal(where, f"there is no `{shown(word)}`; {cause}")
