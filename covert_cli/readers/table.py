"""A user's table as arrays that fit the scenario, with an account of how it was read."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers import advice, rows, units
from covert_cli.readers.cells import read_numbers
from covert_cli.readers.columns import CLOCKS, POWER, Columns, place_columns
from covert_cli.readers.formats.sources import open_sheet
from covert_cli.readers.hints import Caller
from covert_cli.readers.matching import match
from covert_cli.readers.picks import Pick
from covert_cli.readers.renames import Renames, headings_in, read_renames
from covert_cli.readers.sheet import Expected, Sheet, refusal
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown

Numbers = dict[str, Floats]  # by our column's name


@dataclass(frozen=True)
class Table:
    """What the user chose. The powers and the shares are None where that is left to us."""

    paths: Floats  # (1 + jammers, slots, 3), the source first
    power_w: Floats | None  # (slots, senders)
    jammer_power_w: Floats | None  # (slots, jammers)
    shares: Floats | None  # (slots, users)
    warning_texts: tuple[Mistake, ...] = ()
    choices: tuple[str, ...] = ()  # what was filled in, turned or converted
    passed_over: tuple[str, ...] = ()
    physics: str | None = None  # as in `Sheet`

    def doubts_under(self, physics: type | None) -> tuple[Mistake, ...]:
        """The doubts, with one more if a plan is to be judged without its own class."""
        if physics or not self.physics:
            return self.warning_texts
        cause = (
            f"the plan was made with the class {self.physics}, and is judged by the built-in "
            f"physics; give --physics FILE.py:{self.physics}, or physics= in Python"
        )
        return (*self.warning_texts, Mistake("", cause))

    @property
    def warnings(self) -> tuple[Mistake, ...]:
        return self.warning_texts

    @property
    def arrays(self) -> tuple[Floats, Floats | None, Floats | None, Floats | None]:
        return self.paths, self.power_w, self.jammer_power_w, self.shares

    @property
    def digest(self) -> str:
        """A hash of the numbers, whatever file they came in."""
        parts = (b"" if array is None else array.astype("<f8").tobytes() for array in self.arrays)
        return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()

    @property
    def account(self) -> str:
        """How it was read, for the run's message. `; ` stands only between that message's parts."""
        unread = [f"we passed over {advice.listing(self.passed_over)}"] if self.passed_over else []
        return "; ".join(part.replace(";", ",") for part in (*self.choices, *unread))


def read_table(
    table: Any,
    scenario: Scenario,
    renames: Renames | None = None,
    *,
    variables: Sequence[str] = (),
    caller: Caller = Caller.COMMAND,
) -> Table:
    """Read any kind of table. Raises `ScenarioError`, with the row and the cause."""
    columns, flight = Columns(scenario), scenario.flight
    asked = read_renames(renames, columns)
    expected = Expected(flight.slots, headings_in(asked))
    sheet = open_sheet(table, expected)
    picks = match(sheet, columns, asked)
    spares = advice.spare_columns(sheet, picks, flight.slot_s)
    count = rows.count_rows(sheet, picks, flight.slots)
    read = max((len(pick.cells) for pick in picks.values() if pick.cells.ndim), default=count)
    cells = {name: np.broadcast_to(pick.cells, read) for name, pick in picks.items()}
    clocks = {name: cells.pop(name) for name in CLOCKS if name in cells}
    first = int(count > 0 and units.are_units(column[0] for column in cells.values()))
    total = count - first
    mistakes = [*advice.lacking(sheet, picks, spares, columns)]
    mistakes += rows.several_episodes(sheet, picks, total, flight)
    if mistakes:
        raise ScenarioError(mistakes)
    if total > expected.most_rows:
        raise rows.wrong_count(sheet, picks, total, flight)
    numbers = read_numbers(sheet, cells, first)
    if total != flight.slots:
        raise rows.wrong_count(sheet, picks, total, flight)

    warning_texts = [
        *sheet.warning_texts,
        *advice.passed_over(sheet.source, spares, picks, columns),
    ]
    for name, ticks in clocks.items():
        warning_texts += (
            rows.check_clock(sheet, name, ticks, flight) if picks[name].cells.ndim else []
        )
    choices = ["we read a column for each slot"] * sheet.turned
    for name in numbers:
        if unit := _other_unit(sheet, name, picks[name], cells[name][0] if first else ""):
            numbers[name] = units.converted(numbers[name], unit, name)
            choices.append(f"we converted {name} from {unit}")
    jammer_power_w = _jammer_powers(numbers, columns)
    if chosen := list(_chosen(numbers, columns, jammer_power_w is None)):
        choices.append(f"we chose {_and(chosen)}")
    return Table(
        _paths(numbers, columns),
        _stacked(numbers, columns.powers),
        jammer_power_w,
        _stacked(numbers, columns.shares),
        tuple(warning_texts),
        tuple(choices),
        (*(spare.title for spare in spares), *sheet.beside),
        sheet.physics,
    )


def _other_unit(sheet: Sheet, name: str, pick: Pick, below: object) -> str:
    """The column's unit if it is not ours, by its heading or by the cell `below` that."""
    heading, ours = sheet.headings[pick.at], units.our_unit(name)
    above = units.heading_unit(heading)
    above = above if above == ours or units.is_other(above) else ""  # `q_s` is not in seconds
    unit = units.unit_in(below) if isinstance(below, str) else ""
    if (
        unit is None
        or (unit and above and unit != above)
        or not units.converts(unit or above, name)
    ):
        cause = f"is in `{shown(below if unit != '' else above)}`"
        if above and unit:
            cause += f" by the row of units, and in {above} by its heading"
        cure = f"give it in {ours}" if ours else "give it as a fraction"
        raise refusal(sheet.source, f"{cause}; {cure}", sheet.title(pick.at))
    return "" if (unit or above) == ours else unit or above


def _stacked(numbers: Numbers, names: list[str]) -> Floats | None:
    return np.column_stack([numbers[name] for name in names]) if names[0] in numbers else None


def _paths(numbers: Numbers, columns: Columns) -> Floats:
    """What the table leaves out is as the scenario has it. A jammer that is off flies straight."""
    nodes = {"source": columns.scenario.source, **columns.jammers}
    slots = columns.scenario.flight.slots
    paths = np.empty((len(nodes), slots, 3))
    for path, (name, node) in zip(paths, nodes.items(), strict=True):
        if node.position is not None:
            path[:] = (*node.position, node.altitude_m)
        elif node.flies:
            path[:, :2], path[:, 2] = np.linspace(node.start, node.end, slots), node.altitude_m
        else:
            path[:] = paths[0]
        for axis, column in enumerate(place_columns(name)):
            path[:, axis] = numbers.get(column, path[:, axis])
    return paths


def _jammer_powers(numbers: Numbers, columns: Columns) -> Floats | None:
    """None where the table only repeats the powers that the scenario fixes."""
    powers, telling = [], False
    for name, jammer in columns.jammers.items():
        steady = min(jammer.power_w, jammer.mean_power_w or np.inf)
        given = numbers.get(f"{name}_{POWER}")
        if given is None:
            powers.append(np.full(columns.scenario.flight.slots, steady))
            continue
        # Single precision cannot hold 0.1, and a file that says so means the scenario's power.
        powers.append(np.where(given == float(np.float32(jammer.power_w)), jammer.power_w, given))
        telling |= jammer.plans_power or bool((powers[-1] != jammer.power_w).any())
    return np.column_stack(powers) if telling else None


def _chosen(numbers: Mapping[str, Floats], columns: Columns, free: bool) -> Iterator[str]:
    """What is filled in. With `free`, the jammers' powers are left to the search."""
    scenario = columns.scenario
    if columns.powers[0] not in numbers:
        yield "the best covert power" if scenario.wardens else "the best power"
    for name, jammer in columns.jammers.items():
        if jammer.power_w and jammer.plans_power and f"{name}_{POWER}" not in numbers:
            yield f"the best {name}_{POWER}" if free else f"the most steady {name}_{POWER} allowed"
    if scenario.channel.access == "tdma" and columns.shares[0] not in numbers:
        yield "the best shares"
    heights = [
        f"{name} {node.altitude_m:g} m"
        for name, node in columns.nodes.items()
        if node.flies and f"{name}_altitude_m" not in numbers
    ]
    if heights:
        yield f"the scenario's height{'s' * (len(heights) > 1)} ({', '.join(heights)})"


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
