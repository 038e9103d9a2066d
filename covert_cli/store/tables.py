"""A plan as five flat tables, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from covert_cli.arrays import Floats
from covert_cli.plan import RECORD_FIELDS, Plan
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES
from covert_cli.store.formats import records_table

TABLES = ("trajectory", "power", "rate", "convergence", "summary")


def to_tables(plan: Plan) -> dict[str, pa.Table]:
    slots, users = plan.rate_bps_hz.shape
    clock = {"slot": np.arange(1, slots + 1), "time_s": plan.time_s}
    paths = {
        f"{uav}_{axis}_m": path[:, at]
        for uav, path in (("source", plan.source_path), ("jammer", plan.jammer_path))
        for at, axis in enumerate("xy")
    }
    limiting = pa.array(plan.limiting_warden, pa.int64(), mask=plan.limiting_warden == 0)
    power = {"power_w": plan.power_w, "min_dep": plan.dep, "limiting_warden": limiting}
    rate = {name: column.repeat(users) for name, column in clock.items()} | {
        "user": np.tile(np.arange(1, users + 1), slots),
        "rate_bps_hz": plan.rate_bps_hz.ravel(),
        "share": plan.share.ravel(),
    }
    convergence = {
        "iteration": np.arange(len(plan.elapsed_s)),
        "min_rate_bps_hz": plan.convergence_bps_hz,
        "elapsed_s": plan.elapsed_s,
    }
    return {
        "trajectory": pa.table(clock | paths),
        "power": pa.table(clock | power),
        "rate": pa.table(rate),
        "convergence": pa.table(convergence),
        "summary": records_table([plan.summary()], RECORD_FIELDS),
    }


def from_tables(scenario: Scenario, tables: Mapping[str, pa.Table]) -> Plan:
    """The plan exactly as stored. Raises ValueError where the tables are not those of a plan."""
    slots, users = scenario.flight.slots, len(scenario.users)
    summary = _summary(tables["summary"])
    rows = {
        "trajectory": slots,
        "power": slots,
        "rate": slots * users,
        "convergence": summary["iterations"] + 1,
    }

    def column(table: str, name: str, nulls: float = math.nan) -> Floats:
        if name not in tables[table].column_names:
            raise ValueError(f"{table}.parquet has no column {name}")
        values = np.array(tables[table][name].cast(pa.float64()).fill_null(nulls))
        if len(values) != rows[table]:
            raise ValueError(f"{table}.parquet has {len(values)} rows, not {rows[table]}")
        if not np.isfinite(values).all():
            row = np.isfinite(values).argmin() + 1
            raise ValueError(f"{table}.parquet has no number for {name} in row {row}")
        return values

    for table in ("trajectory", "power", "rate"):
        slot = np.arange(slots).repeat(rows[table] // slots)
        ordered = np.array_equal(column(table, "slot"), slot + 1)
        if not ordered or not np.allclose(column(table, "time_s"), slot * scenario.flight.slot_s):
            raise ValueError(f"{table}.parquet does not list the scenario's slots in order")
    if not np.array_equal(column("rate", "user"), np.tile(np.arange(1, users + 1), slots)):
        raise ValueError("rate.parquet does not list the users in order")
    limiting = column("power", "limiting_warden", nulls=0).astype(int)
    if not 0 <= limiting.min() <= limiting.max() <= len(scenario.wardens):
        raise ValueError("power.parquet names a warden that the scenario does not have")
    source, jammer = (
        np.column_stack([column("trajectory", f"{uav}_{axis}_m") for axis in "xy"])
        for uav in ("source", "jammer")
    )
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
    )


def _summary(table: pa.Table) -> dict[str, Any]:
    if table.num_rows != 1:
        raise ValueError(f"summary.parquet has {table.num_rows} rows, not 1")
    stored = table.to_pylist()[0]
    summary = {field: stored.get(field) for field in RECORD_FIELDS if field != "name"}
    for field, value in summary.items():
        if value is None or value != value:  # null, or NaN
            if field != "upper_bound_bps_hz":
                raise ValueError(f"summary.parquet has no {field}")
            summary[field] = None
        else:
            summary[field] = RECORD_FIELDS[field](value)
    if summary["scheme"] not in SCHEMES:
        raise ValueError("summary.parquet names an unknown scheme")
    return summary
