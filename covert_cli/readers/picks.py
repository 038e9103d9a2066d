"""The cells that are read as one of our columns, and how an array is spread over several."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from covert_cli.readers.columns import Columns
from covert_cli.readers.sheet import Cells, Sheet, refusal

# Where two headings name one column, the lower rank is read and the other is passed over.
ASKED, EXACT, LOOSE, WHOLE = range(4)

ONE_EPISODE = "if these are several episodes, save one by itself"


@dataclass(frozen=True)
class Pick:
    """The cells that are read as one of our columns. `part` counts within an array."""

    at: int
    part: int
    cells: Cells
    rank: int = ASKED

    @property
    def asked(self) -> bool:
        return self.rank == ASKED


def slot_shape(cells: Cells, name: str) -> tuple[int, ...]:
    """That of the values in one slot."""
    return (2,) if _is_complex_path(cells, name) else cells.shape[:-1]


def _is_complex_path(cells: Cells, name: str) -> bool:
    """x + iy, as MATLAB's users often keep a path."""
    path = re.fullmatch(r"source|jammer\d?", name) is not None
    return path and cells.dtype.kind == "c" and cells.ndim == 1


def parts_of(at: int, cells: Cells, name: str, rank: int) -> Iterator[Pick]:
    if _is_complex_path(cells, name):
        yield from (Pick(at, 0, part, rank) for part in (cells.real, cells.imag))
        return
    for part, index in enumerate(np.ndindex(cells.shape[:-1])):
        yield Pick(at, part, cells[(*index, ...)], rank)


def spread(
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
        cure = ONE_EPISODE
    elif name in columns.nodes:
        parts = f"{title}:1,{title}:2" if sheet.shapes and shape else "X,Y"
        cure = f"it takes x, y and perhaps a height, as in --column {name}={parts}"
    else:
        widths = (n for n in range(1, len(columns.shares) + 9) if columns.spread(name, (n,)))
        takes = "(jammers, slots, 3)" if name == "jammers" else f"{next(widths, 1)} for each slot"
        first = f"; `{title}:1` is its first column; {ONE_EPISODE}"
        cure = f"it takes {takes}" + first * bool(shape and saved)
    raise refusal(sheet.source, f"{found}; {cure}", name)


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
    return f"the table has {', '.join(listed)}{more}" + f"; {ONE_EPISODE}" * stacked


def _size(shape: Sequence[int]) -> str:
    return " × ".join(f"{size:,}" for size in shape)
