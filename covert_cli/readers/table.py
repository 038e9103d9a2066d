"""From a user's file or object to paths, powers and shares that fit the scenario."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, ScenarioError, refusal
from covert_cli.readers import rows, units
from covert_cli.readers.clocks import check_clocks
from covert_cli.readers.convergence import split_convergence
from covert_cli.readers.formats.files import open_table
from covert_cli.readers.hints import Caller
from covert_cli.readers.matching import Match, match
from covert_cli.readers.missing import misnamed_decisions, missing_paths, missing_users
from covert_cli.readers.names import CLOCKS, POWER, VARIABLE_PREFIX, Columns, position_columns
from covert_cli.readers.numbers import read_numbers
from covert_cli.readers.raw import Expected, RawTable
from covert_cli.readers.requests import Requests, read_requests, requested_headings
from covert_cli.readers.unused import Unused, listing, unused_columns, unused_warnings
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import joined_with_and

Numbers = Mapping[str, Floats]  # (slots,) each, by our column's name


@dataclass(frozen=True)
class Table:
    """What the user's plan decides. A power or a share that it leaves to us is None."""

    paths: Floats  # (1 + jammers, slots, 3) in m, with the source first
    power_w: Floats | None  # (slots, senders)
    jammer_power_w: Floats | None  # (slots, jammers)
    shares: Floats | None  # (slots, users)
    uav_paths: Floats  # (uavs, slots, 3) in m
    variables: dict[str, Floats]  # (slots,) each; a System may have further ones
    convergence: Floats | None = None  # the user's objective in each iteration
    warnings: tuple[Mistake, ...] = ()
    choices: tuple[str, ...] = ()  # what we filled in, transposed or converted, in sentences
    unused: tuple[str, ...] = ()  # the titles of the columns and sheets that were not read
    physics: str | None = None  # the custom physics with which a `Plan` was made

    def warnings_under(self, physics: type | None) -> tuple[Mistake, ...]:
        """The warnings, with one more if a plan is to be judged without its custom physics."""
        if physics or not self.physics:
            return self.warnings
        cause = (
            f"the plan was made with the class {self.physics}, and is judged by the built-in "
            f"physics; give --physics FILE.py:{self.physics}, or physics= in Python"
        )
        return (*self.warnings, Mistake("", cause))

    @property
    def digest(self) -> str:
        """A hash of the numbers, whichever file they came in."""
        digest = hashlib.sha256()
        for array in (self.paths, self.power_w, self.jammer_power_w, self.shares):
            content = b"" if array is None else array.astype("<f8").tobytes()
            digest.update(hashlib.sha256(content).digest())
        # These count only where they are given, so that a table keeps the hash of older releases.
        named = {"uav_paths": self.uav_paths, "convergence": self.convergence}
        named |= {VARIABLE_PREFIX + name: values for name, values in self.variables.items()}
        for name, array in named.items():
            if array is not None and array.size:
                digest.update(name.encode() + array.astype("<f8").tobytes())
        return digest.hexdigest()

    @property
    def remarks(self) -> list[str]:
        """How the table was read, for the run's message. Each sentence begins with "we"."""
        remarks = list(self.choices)
        if self.unused:
            remarks.append(f"we passed over {listing(self.unused)}")
        return remarks


def read_table(
    table: Any,
    scenario: Scenario,
    requests: Requests | None = None,
    *,
    variables: Sequence[str] = (),
    caller: Caller = Caller.COMMAND,
) -> Table:
    """Read a plan from a file, a run's folder, or a table in memory.

    `requests` maps our names to the table's own, as `--column` does. `variables` are the names of
    a System's variables. `caller` decides how the remedies in a message are spelled. Raises
    `ScenarioError` with the place and the cause if the table cannot be read, and `TypeError` if it
    is no kind of table.
    """
    columns, flight = Columns(scenario, tuple(variables)), scenario.flight
    requested = read_requests(requests, columns, caller)
    expected = Expected(flight.slots, requested_headings(requested), frozenset(columns.nodes))
    with open_table(table, expected, caller) as raw:
        found = match(raw, columns, requested, caller)
        found, convergence = split_convergence(raw, found, caller)
        unused = unused_columns(raw, found, flight.slot_s)
        numbers, conversions = _read_columns(raw, found, unused, columns, expected, caller)
        warnings = [
            *raw.warnings,
            *unused_warnings(raw, unused, found, columns, caller),
            *check_clocks(raw, found.selected, flight),
        ]

    jammer_power_w = _jammer_powers(numbers, columns)
    choices = ["we read a column for each slot"] if raw.transposed else []
    choices += conversions
    if left_to_us := _left_to_us(numbers, columns, optimise_jamming=jammer_power_w is None):
        choices.append(f"we chose {joined_with_and(left_to_us)}")
    paths, uav_paths = np.split(_paths(numbers, columns), [1 + len(columns.jammers)])
    given_variables = [column for column in columns.variables if column in numbers]
    return Table(
        paths=paths,
        uav_paths=uav_paths,
        variables={name.removeprefix(VARIABLE_PREFIX): numbers[name] for name in given_variables},
        convergence=convergence,
        power_w=_stacked(numbers, columns.powers),
        jammer_power_w=jammer_power_w,
        shares=_stacked(numbers, columns.shares),
        warnings=tuple(warnings),
        choices=tuple(choices),
        unused=(*(column.title for column in unused), *raw.other_sheets),
        physics=raw.physics,
    )


def _read_columns(
    raw: RawTable,
    found: Match,
    unused: Sequence[Unused],
    columns: Columns,
    expected: Expected,
    caller: Caller,
) -> tuple[Numbers, list[str]]:
    """The selected columns in metres and watts, and a sentence for each that was converted."""
    flight, selected = columns.scenario.flight, found.selected
    rows_read = rows.count_rows(raw, selected, flight.slots)
    cells = {
        name: np.broadcast_to(selection.cells, rows_read)
        for name, selection in selected.items()
        if name not in CLOCKS
    }
    has_unit_row = rows_read > 0 and units.is_row_of_units(column[0] for column in cells.values())
    first_row = 1 if has_unit_row else 0
    row_count = rows_read + raw.unread_rows - first_row

    mistakes = [
        *missing_paths(raw, found, unused, columns, caller),
        *missing_users(raw, found, unused, columns),
        *rows.several_episodes(raw, selected, row_count, flight),
    ]
    if caller is Caller.METHOD:
        mistakes += misnamed_decisions(raw, found, unused, columns)
    if mistakes:
        raise ScenarioError(mistakes)
    # The cells come before the count: a stray row, such as a total, is best shown by its cells.
    if row_count <= expected.max_rows:
        numbers = read_numbers(raw, cells, first_row)
    if row_count != flight.slots:
        raise rows.wrong_count(raw, selected, row_count, flight, caller)

    conversions = []
    for name in numbers:
        index = selected[name].index
        unit_cell = cells[name][0] if has_unit_row else ""
        try:
            unit = units.unit_to_convert(name, raw.headings[index], unit_cell)
        except ValueError as error:
            raise refusal(raw.origin, str(error), raw.title(index)) from None
        if unit:
            numbers[name] = units.convert(numbers[name], unit, name)
            conversions.append(f"we converted {name} from {unit}")
    return numbers, conversions


def _stacked(numbers: Numbers, names: Sequence[str]) -> Floats | None:
    """These columns side by side, or None if the table does not give them."""
    if names[0] not in numbers:
        return None
    return np.column_stack([numbers[name] for name in names])


def _paths(numbers: Numbers, columns: Columns) -> Floats:
    """Each node's path, (nodes, slots, 3). What the table leaves out is as in the scenario."""
    nodes = columns.all_nodes
    slots = columns.scenario.flight.slots
    paths = np.empty((len(nodes), slots, 3))
    for path, (name, node) in zip(paths, nodes.items(), strict=True):
        if node.position is not None:
            path[:] = (*node.position, node.altitude_m)
        elif node.flies:  # The straight line remains only for a jammer that is off.
            path[:, :2] = np.linspace(node.start, node.end, slots)
            path[:, 2] = node.altitude_m
        else:  # The source carries it.
            path[:] = paths[0]
        for axis, column in enumerate(position_columns(name)):
            if column in numbers:
                path[:, axis] = numbers[column]
    return paths


def _jammer_powers(numbers: Numbers, columns: Columns) -> Floats | None:
    """The jammers' powers, (slots, jammers), or None if the table only repeats fixed ones."""
    slots = columns.scenario.flight.slots
    powers_w = []
    decides_power = False
    for name, jammer in columns.jammers.items():
        given_w = numbers.get(f"{name}_{POWER}")
        if given_w is None:
            powers_w.append(np.full(slots, min(jammer.power_w, jammer.mean_power_w or np.inf)))
            continue
        # Single precision cannot hold 0.1 exactly, so that value means the scenario's power.
        in_single_precision = float(np.float32(jammer.power_w))
        given_w = np.where(given_w == in_single_precision, jammer.power_w, given_w)
        powers_w.append(given_w)
        if jammer.plans_power or (given_w != jammer.power_w).any():
            decides_power = True
    return np.column_stack(powers_w) if decides_power else None


def _left_to_us(numbers: Numbers, columns: Columns, *, optimise_jamming: bool) -> list[str]:
    """What is filled in for the columns that the table leaves out, in words."""
    scenario = columns.scenario
    chosen = []
    if columns.powers[0] not in numbers:
        chosen.append("the best covert power" if scenario.wardens else "the best power")
    for name, jammer in columns.jammers.items():
        column = f"{name}_{POWER}"
        if jammer.power_w and jammer.plans_power and column not in numbers:
            kind = "best" if optimise_jamming else "highest constant"
            chosen.append(f"the {kind} {column}")
    if scenario.channel.access == "tdma" and columns.shares[0] not in numbers:
        chosen.append("the best shares")
    for name in columns.variable_names:
        if VARIABLE_PREFIX + name not in numbers:
            chosen.append(f"the best {name}")
    heights = [
        f"{name} {node.altitude_m:g} m"
        for name, node in columns.nodes.items()
        if node.flies and f"{name}_altitude_m" not in numbers
    ]
    if heights:
        noun = "heights" if len(heights) > 1 else "height"
        chosen.append(f"the scenario's {noun} ({', '.join(heights)})")
    return chosen
