"""The column `convergence`: a method's objective in each iteration, so of any length."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import refusal
from covert_cli.readers.hints import Caller
from covert_cli.readers.matching import Match
from covert_cli.readers.names import CONVERGENCE
from covert_cli.readers.numbers import is_blank, numbers_or_empty
from covert_cli.readers.raw import Cells, RawTable


def split_convergence(raw: RawTable, found: Match, caller: Caller) -> tuple[Match, Floats | None]:
    """The match without that column, and the curve. Its values need not be finite.

    A curve that cannot be read fails a method. In a file it gets a warning.
    """
    selected = dict(found.selected)
    selection = selected.pop(CONVERGENCE, None)
    if selection is None:
        return found, None

    if not raw.holds_arrays and not raw.unread_rows:
        # A curve that is longer than the flight leaves blank cells below the other columns.
        rows = max((len(_without_blank_end(one.cells)) for one in selected.values()), default=0)
        selected = {name: replace(one, cells=one.cells[:rows]) for name, one in selected.items()}

    cells = np.atleast_1d(selection.cells)
    cells = _without_blank_end(cells) if cells.ndim == 1 else cells
    curve = numbers_or_empty(raw, cells)
    if cells.ndim == 1 and len(curve) < len(cells):  # A penalised objective may be infinite.
        with suppress(TypeError, ValueError, OverflowError):
            curve = np.array([np.nan if is_blank(cell) else float(cell) for cell in cells])
    if len(curve) == len(cells) and np.isfinite(curve).any():
        return replace(found, selected=selected, curve=selection), curve

    cause = "it must be a list of numbers: the objective's value in each iteration"
    if caller is Caller.METHOD and len(cells):
        raise refusal(raw.origin, cause, CONVERGENCE)
    return Match(selected, found.unusable | {selection.index: cause}), None


def _without_blank_end(cells: Cells) -> Cells:
    length = len(cells)
    while length and is_blank(cells[length - 1]):
        length -= 1
    return cells[:length]
