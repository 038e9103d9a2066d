"""A plan as flat tables, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from covert_cli.arrays import Floats
from covert_cli.plan import RECORD_FIELDS, Plan
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES
from covert_cli.store import formats

WARDENS = "wardens"  # the table that runs of format 1 lack
SINCE_FORMAT_3 = ("objective", "objective_value", "sum_rate_bps_hz")  # of a summary

_AXES = ("x", "y", "altitude")
_RELEASED_ORDER = ("source_x_m", "source_y_m", "jammer_x_m", "jammer_y_m")  # then the heights


def jammer_name(at: int) -> str:
    """How the columns of a jammer begin, from its index: `jammer`, `jammer2`, and so on."""
    return f"jammer{at + 1}" if at else "jammer"


def to_tables(plan: Plan) -> dict[str, pa.Table]:
    clock = {"slot": np.arange(1, len(plan.power_w) + 1), "time_s": plan.time_s}

    def by_slot_and(thing: str, **columns: Floats) -> pa.Table:
        slots, count = next(iter(columns.values())).shape
        rows = {name: values.repeat(count) for name, values in clock.items()}
        rows[thing] = np.tile(np.arange(1, count + 1), slots)
        return _table(rows | {name: values.ravel() for name, values in columns.items()})

    places = {"source": np.column_stack([plan.source_path, plan.source_altitude_m])}
    places |= {jammer_name(at): path for at, path in enumerate(plan.jammer_paths)}
    paths = dict.fromkeys(_RELEASED_ORDER) | {
        f"{uav}_{axis}_m": values
        for uav, path in places.items()
        for axis, values in zip(_AXES, path.T, strict=True)
    }
    limiting = formats.column(plan.limiting_warden, int, known=plan.limiting_warden != 0)
    power = _table(clock | {"power_w": plan.power_w, "min_dep": plan.dep})
    power = power.append_column("limiting_warden", limiting)
    for at, jamming in enumerate(plan.jammer_power_w.T):
        power = power.append_column(f"{jammer_name(at)}_power_w", formats.column(jamming, float))
    by_user = {"rate_bps_hz": plan.rate_bps_hz, "share": plan.share, "power_w": plan.user_power_w}
    convergence = {
        "iteration": np.arange(len(plan.elapsed_s)),
        "min_rate_bps_hz": plan.convergence_bps_hz,
        "elapsed_s": plan.elapsed_s,
        "objective_value": plan.convergence_objective,
    }
    tables = {
        "trajectory": _table(clock | paths),
        "power": power,
        "rate": by_slot_and("user", **by_user),
        "convergence": _table(convergence),
        "summary": formats.records_table([plan.summary()], RECORD_FIELDS),
    }
    if plan.warden_dep is not None:
        tables[WARDENS] = by_slot_and("warden", dep=plan.warden_dep)
    return tables


def _table(columns: Mapping[str, Any]) -> pa.Table:
    counts = ("slot", "user", "warden", "iteration")
    return formats.table(
        {name: formats.column(v, int if name in counts else float) for name, v in columns.items()}
    )


def from_tables(
    scenario: Scenario, tables: Mapping[str, pa.Table], note: Mapping[str, Any]
) -> Plan:
    """The plan exactly as stored. Raises ValueError where the tables are not those of a plan."""
    slots, users, wardens = scenario.flight.slots, len(scenario.users), len(scenario.wardens)
    summary = read_summary(tables["summary"], note["format_version"])
    if summary.get("objective", "min-rate") != scenario.objective:
        raise ValueError("summary.parquet names another objective than the scenario")
    rows = {
        "trajectory": slots,
        "power": slots,
        "rate": slots * users,
        WARDENS: slots * wardens,
        "convergence": summary["iterations"] + 1,
    }

    def column(table: str, name: str, nulls: float = math.nan) -> Floats:
        if name not in tables[table].column_names:
            raise ValueError(f"{table}.parquet has no column {name}")
        values = _numbers(tables[table][name], nulls)
        if len(values) != rows[table]:
            raise ValueError(f"{table}.parquet has {len(values)} rows, not {rows[table]}")
        if not np.isfinite(values).all():
            row = np.isfinite(values).argmin() + 1
            raise ValueError(f"{table}.parquet has no number for {name} in row {row}")
        return values

    for table in (name for name in ("trajectory", "power", "rate", WARDENS) if name in tables):
        slot = np.arange(slots).repeat(rows[table] // slots)
        ordered = np.array_equal(column(table, "slot"), slot + 1)
        if not ordered or not np.allclose(column(table, "time_s"), slot * scenario.flight.slot_s):
            raise ValueError(f"{table}.parquet does not list the scenario's slots in order")
    for table, thing, count in (("rate", "user", users), (WARDENS, "warden", wardens)):
        numbers = np.tile(np.arange(1, count + 1), slots)
        if table in tables and not np.array_equal(column(table, thing), numbers):
            raise ValueError(f"{table}.parquet does not list the {thing}s in order")
    limiting = column("power", "limiting_warden", nulls=0).astype(int)
    if not 0 <= limiting.min() <= limiting.max() <= wardens:
        raise ValueError("power.parquet names a warden that the scenario does not have")
    source, jammer = (
        np.column_stack([column("trajectory", f"{uav}_{axis}_m") for axis in "xy"])
        for uav in ("source", "jammer")
    )
    added: dict[str, Any] = {
        name: column("trajectory", name)
        for name in ("source_altitude_m", "jammer_altitude_m")
        if note["format_version"] > 1 or name in tables["trajectory"].column_names
    }
    if note["format_version"] > 2:
        names = [jammer_name(at) for at in range(len(scenario.jammers))]
        paths = [[column("trajectory", f"{name}_{axis}_m") for axis in _AXES] for name in names]
        added |= {
            "jammer_paths": np.array(paths).swapaxes(1, 2),
            "jammer_power_w": np.column_stack([column("power", f"{n}_power_w") for n in names]),
            "user_power_w": column("rate", "power_w").reshape(slots, users),
            "convergence_objective": column("convergence", "objective_value"),
        }
    elif len(scenario.jammers) > 1:
        raise ValueError("trajectory.parquet has one jammer, and the scenario has several")
    if WARDENS in tables:
        added["warden_dep"] = column(WARDENS, "dep").reshape(slots, wardens)
    added |= {name: str(note[name]) for name in ("physics", "physics_hash") if note.get(name)}
    return Plan(
        scenario=scenario,
        source_path=source,
        jammer_path=jammer,
        power_w=column("power", "power_w"),
        dep=column("power", "min_dep"),
        limiting_warden=limiting,
        rate_bps_hz=column("rate", "rate_bps_hz").reshape(slots, users),
        share=column("rate", "share").reshape(slots, users),
        convergence_bps_hz=column("convergence", "min_rate_bps_hz"),
        elapsed_s=column("convergence", "elapsed_s"),
        **summary,
        **added,
    )


def _numbers(values: pa.ChunkedArray, nulls: float) -> Floats:
    """A column as floats, by way of a list: PyArrow's own conversion imports pandas."""
    return np.array([nulls if value is None else value for value in values.to_pylist()], float)


def read_summary(table: pa.Table, format_version: int) -> dict[str, Any]:
    """The fields of a plan that summary.parquet holds. Raises ValueError if one is missing."""
    if table.num_rows != 1:
        raise ValueError(f"summary.parquet has {table.num_rows} rows, not 1")
    stored = table.to_pylist()[0]
    absent = ("name", *SINCE_FORMAT_3 * (format_version < 3))
    summary = {field: stored.get(field) for field in RECORD_FIELDS if field not in absent}
    for field, value in summary.items():
        if value is None or value != value:  # null, or NaN
            if field != "upper_bound_bps_hz":
                raise ValueError(f"summary.parquet has no {field}")
            summary[field] = None
        else:
            summary[field] = RECORD_FIELDS[field](value)
    if summary["scheme"] not in SCHEMES and summary["status"] != "scored":
        raise ValueError("summary.parquet names an unknown scheme")
    return summary
