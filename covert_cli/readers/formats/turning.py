"""A table that has a row for each quantity, and a column for each slot."""

from dataclasses import replace

from covert_cli.errors import Mistake
from covert_cli.readers.cells import is_blank, is_number
from covert_cli.readers.sheet import MAX_COLUMNS, Cells, Expected, Sheet, column_of, too_wide


def upright(sheet: Sheet, expected: Expected) -> Sheet:
    """The sheet with a row for each slot. Names in its first column, or its size, show the way."""
    width, slots = len(sheet.headings), expected.slots
    if width > expected.most_columns:
        raise too_wide(sheet.source, width, expected)
    if width > 1 and not sheet.unread and expected.known(sheet.headings[1:]) == 0:
        first = sheet.peek(0).tolist()
        words = [cell for cell in first if isinstance(cell, str) and not is_number(cell)]
        named = bool(first) and (
            len(words) == len(first) or (words[:1] == [""] and is_blank(first[0]))
        )
        bare = all(not heading or is_number(heading) for heading in sheet.headings)
        fits = (named or bare) and width - named in (slots, slots + 1)
        if expected.known(set(words)) > 1 or (fits and len(first) not in (slots, slots + 1)):
            return _turned(sheet, list(map(str, first)) if named or words else None)
        if fits and width - named == len(first):
            sheet = replace(
                sheet, warning_texts=(*sheet.warning_texts, either_way(sheet.source, slots))
            )
    if width > MAX_COLUMNS:
        raise too_wide(sheet.source, width, expected)
    return sheet


def either_way(source: str, slots: int, name: str = "") -> Mistake:
    cause = f"is {slots} × {slots}, and is read with a row for each slot; transpose it if need be"
    return Mistake(name, cause, source)


def _turned(sheet: Sheet, names: list[str] | None) -> Sheet:
    columns = [sheet.cells(at) for at in range(names is not None, len(sheet.headings))]

    def row(at: int) -> Cells:
        return column_of([column[at] for column in columns])

    headings = names or [""] * len(columns[0])
    return replace(sheet, headings=headings, cells=row, lines=(), turned=True)
