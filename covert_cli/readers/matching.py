"""Which of a table's cells are which of our columns: by their headings, or as the user says."""

from collections.abc import Mapping

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers.cells import is_empty
from covert_cli.readers.columns import CLOCKS, POWER, Columns, array_name, letters
from covert_cli.readers.picks import (
    EXACT,
    LOOSE,
    ONE_EPISODE,
    WHOLE,
    Pick,
    parts_of,
    slot_shape,
    spread,
)
from covert_cli.readers.renames import Finder
from covert_cli.readers.sheet import Sheet, refusal
from covert_cli.scenario.text import shown


def match(sheet: Sheet, columns: Columns, renames: Mapping[str, str]) -> dict[str, Pick]:
    """The cells of each of our columns that the table has."""
    finder = Finder(sheet, renames)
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
        raise refusal(sheet.source, f"{cause}; {ONE_EPISODE}")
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
    rank = EXACT if letters(sheet.headings[at]) == letters(name) else LOOSE
    picks = parts_of(at, cells, name, rank if single and cells.ndim < 2 else WHOLE)
    return spread(sheet, name, picks, slot_shape(cells, name), columns)
