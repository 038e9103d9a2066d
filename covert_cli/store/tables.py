"""A plan as flat tables, and back. docs/reference/results.md lists every table and column."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from covert_cli.arrays import Floats
from covert_cli.plan import RECORD_FIELDS, Plan, jammer_names, paths_by_node, uav_names
from covert_cli.scenario.schema import Scenario
from covert_cli.store import formats

WARDENS = "wardens"  # a table that runs of format 1 lack
VARIABLES = "variables"  # a table that only the run of a `System` with variables has
# The summary fields that later formats added. Those of format 4 have a value for older runs.
SINCE_FORMAT_3 = ("objective", "objective_value", "sum_rate_bps_hz")
SINCE_FORMAT_4 = {"violated": ""}

_AXES = ("x", "y", "altitude")
_FIRST_PATH_COLUMNS = ("source_x_m", "source_y_m", "jammer_x_m", "jammer_y_m")  # as in format 1
_INTEGER_COLUMNS = ("slot", "user", "warden", "iteration")


def to_tables(plan: Plan) -> dict[str, pa.Table]:
    """The plan's tables, each under the stem of its file's name."""
    slots = {"slot": np.arange(1, len(plan.power_w) + 1), "time_s": plan.time_s}
    by_user = {"rate_bps_hz": plan.rate_bps_hz, "share": plan.share, "power_w": plan.user_power_w}
    convergence = {
        "iteration": np.arange(len(plan.elapsed_s)),
        "min_rate_bps_hz": plan.convergence_bps_hz,
        "elapsed_s": plan.elapsed_s,
        "objective_value": plan.convergence_objective,
    }
    tables = {
        "trajectory": _table(slots | _path_columns(plan)),
        "power": _power_table(plan, slots),
        "rate": _long_table(slots, "user", by_user),
        "convergence": _table(convergence),
        "summary": formats.records_table([plan.summary()], RECORD_FIELDS),
    }
    if plan.warden_dep is not None:
        tables[WARDENS] = _long_table(slots, "warden", {"dep": plan.warden_dep})
    if plan.variables:
        variables = _table(slots)
        for name, values in plan.variables.items():
            variables = variables.append_column(name, formats.column(values, float))
        tables[VARIABLES] = variables
    return tables


def _path_columns(plan: Plan) -> dict[str, Any]:
    """The columns of every UAV's trajectory, each (slots,)."""
    columns: dict[str, Any] = dict.fromkeys(_FIRST_PATH_COLUMNS)  # this fixes their order
    for name, path in paths_by_node(plan).items():
        for axis, values in zip(_AXES, path.T, strict=True):
            columns[f"{name}_{axis}_m"] = values
    return columns


def _power_table(plan: Plan, slots: dict[str, Any]) -> pa.Table:
    table = _table(slots | {"power_w": plan.power_w, "min_dep": plan.dep})
    limiting = formats.column(plan.limiting_warden, int, known=plan.limiting_warden != 0)
    table = table.append_column("limiting_warden", limiting)
    for name, power_w in zip(jammer_names(plan.scenario), plan.jammer_power_w.T, strict=True):
        table = table.append_column(f"{name}_power_w", formats.column(power_w, float))
    return table


def _long_table(slots: dict[str, Any], node: str, arrays: dict[str, Floats]) -> pa.Table:
    """A table with a row for each slot and `node` ("user", say), from (slots, nodes) arrays."""
    slot_count, node_count = next(iter(arrays.values())).shape
    columns = {name: values.repeat(node_count) for name, values in slots.items()}
    columns[node] = np.tile(np.arange(1, node_count + 1), slot_count)
    return _table(columns | {name: values.ravel() for name, values in arrays.items()})


def _table(columns: Mapping[str, Any]) -> pa.Table:
    typed = {}
    for name, values in columns.items():
        typed[name] = formats.column(values, int if name in _INTEGER_COLUMNS else float)
    return formats.table(typed)


class _StoredColumns:
    """The columns of a stored run. Reading one raises ValueError unless it fits the scenario."""

    def __init__(self, scenario: Scenario, tables: Mapping[str, pa.Table], iterations: int) -> None:
        self.scenario, self.tables = scenario, tables
        self.slots = scenario.flight.slots
        self.rows = {
            "trajectory": self.slots,
            "power": self.slots,
            "rate": self.slots * len(scenario.users),
            WARDENS: self.slots * len(scenario.wardens),
            VARIABLES: self.slots,
            "convergence": iterations + 1,
        }

    def read(self, table: str, name: str, null: float = math.nan, gaps: bool = False) -> Floats:
        """One column, shape (rows,). A null becomes `null`, and only with `gaps` is NaN allowed."""
        if name not in self.tables[table].column_names:
            raise ValueError(f"{table}.parquet has no column {name}")
        cells = self.tables[table][name].to_pylist()  # `to_numpy` would import pandas
        values = np.array([null if cell is None else cell for cell in cells], float)
        if len(values) != self.rows[table]:
            raise ValueError(f"{table}.parquet has {len(values)} rows, not {self.rows[table]}")
        if not gaps and not np.isfinite(values).all():
            row = np.isfinite(values).argmin() + 1
            raise ValueError(f"{table}.parquet has no number for {name} in row {row}")
        return values

    def by_slot(self, table: str, name: str) -> Floats:
        """A column of the users' or the wardens' table, shape (slots, users or wardens)."""
        return self.read(table, name).reshape(self.slots, self.rows[table] // self.slots)

    def path(self, uav: str, axes: tuple[str, ...] = _AXES) -> Floats:
        """A UAV's trajectory, shape (slots, axes)."""
        return np.column_stack([self.read("trajectory", f"{uav}_{axis}_m") for axis in axes])

    def check_order(self) -> None:
        """Check that the rows are those of the scenario's slots, users and wardens, in order."""
        for table in ("trajectory", "power", "rate", WARDENS, VARIABLES):
            if table not in self.tables:
                continue
            per_slot = self.rows[table] // self.slots
            slot = np.arange(self.slots).repeat(per_slot)
            in_order = np.array_equal(self.read(table, "slot"), slot + 1)
            on_time = np.allclose(self.read(table, "time_s"), slot * self.scenario.flight.slot_s)
            if not (in_order and on_time):
                raise ValueError(f"{table}.parquet does not list the scenario's slots in order")
            node = {"rate": "user", WARDENS: "warden"}.get(table)
            if node and not (self.by_slot(table, node) == np.arange(1, per_slot + 1)).all():
                raise ValueError(f"{table}.parquet does not list the {node}s in order")


def from_tables(
    scenario: Scenario, tables: Mapping[str, pa.Table], format_version: int, **other_fields: Any
) -> Plan:
    """The plan exactly as stored. `other_fields` are those of `Plan` that no table holds.

    Raises ValueError if the tables are not those of a plan for this scenario.
    """
    summary = _read_summary(tables["summary"], format_version)
    if summary.get("objective", "min-rate") != scenario.objective:
        raise ValueError("summary.parquet names another objective than the scenario")
    columns = _StoredColumns(scenario, tables, summary["iterations"])
    columns.check_order()
    limiting = columns.read("power", "limiting_warden", null=0).astype(int)
    if not 0 <= limiting.min() <= limiting.max() <= len(scenario.wardens):
        raise ValueError("power.parquet names a warden that the scenario does not have")
    gaps = summary["status"] in ("scored", "violating")  # a method reports only part of its curve
    return Plan(
        scenario=scenario,
        source_path=columns.path("source", ("x", "y")),
        jammer_path=columns.path("jammer", ("x", "y")),
        power_w=columns.read("power", "power_w"),
        dep=columns.read("power", "min_dep"),
        limiting_warden=limiting,
        rate_bps_hz=columns.by_slot("rate", "rate_bps_hz"),
        share=columns.by_slot("rate", "share"),
        convergence_bps_hz=columns.read("convergence", "min_rate_bps_hz", gaps=gaps),
        elapsed_s=columns.read("convergence", "elapsed_s", gaps=gaps),
        **summary,
        **_fields_since_format_2(columns, format_version, gaps),
        **other_fields,
    )


def _fields_since_format_2(
    columns: _StoredColumns, format_version: int, gaps: bool
) -> dict[str, Any]:
    """The arrays that not every format has. `Plan` derives those that are left out here."""
    scenario, tables = columns.scenario, columns.tables
    fields: dict[str, Any] = {}
    for name in ("source_altitude_m", "jammer_altitude_m"):
        if format_version >= 2 or name in tables["trajectory"].column_names:
            fields[name] = columns.read("trajectory", name)
    if WARDENS in tables:
        fields["warden_dep"] = columns.by_slot(WARDENS, "dep")

    if format_version >= 3:
        jammers = jammer_names(scenario)
        jamming_w = [columns.read("power", f"{name}_power_w") for name in jammers]
        fields["jammer_paths"] = np.array([columns.path(name) for name in jammers])
        fields["jammer_power_w"] = np.column_stack(jamming_w)
        fields["user_power_w"] = columns.by_slot("rate", "power_w")
        fields["convergence_objective"] = columns.read("convergence", "objective_value", gaps=gaps)
    elif len(scenario.jammers) > 1:
        raise ValueError("trajectory.parquet has one jammer, and the scenario has several")

    if scenario.uavs:
        fields["uav_paths"] = np.array([columns.path(name) for name in uav_names(scenario)])
    if VARIABLES in tables:
        names = [name for name in tables[VARIABLES].column_names if name not in ("slot", "time_s")]
        fields["variables"] = {name: columns.read(VARIABLES, name) for name in names}
    return fields


def _read_summary(table: pa.Table, format_version: int) -> dict[str, Any]:
    """The fields of `Plan` that summary.parquet holds. Raises ValueError if one is missing."""
    if table.num_rows != 1:
        raise ValueError(f"summary.parquet has {table.num_rows} rows, not 1")
    stored = table.to_pylist()[0]
    skipped = {"name", "violated"}  # the plan takes these from its scenario and its breaches
    if format_version < 3:
        skipped.update(SINCE_FORMAT_3)
    summary: dict[str, Any] = {}
    for name, kind in RECORD_FIELDS.items():
        if name in skipped:
            continue
        value = stored.get(name)
        is_missing = value is None or (isinstance(value, float) and math.isnan(value))
        if is_missing and name != "upper_bound_bps_hz":
            raise ValueError(f"summary.parquet has no {name}")
        summary[name] = None if is_missing else kind(value)
    return summary
