"""Which of a table's cells are which of our columns: by their headings, or as the user says."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.text import plain, shown
from covert_cli.scoring.cells import is_empty
from covert_cli.scoring.columns import AXES, CLOCKS, POWER, Columns, array_name, letters
from covert_cli.scoring.sheet import MAX_COLUMNS, Cells, Sheet, refusal

Renames = Mapping[str, Any] | Iterable[tuple[str, Any]]  # ours -> a heading, a number, or several

# Where two headings name one column, the lower rank is read and the other is passed over.
_ASKED, _EXACT, _LOOSE, _WHOLE = range(4)

_ONE_EPISODE = "if these are several episodes, save one by itself"


@dataclass(frozen=True)
class Pick:
    """The cells that are read as one of our columns. `part` counts within an array."""

    at: int
    part: int
    cells: Cells
    rank: int = _ASKED

    @property
    def asked(self) -> bool:
        return self.rank == _ASKED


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


def match(sheet: Sheet, columns: Columns, renames: Mapping[str, str]) -> dict[str, Pick]:
    """The cells of each of our columns that the table has."""
    finder = _Finder(sheet, renames)
    offers = [pair for name in renames for pair in finder.asked(name, columns)]
    taken = {pick.at for _, pick in offers}
    settled = {name for name, _ in offers}
    for at, heading in enumerate(sheet.headings):
        name = array_name(heading) or array_name(heading.rpartition(".")[2] * bool(sheet.shapes))
        if name and at not in taken and name not in {*settled, *renames} and columns.has(name):
            offers += _by_heading(sheet, at, name, columns)
    picks: dict[str, Pick] = {}
    mistakes = []
    for name, pick in sorted(offers, key=lambda offer: offer[1].rank):
        first = picks.setdefault(name, pick) if name in columns.readable else pick
        if first is not pick and first.rank == pick.rank:
            places = f"{'rows' if sheet.turned else 'columns'} {first.at + 1} and {pick.at + 1}"
            if sheet.shapes or pick.asked:
                places = f"`{sheet.title(first.at)}` and `{sheet.title(pick.at)}`"
            cure = "keep one" + ", or say which with --column" * (not pick.asked)
            mistakes.append(Mistake(name, f"is given twice, as {places}; {cure}", sheet.source))
    if not renames and columns.needed and {*columns.needed} <= {one.key for one in mistakes}:
        cause = f"has each of {shown(', '.join(columns.needed), 200)} more than once"
        raise refusal(sheet.source, f"{cause}; {_ONE_EPISODE}")
    if mistakes:
        raise ScenarioError(mistakes)
    return picks


def _by_heading(sheet: Sheet, at: int, name: str, columns: Columns) -> list[tuple[str, Pick]]:
    single = name in columns.readable
    cells = sheet.cells(at) if single and name not in CLOCKS else sheet.peek(at)
    if name in CLOCKS and (cells.ndim > 1 or not cells.size):
        return []
    if name.startswith("jammer") and name.endswith(POWER) and is_empty(cells):
        return []  # as a log leaves it where the power is not planned
    if not single and cells.ndim < 2 and cells.dtype.kind != "c":
        lone = columns.spread(name, ()) and cells.dtype.kind != "U" and cells.size
        if not lone:  # such as a column `source` that tells where the data came from
            return []
    rank = _EXACT if letters(sheet.headings[at]) == letters(name) else _LOOSE
    picks = _parts(at, cells, name, rank if single and cells.ndim < 2 else _WHOLE)
    return _spread(sheet, name, picks, _shape(cells, name), columns)


def _shape(cells: Cells, name: str) -> tuple[int, ...]:
    """That of the values in one slot."""
    return (2,) if _is_complex_path(cells, name) else cells.shape[:-1]


def _is_complex_path(cells: Cells, name: str) -> bool:
    """x + iy, as MATLAB's users often keep a path."""
    path = re.fullmatch(r"source|jammer\d?", name) is not None
    return path and cells.dtype.kind == "c" and cells.ndim == 1


def _parts(at: int, cells: Cells, name: str, rank: int) -> Iterator[Pick]:
    if _is_complex_path(cells, name):
        yield from (Pick(at, 0, part, rank) for part in (cells.real, cells.imag))
        return
    for part, index in enumerate(np.ndindex(cells.shape[:-1])):
        yield Pick(at, part, cells[(*index, ...)], rank)


def _spread(
    sheet: Sheet, name: str, picks: Iterable[Pick], shape: Sequence[int], columns: Columns
) -> list[tuple[str, Pick]]:
    if names := columns.spread(name, shape):
        return list(zip(names, picks, strict=True))
    at = next(iter(picks)).at if all(shape) else 0
    title, saved = sheet.title(at), sheet.shapes[at] if sheet.shapes else ()
    count = int(np.prod(shape))
    found = f"`{title}` is {_size(saved)}" if len(saved) > 1 else ""
    found = found or f"{count} column{'s are' if count > 1 else ' is'} given"
    if len(shape) > 1 and name != "jammers":
        cure = _ONE_EPISODE
    elif name in columns.nodes:
        parts = f"{title}:1,{title}:2" if sheet.shapes and shape else "X,Y"
        cure = f"it takes x, y and perhaps a height, as in --column {name}={parts}"
    else:
        widths = (n for n in range(1, len(columns.shares) + 9) if columns.spread(name, (n,)))
        takes = "(jammers, slots, 3)" if name == "jammers" else f"{next(widths, 1)} for each slot"
        first = f"; `{title}:1` is its first column; {_ONE_EPISODE}"
        cure = f"it takes {takes}" + first * bool(shape and saved)
    raise refusal(sheet.source, f"{found}; {cure}", name)


def _size(shape: Sequence[int]) -> str:
    return " × ".join(f"{size:,}" for size in shape)


def _number(word: str) -> int | None:
    return int(word) if re.fullmatch("[0-9]{1,9}", word := plain(word)) else None


class _Finder:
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
            return _spread(
                sheet, name, _parts(at, cells, name, _ASKED), _shape(cells, name), columns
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
            parts = _parts(wide.at, wide.cells, name, _ASKED)
            return _spread(sheet, name, parts, wide.cells.shape[:-1], columns)
        return _spread(sheet, name, picks, (len(picks),) * (len(picks) > 1), columns)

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


def contents(sheet: Sheet) -> str:
    """What the table has, in its own words."""
    count = len(sheet.headings)
    if not sheet.shapes and not any(sheet.headings):
        return f"the table has no header, and {count:,} {'row' if sheet.turned else 'column'}s"
    listed = [sheet.title(at) for at in range(min(count, 30)) if sheet.headings[at] or sheet.shapes]
    for at, shape in enumerate(sheet.shapes[:30]):
        listed[at] = listed[at] if sheet.headings[at] else "one array"
        listed[at] += f" ({_size(shape)})" * (len(shape) > 1 and max(shape) > 1)
    more = f", … ({count:,} in all)" * (count > 30)
    stacked = any(sum(size > 1 for size in shape) > 2 for shape in sheet.shapes)
    return f"the table has {', '.join(listed)}{more}" + f"; {_ONE_EPISODE}" * stacked
