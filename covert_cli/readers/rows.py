"""A table's rows: whether they are the scenario's slots, in order, and what they are if not."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers.advice import CLOCK
from covert_cli.readers.cells import numbers_in
from covert_cli.readers.columns import letters
from covert_cli.readers.picks import Pick
from covert_cli.readers.sheet import Cells, Sheet, refusal
from covert_cli.scenario.schema import Flight

_EPISODE = re.compile(r"(episode|ep|epoch|run|trial|rollout|seed)s?(id|idx|index|n|no|num|number)?")


def count_rows(sheet: Sheet, picks: Mapping[str, Pick], slots: int) -> int:
    """How many rows the columns have. One value stands for all of them."""
    lengths = {pick.at: sheet.length(pick.at) for pick in picks.values() if pick.cells.ndim}
    if len(set(lengths.values())) > 1:
        first = {length: at for at, length in reversed(lengths.items())}
        found = ", and ".join(f"`{sheet.title(at)}` has {n:,}" for n, at in sorted(first.items()))
        cause = f"needs columns of one length, a value for each of the {slots:,} slots; {found}"
        raise refusal(sheet.source, cause)
    if not (lengths or sheet.shapes) and len(sheet.headings) and sheet.peek(0).size:
        return sheet.length(0)
    return next(iter(lengths.values()), slots)


def several_episodes(
    sheet: Sheet, picks: Mapping[str, Pick], rows: int, flight: Flight
) -> Iterator[Mistake]:
    """The mistake, if there are too many rows because one flight follows another."""
    if rows > flight.slots + 1 and (sign := _sign_of_episodes(sheet, picks)):
        cause = f"holds several episodes: {sign}. It {_counts(sheet, rows, flight)}"
        yield Mistake("", f"{cause}; save the one that is to be scored by itself", sheet.source)


def _clocks(sheet: Sheet, picks: Mapping[str, Pick]) -> Iterator[tuple[str, Floats]]:
    """Every column that seems to count slots or time."""
    named = {picks[name].at for name in ("slot", "time_s") if name in picks}
    for at, heading in enumerate(sheet.headings):
        if at in named or CLOCK.fullmatch(letters(heading)):
            yield sheet.title(at), numbers_in(sheet, sheet.peek(at))


def _sign_of_episodes(sheet: Sheet, picks: Mapping[str, Pick]) -> str:
    """What shows that a second flight follows the first; empty if nothing does."""
    for at, heading in enumerate(sheet.headings):
        cells = sheet.peek(at) if _EPISODE.fullmatch(letters(heading)) else np.empty(0)
        if cells.ndim == 1 and 1 < len(set(map(str, cells[1:]))) < len(cells) - 1:
            return f"`{sheet.title(at)}` has several values"
    for title, ticks in _clocks(sheet, picks):
        if len(again := np.flatnonzero((np.diff(ticks) < 0) & (ticks[1:] <= ticks[:1]))):
            return f"`{title}` starts again in row {again[0] + 2}"
    path = [pick for name, pick in picks.items() if name[-4:] in ("_x_m", "_y_m")]
    path = [pick for pick in path if pick.cells.ndim]
    for pick in path[:1]:
        if (heading := sheet.headings[pick.at]) and heading in pick.cells.tolist():
            return "the header comes again"
    places = [numbers_in(sheet, pick.cells) for pick in path]
    if places and len({len(place) for place in places}) == 1 and len(places[0]) > 2:
        points = np.column_stack(places)
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        back = np.linalg.norm(points[1:] - points[0], axis=1) < 0.2 * steps
        if len(jumps := np.flatnonzero(back & (steps > 3 * np.quantile(steps, 0.75)))):
            return f"the path jumps back to its start in row {jumps[0] + 2}"
    return ""


def _counts(sheet: Sheet, rows: int, flight: Flight) -> str:
    what = "values" if sheet.turned or sheet.shapes else "rows"
    return (
        f"has {rows:,} {what}{' of each quantity' * (what == 'values')}, and the scenario has "
        f"{flight.slots:,} slots ({flight.duration_s:g} s in slots of {flight.slot_s:g} s)"
    )


def wrong_count(
    sheet: Sheet, picks: Mapping[str, Pick], rows: int, flight: Flight
) -> ScenarioError:
    slots = flight.slots
    cure = "give one row for each slot, or the scenario that the plan was made for"
    steps = np.diff(numbers_in(sheet, picks["time_s"].cells)) if "time_s" in picks else np.empty(0)
    even = len(steps) and steps[0] > 0 and np.allclose(steps, steps[0])
    slot_s = float(f"{steps.mean():.9g}") if even else flight.slot_s
    repeats = [title for title, ticks in _clocks(sheet, picks) if _repeats(ticks)]
    if repeats and rows > slots:
        cure = (
            f"`{repeats[0]}` repeats: give one row for each slot, with columns for each UAV or user"
        )
    elif rows == slots + 1 or (even and rows > 1):
        keys = {"flight.slot_s": slot_s} if slot_s != flight.slot_s else {}
        if not np.isclose(rows * slot_s, flight.duration_s):
            keys["T"] = rows * slot_s
        flags = " ".join(f"--set {key}={value:.12g}" for key, value in keys.items())
        cure = f"the first slot is the start and the last is the end, so use {flags}"
    elif rows > slots + 1 and not (rows % slots and rows % (slots + 1)):
        cure = f"if these are several episodes, save one by itself; otherwise {cure}"
    return refusal(sheet.source, f"{_counts(sheet, rows, flight)}; {cure}")


def _repeats(ticks: Floats) -> bool:
    return len(ticks) > 3 and 2 * len(set(ticks)) <= len(ticks) + 1


def check_clock(sheet: Sheet, name: str, cells: Cells, flight: Flight) -> Iterator[Mistake]:
    """Refuse rows that are out of order, and doubt times that are not the scenario's."""
    ticks = numbers_in(sheet, cells)  # labels of another kind say nothing about the order
    steps = np.diff(ticks)
    if (back := steps <= 0 if name == "slot" else steps < 0).any():
        row = int(back.argmax()) + 1
        cause = f"{ticks[row]:g} comes after {ticks[row - 1]:g}; give each slot once, in order"
        again = ", and not several episodes" * bool(ticks[row] == ticks[0] < ticks[row - 1])
        raise refusal(sheet.place(row + len(cells) - len(ticks)), cause + again, name)
    slot_s = flight.slot_s
    if name == "time_s" and abs(steps.sum() - len(steps) * slot_s) > 1.5 * slot_s:
        cause = f"its steps are {steps.mean():.4g} s, but each row is read as a {slot_s:g} s slot"
        yield Mistake(name, f"{cause}; check flight.slot_s", sheet.source)
