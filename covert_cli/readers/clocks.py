"""Columns that count slots or time. They are optional, but must agree with the scenario."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, refusal
from covert_cli.readers import units
from covert_cli.readers.names import CLOCKS, normalise
from covert_cli.readers.numbers import numbers_or_empty
from covert_cli.readers.raw import MAX_LINES, Cells, RawTable
from covert_cli.readers.selection import Selection
from covert_cli.scenario.schema import Flight

# Normalised headings that often count time or slots.
_TIME = r"(t|time|timestamp)(s|sec|ms)?"
_SLOT = r"(time)?(slot|step)s?(index|idx|id|n|no)?"
CLOCK_HEADING = re.compile(rf"{_TIME}|{_SLOT}|[nki]")

_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d):(\d\d(?:\.\d+)?)", re.ASCII)
_STEP_TOLERANCE = 0.025  # Relative. Times such as 0.33, 0.67 and 1.00 still count as even.


def clock_columns(raw: RawTable, selected: Mapping[str, Selection]) -> dict[int, Cells]:
    """The cells of every column that seems to count slots or time, by its heading's index."""
    found = {}
    used = {selection.index for selection in selected.values()}  # A variable may be called `t`.
    for index, heading in enumerate(raw.top_headings):
        if index not in used and CLOCK_HEADING.fullmatch(normalise(heading)):
            found[index] = raw.cells_or_empty(index)
    for name in CLOCKS:
        if name in selected:
            found[selected[name].index] = selected[name].cells
    return found


def ticks_in(raw: RawTable, cells: Cells) -> Floats:
    """A clock's values, with durations and dates in seconds. It is empty for any other labels."""
    seconds = _times_as_seconds(cells)
    return seconds if len(seconds) else numbers_or_empty(raw, cells)


def seconds_in(raw: RawTable, time_s: Selection) -> Floats:
    """The column `time_s` in seconds, whichever unit its heading or its first row names."""
    if len(seconds := _times_as_seconds(time_s.cells)):
        return seconds
    ticks = numbers_or_empty(raw, time_s.cells)
    has_unit_row = len(ticks) > 0 and len(ticks) < len(time_s.cells)
    unit_cell = time_s.cells[0] if has_unit_row else ""
    with suppress(ValueError):  # An unknown unit is taken for seconds, and then gets a warning.
        if unit := units.unit_to_convert("time_s", raw.headings[time_s.index], unit_cell):
            return units.convert(ticks, unit, "time_s")
    return ticks


def check_clocks(
    raw: RawTable, selected: Mapping[str, Selection], flight: Flight
) -> Iterator[Mistake]:
    """Refuse rows that are out of order, and warn of times that are not the scenario's slots."""
    for name in CLOCKS:
        if name in selected:
            _check_order(raw, name, selected[name].cells)

    if "time_s" in selected:
        steps_s = np.diff(seconds_in(raw, selected["time_s"]))
        if _are_uneven(steps_s):
            yield _uneven_warning(raw, "time_s", steps_s, " s", flight)
        elif len(steps_s) and not _are_slots(steps_s, flight.slot_s):
            cause = (
                f"its steps are {steps_s.mean():.4g} s, but each row is read as a "
                f"{flight.slot_s:g} s slot; check flight.slot_s, or resample the table"
            )
            yield Mistake("time_s", cause, raw.origin)
        return

    # Another heading gives no unit, but uneven steps are uneven in any unit.
    for index, cells in clock_columns(raw, selected).items():
        if re.fullmatch(f"{_TIME}|{_SLOT}", normalise(raw.headings[index])):
            steps = np.diff(ticks_in(raw, cells))
            if len(steps) == flight.slots - 1 and (steps >= 0).all() and _are_uneven(steps):
                yield _uneven_warning(raw, raw.title(index), steps, "", flight)
                return


def _check_order(raw: RawTable, name: str, cells: Cells) -> None:
    ticks = numbers_or_empty(raw, cells)
    steps = np.diff(ticks)
    backward = steps <= 0 if name == "slot" else steps < 0  # Rounded times may repeat.
    if not backward.any():
        return
    row = int(backward.argmax()) + 1
    cause = f"{ticks[row]:g} comes after {ticks[row - 1]:g}; give each slot once, in order"
    if ticks[row] == ticks[0] < ticks[row - 1]:
        cause += ", and not several episodes"
    unit_rows = len(cells) - len(ticks)
    raise refusal(raw.locate(row + unit_rows), cause, name)


def _are_uneven(steps: Floats) -> bool:
    if len(steps) < 2:
        return False
    return bool(np.abs(steps - steps.mean()).max() > _STEP_TOLERANCE * abs(steps.mean()))


def _are_slots(steps_s: Floats, slot_s: float) -> bool:
    """Whether even steps are slots. `linspace(0, T, slots)` is a slot too long, and passes."""
    excess_s = steps_s.sum() - len(steps_s) * slot_s
    return bool(steps_s.mean() >= (1 - _STEP_TOLERANCE) * slot_s and excess_s <= 1.5 * slot_s)


def _uneven_warning(raw: RawTable, title: str, steps: Floats, unit: str, flight: Flight) -> Mistake:
    cause = (
        f"its steps are uneven, from {steps.min():.4g} to {steps.max():.4g}{unit}, but each row "
        f"is read as a {flight.slot_s:g} s slot, so the speeds that are judged are not the "
        f"table's own; resample it to one row every {flight.slot_s:g} s"
    )
    return Mistake(title, cause, raw.origin)


def _times_as_seconds(cells: Cells) -> Floats:
    """The seconds since the first row, if every cell is a duration or a date. Otherwise empty."""
    if cells.ndim != 1 or cells.size == 0 or cells.dtype.kind not in "mMOU":
        return np.empty(0)
    try:
        seconds = np.array([_as_seconds(cell) for cell in cells[:MAX_LINES]])
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)
    return seconds - seconds[0] if np.isfinite(seconds).all() else np.empty(0)


def _as_seconds(cell: object) -> float:
    """A duration's length, or a date's time since 1970. Raises `ValueError` for anything else."""
    if isinstance(cell, np.datetime64):
        cell = cell - np.datetime64(0, "s")
    if isinstance(cell, np.timedelta64):
        return float(cell / np.timedelta64(1, "s"))
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, str | time):
        text = str(cell).strip()
        if found := _DURATION.fullmatch(text):
            days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
            return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        if ":" in text:  # Without a time of day, a number such as 20240101 would pass as a date.
            cell = datetime.fromisoformat(text)
    if isinstance(cell, datetime):
        return (cell if cell.tzinfo else cell.replace(tzinfo=UTC)).timestamp()
    raise ValueError("not a time")
