"""A user's table as arrays that fit the scenario."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.model.flight import along
from covert_cli.scenario.schema import Scenario
from covert_cli.scoring import columns
from covert_cli.scoring.cells import read_numbers
from covert_cli.scoring.sheet import SPARE_ROWS, Sheet, refusal
from covert_cli.scoring.sources import open_sheet


@dataclass(frozen=True)
class Table:
    """What the user chose. The power and the shares are None where that is left to us."""

    source: Floats  # (slots, 3)
    jammer: Floats  # (slots, 3)
    power_w: Floats | None  # (slots,)
    share: Floats | None  # (slots, users)
    doubts: tuple[Mistake, ...] = ()

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats | None, Floats | None]:
        return self.source, self.jammer, self.power_w, self.share

    @property
    def digest(self) -> str:
        """A hash of the numbers, whatever file they came in."""
        listed = [None if array is None else array.tolist() for array in self.arrays]
        return hashlib.sha256(repr(listed).encode()).hexdigest()


def read_table(table: Any, scenario: Scenario) -> Table:
    """Read a file or a DataFrame. Raises `ScenarioError`, with the row and the cause."""
    slots = scenario.flight.slots
    sheet = open_sheet(table, slots + SPARE_ROWS)
    found = columns.find(sheet.headings, scenario, sheet.source)
    if sheet.rows > slots + SPARE_ROWS:
        raise _wrong_count(sheet, scenario)
    clocks = {name: found.pop(name) for name in columns.CLOCKS if name in found}
    numbers = {name: np.array(values) for name, values in read_numbers(sheet, found).items()}
    if sheet.rows != slots:
        raise _wrong_count(sheet, scenario)
    doubts = [*columns.passed_over(sheet.headings, list(found), sheet.source)]
    for name, at in clocks.items():
        doubts += _check_clock(sheet, name, at, scenario)
    shares = [numbers[name] for name in columns.share_columns(scenario) if name in numbers]
    return Table(
        _path(numbers, "source", scenario),
        _path(numbers, "jammer", scenario),
        numbers.get(columns.POWER),
        np.column_stack(shares) if shares else None,
        tuple(doubts),
    )


def _path(numbers: dict[str, Floats], name: str, scenario: Scenario) -> Floats:
    uav, slots = getattr(scenario, name), scenario.flight.slots
    if f"{name}_x_m" in numbers:
        ground = np.column_stack([numbers[f"{name}_{axis}_m"] for axis in "xy"])
    else:  # an absent jammer
        ground = along(np.array([uav.start, uav.end]), slots)
    heights = numbers.get(f"{name}_altitude_m", np.full(slots, uav.altitude_m))
    return np.column_stack([ground, heights])


def _wrong_count(sheet: Sheet, scenario: Scenario) -> ScenarioError:
    flight = scenario.flight
    cure = "give one row for each slot, or the scenario that the plan was made for"
    if sheet.rows == flight.slots + 1:
        longer = sheet.rows * flight.slot_s
        cure = (
            f"the first slot is the start and the last is the end: drop a row, or set T={longer:g}"
        )
    return refusal(
        sheet.source,
        f"has {sheet.rows:,} rows, and the scenario has {flight.slots:,} slots "
        f"({flight.duration_s:g} s in slots of {flight.slot_s:g} s); {cure}",
    )


def _check_clock(sheet: Sheet, name: str, at: int, scenario: Scenario) -> Iterator[Mistake]:
    """Refuse rows that are out of order, and doubt times that are not the scenario's."""
    try:
        ticks = np.array(read_numbers(sheet, {name: at})[name])
    except ScenarioError:
        return  # labels of another kind, which say nothing about the order
    steps = np.diff(ticks)
    if (back := steps <= 0 if name == "slot" else steps < 0).any():
        row = int(back.argmax()) + 1
        cause = f"{ticks[row]:g} comes after {ticks[row - 1]:g}; give each slot once, in order"
        raise refusal(sheet.place(row), cause, name)
    slot_s = scenario.flight.slot_s
    if name == "time_s" and abs(steps.sum() - len(steps) * slot_s) > 1.5 * slot_s:
        cause = f"its steps are {steps.mean():.4g} s, but each row is read as a {slot_s:g} s slot"
        yield Mistake(name, f"{cause}; check flight.slot_s", sheet.source)
