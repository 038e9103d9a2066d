"""Tables as text, Markdown and CSV."""

import csv
import io
import json
import re
import textwrap
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from rich.cells import cell_len

from covert_cli.plan import Record
from covert_cli.report.tables.cells import Cell, FormattedTable, Number
from covert_cli.scenario.text import printable, spreadsheet_text

_CAPTION_WIDTH = 80
# An underscore between two letters makes no emphasis, so keys keep theirs.
_MARKS = re.compile(r"[\\`*\[\]|~$#!^]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)")


def as_text(sheet: FormattedTable) -> str:
    heading, *lines = _aligned(sheet, _shown)
    rule = ["─" * cell_len(cell) for cell in heading]
    body = ["  ".join(cells).rstrip() for cells in (heading, rule, *lines)]
    caption = textwrap.wrap(printable(sheet.caption), _CAPTION_WIDTH, break_on_hyphens=False)
    return "\n".join([printable(sheet.title), *body, *caption]) + "\n"


def as_markdown(sheet: FormattedTable) -> str:
    heading, *lines = _aligned(sheet, _marked)
    dashes = ["-" * max(cell_len(cell) - 1, 2) for cell in heading]
    rule = [f":{run}" if at < sheet.texts else f"{run}:" for at, run in enumerate(dashes)]
    body = [f"| {' | '.join(cells)} |" for cells in (heading, rule, *lines)]
    return "\n".join([f"**{_marked(sheet.title)}**", "", *body, "", _marked(sheet.caption), ""])


def as_csv(records: Sequence[Record]) -> str:
    """Every digit of every record. The keys of all the sweeps come first."""
    names = list(dict.fromkeys(name for record in records for name in record))
    first = list(records[0]) if records else ["scheme"]
    shared = first[first.index("scheme") :]
    names = [name for name in names if name not in shared] + shared
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_field(record.get(name)) for name in names] for record in records)
    return text.getvalue()


def _field(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    return spreadsheet_text(printable(value)) if isinstance(value, str) else value


def _shown(cell: Cell) -> str:
    return str(cell) if isinstance(cell, Number) else printable(cell)


def _marked(cell: Cell) -> str:
    if isinstance(cell, Number):
        return str(cell)
    return escape(_MARKS.sub(r"\\\g<0>", printable(cell)), quote=False)


def _aligned(sheet: FormattedTable, written: Callable[[Cell], str]) -> list[tuple[str, ...]]:
    """Words to the left and numbers to the right, in columns of one width."""
    columns, rows = [], (row for group in sheet.groups for row in group)
    for at, column in enumerate(zip(sheet.headings, *rows, strict=True)):
        cells = list(map(written, column))
        widths = list(map(cell_len, cells))
        most = max(widths)
        pads = [" " * (most - width) for width in widths]
        sides = (cells, pads) if at < sheet.texts else (pads, cells)
        columns.append(list(map(str.__add__, *sides)))
    return list(zip(*columns, strict=True))
