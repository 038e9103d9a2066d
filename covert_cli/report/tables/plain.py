"""Tables as text, Markdown, CSV and JSON."""

import csv
import html
import io
import json
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich.cells import cell_len

from covert_cli.plan import Record
from covert_cli.report.comparison.naming import split_at_formulas
from covert_cli.report.tables.cells import Cell, FormattedTable, Number
from covert_cli.report.tables.records import Comparison
from covert_cli.scenario.text import printable, spreadsheet_text

_CAPTION_WIDTH = 80
# What Markdown would interpret. An underscore between two letters is harmless, so keys keep theirs.
_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|~$#!^]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)")


def as_text(table: FormattedTable) -> str:
    headings, *rows = _aligned(table, printable)
    underline = ["─" * cell_len(heading) for heading in headings]
    lines = ["  ".join(cells).rstrip() for cells in (headings, underline, *rows)]
    caption = textwrap.wrap(printable(table.caption), _CAPTION_WIDTH, break_on_hyphens=False)
    return "\n".join([printable(table.title), *lines, *caption]) + "\n"


def as_markdown(table: FormattedTable, formulas: Sequence[str] = ()) -> str:
    """All text is escaped, except the `formulas`."""

    def escaped(text: str) -> str:
        pieces = split_at_formulas(printable(text), formulas)
        pieces[::2] = [_escaped_markdown(piece) for piece in pieces[::2]]
        pieces[1::2] = [formula.replace("|", r"\vert ") for formula in pieces[1::2]]
        return "".join(pieces)

    headings, *rows = _aligned(table, escaped)
    underline = []
    for index, heading in enumerate(headings):
        dashes = "-" * max(cell_len(heading) - 1, 2)
        underline.append(f":{dashes}" if index < table.text_columns else f"{dashes}:")
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, underline, *rows)]
    return "\n".join([f"**{escaped(table.title)}**", "", *lines, "", escaped(table.caption), ""])


def _escaped_markdown(text: str) -> str:
    return html.escape(_MARKDOWN_SYNTAX.sub(r"\\\g<0>", text), quote=False)


def _aligned(table: FormattedTable, escape: Callable[[str], str]) -> list[tuple[str, ...]]:
    """The headings and each row, padded so that text is flush left and numbers are flush right.

    Rich's own tables take about 0.6 ms a row, which is too slow for a sweep of 10,000 runs.
    """
    rows: list[Sequence[Cell]] = [row for group in table.groups for row in group]
    columns = []
    for index, cells in enumerate(zip(table.headings, *rows, strict=True)):
        texts = [str(cell) if isinstance(cell, Number) else escape(cell) for cell in cells]
        widths = [cell_len(text) for text in texts]  # a Chinese character is two cells wide
        widest = max(widths)
        padded = []
        for text, width in zip(texts, widths, strict=True):
            padding = " " * (widest - width)
            padded.append(text + padding if index < table.text_columns else padding + text)
        columns.append(padded)
    return list(zip(*columns, strict=True))


def as_json(records: Sequence[Record]) -> str:
    """One record on each line. Indenting the records would take several times as long."""
    encode = json.JSONEncoder(allow_nan=False).encode
    return "[\n" + ",\n".join(f"  {encode(record)}" for record in records) + "\n]\n"


def as_csv(records: Sequence[Record]) -> str:
    """Every digit of every record. The swept keys of all the tables come first."""
    first = list(records[0]) if records else ["scheme"]
    fields = first[first.index("scheme") :]  # every record ends with these
    names = dict.fromkeys(name for record in records for name in record)
    headings = [name for name in names if name not in fields] + fields
    return _csv([headings, *([record.get(name) for name in headings] for record in records)])


def as_wide_csv(tables: Sequence[Comparison]) -> str:
    """A row for each point, with a column for each scheme's mean.

    The intervals follow, and then the counts of violating and repaired plans, where there are any.
    """
    keys = list(dict.fromkeys(key for table in tables for key in table.keys))
    schemes = list(dict.fromkeys(scheme for table in tables for scheme in table.schemes))
    columns = [(scheme, "mean") for scheme in schemes]
    records = [record for table in tables for record in table.records]
    for fields in (("ci_low", "ci_high"), ("violating",), ("repaired",)):
        having = {record["scheme"] for record in records if record[fields[-1]]}
        columns += [(scheme, name) for scheme in schemes if scheme in having for name in fields]
    headings = [scheme if name == "mean" else f"{scheme} {name}" for scheme, name in columns]
    common = ["layouts", "metric", "objective", "name", "path"]
    lines: list[list[Any]] = [[*keys, *headings, "count", *common]]
    for table in tables:
        for rows in table.points:
            swept = dict(zip(table.keys, rows[0].cells, strict=True))
            by_scheme = {row.record["scheme"]: row.record for row in rows}
            line = [swept.get(key) for key in keys]
            line += [by_scheme.get(scheme, {}).get(name) for scheme, name in columns]
            line.append(max(row.record["count"] for row in rows))
            lines.append(line + [rows[0].record[name] for name in common])
    return _csv(lines)


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_field, row) for row in rows)
    return text.getvalue()


def _csv_field(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    return spreadsheet_text(printable(value)) if isinstance(value, str) else value
