"""Whether a table has one row for each slot, and what the likely cause is if it has not."""

import re
from collections.abc import Mapping

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, ScenarioError, refusal
from covert_cli.readers.clocks import clock_columns, seconds_in, ticks_in
from covert_cli.readers.hints import Caller
from covert_cli.readers.names import normalise
from covert_cli.readers.numbers import numbers_or_empty
from covert_cli.readers.raw import MAX_LINES, RawTable
from covert_cli.readers.selection import ONE_EPISODE, Selection
from covert_cli.scenario.schema import Flight

_EPISODE_HEADING = re.compile(
    r"(episode|ep|epoch|run|trial|rollout|seed)s?(id|idx|index|n|no|num|number)?"
)


def count_rows(raw: RawTable, selected: Mapping[str, Selection], slots: int) -> int:
    """How many rows have been read of the selected columns. They must all have as many."""
    index_by_length: dict[int, int] = {}
    for selection in selected.values():
        if selection.cells.ndim:
            index_by_length.setdefault(len(selection.cells), selection.index)
    if len(index_by_length) > 1:
        found = ", and ".join(
            f"`{raw.title(index)}` has {length:,}"
            for length, index in sorted(index_by_length.items())
        )
        cause = f"needs columns of one length, a value for each of the {slots:,} slots; {found}"
        raise refusal(raw.origin, cause)
    if index_by_length:
        return next(iter(index_by_length))
    if not raw.holds_arrays and raw.headings and (first := raw.cells_or_empty(0)).size:
        return int(first.shape[-1])
    return slots  # Every value holds for all slots.


def several_episodes(
    raw: RawTable, selected: Mapping[str, Selection], rows: int, flight: Flight
) -> list[Mistake]:
    """One mistake if there are too many rows because one flight follows another, or else none."""
    if rows <= flight.slots + 1:
        return []
    evidence = _evidence_in_counters(raw, selected) or _evidence_in_paths(raw, selected)
    if not evidence:
        return []
    cause = f"holds several episodes: {evidence}. It {_rows_and_slots(raw, rows, flight)}"
    return [Mistake("", f"{cause}; save the one that is to be scored by itself", raw.origin)]


def wrong_count(
    raw: RawTable, selected: Mapping[str, Selection], rows: int, flight: Flight, caller: Caller
) -> ScenarioError:
    """The refusal of a table with `rows` rows, with the remedy that is likeliest to be right."""
    slots = flight.slots
    own_slot_s = _even_step_s(raw, selected)
    repeating = [
        raw.title(index)
        for index, cells in clock_columns(raw, selected).items()
        if _mostly_repeats(ticks_in(raw, cells))
    ]
    remedy = "give one row for each slot, or the scenario that the plan was made for"
    if repeating and rows > slots:
        remedy = (
            f"`{repeating[0]}` repeats: give one row for each slot, with columns for each UAV "
            "or user"
        )
    elif caller is Caller.METHOD:
        remedy = "return scenario.flight.slots rows: the first is the start, and the last the end"
    elif rows == slots + 1 or own_slot_s:
        keys = _keys_that_fit(rows, own_slot_s or flight.slot_s, flight)
        settings = caller.settings(keys)
        remedy = f"the first slot is the start and the last is the end, so use {settings}"
    elif rows > slots and (rows % slots == 0 or rows % (slots + 1) == 0):
        remedy = f"{ONE_EPISODE}; otherwise {remedy}"
    return refusal(raw.origin, f"{_rows_and_slots(raw, rows, flight)}; {remedy}")


def _rows_and_slots(raw: RawTable, rows: int, flight: Flight) -> str:
    what = "values of each quantity" if raw.transposed or raw.holds_arrays else "rows"
    return (
        f"has {rows:,} {what}, and the scenario has {flight.slots:,} slots "
        f"({flight.duration_s:g} s in slots of {flight.slot_s:g} s)"
    )


def _even_step_s(raw: RawTable, selected: Mapping[str, Selection]) -> float | None:
    """The step of the column `time_s`, if there is one and all its steps are equal."""
    if "time_s" not in selected:
        return None
    steps_s = np.diff(seconds_in(raw, selected["time_s"]))
    if len(steps_s) and steps_s[0] > 0 and np.allclose(steps_s, steps_s[0]):
        return float(f"{steps_s.mean():.9g}")
    return None


def _keys_that_fit(rows: int, slot_s: float, flight: Flight) -> dict[str, float]:
    """The keys that give the scenario `rows` slots of `slot_s`."""
    keys = {}
    if slot_s != flight.slot_s:
        keys["flight.slot_s"] = slot_s
    if not np.isclose(rows * slot_s, flight.duration_s):
        keys["T"] = rows * slot_s
    return keys


def _mostly_repeats(ticks: Floats) -> bool:
    """Whether each value comes about twice or more, as in a log with a row for each UAV."""
    return len(ticks) > 3 and 2 * len(set(ticks)) <= len(ticks) + 1


def _evidence_in_counters(raw: RawTable, selected: Mapping[str, Selection]) -> str:
    """What a column of episodes, slots or times shows of a second flight, or ""."""
    for index, heading in enumerate(raw.top_headings):
        if _EPISODE_HEADING.fullmatch(normalise(heading)):
            cells = raw.cells_or_empty(index)
            labels = cells[1:MAX_LINES] if cells.ndim == 1 else ()  # The first may be a unit.
            if 1 < len({str(label) for label in labels}) < len(labels):
                return f"`{raw.title(index)}` has several values"
    for index, cells in clock_columns(raw, selected).items():
        ticks = ticks_in(raw, cells)
        restarts = np.flatnonzero((np.diff(ticks) < 0) & (ticks[1:] <= ticks[:1]))
        if len(restarts):
            return f"`{raw.title(index)}` starts again in row {restarts[0] + 2}"
    return ""


def _evidence_in_paths(raw: RawTable, selected: Mapping[str, Selection]) -> str:
    """What the columns of x and y show of a second flight, or ""."""
    columns = [
        selection
        for name, selection in selected.items()
        if name.endswith(("_x_m", "_y_m")) and selection.cells.ndim
    ]
    if not columns:
        return ""
    heading = raw.headings[columns[0].index]
    if heading and heading in columns[0].cells[:MAX_LINES].tolist():
        return "the header comes again"

    coordinates = [numbers_or_empty(raw, column.cells) for column in columns]
    if len({len(values) for values in coordinates}) > 1 or len(coordinates[0]) <= 2:
        return ""
    points = np.column_stack(coordinates)
    steps_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
    ends_at_start = np.linalg.norm(points[1:] - points[0], axis=1) < 0.2 * steps_m
    is_jump = steps_m > 3 * np.quantile(steps_m, 0.75)
    jumps = np.flatnonzero(ends_at_start & is_jump)
    return f"the path jumps back to its start in row {jumps[0] + 2}" if len(jumps) else ""
