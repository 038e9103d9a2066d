"""`plot`, for notebooks and scripts."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from covert_cli.errors import Mistake, ScenarioError, StoreError
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import RECORD_FIELDS, Plan
from covert_cli.report.comparison.gathering import SweepRuns, gather, set_apart
from covert_cli.report.comparison.naming import read_renames
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.fonts import missing_font
from covert_cli.report.figures.plans.overview import scenario_charts
from covert_cli.report.figures.plans.runs import as_runs
from covert_cli.report.figures.sweep.charts import sweep_charts
from covert_cli.scenario.keys import resolve
from covert_cli.scenario.text import keyword, shown, user_path
from covert_cli.scenario.values import choice
from covert_cli.schemes import in_order
from covert_cli.store import names
from covert_cli.store.layout import find

Place = str | os.PathLike[str]

_NEEDS = {
    "map": "plans whose users, wardens and eavesdroppers stand in the same places",
    "map3d": "heights that vary or a raised node, over the same users and wardens",
    "height": "heights that vary: see altitude_range_m",
    "acceleration": "a limit on it, max_accel_mps2, and three slots",
    "schedule": "channel.access: tdma",
    "convergence": "a plan that was solved, not scored",
}
_OF_SWEEPS = ("objective", "rate", "power")
_MOST_LISTED = 8


def plot(
    source: Plan | Place | Iterable[Plan | Place] | pd.DataFrame,
    kind: str | None = None,
    *,
    rename: Mapping[str, str] | None = None,
) -> Figure:
    """One of the figures of `covert plot`, as a Matplotlib figure. Nothing is written.

    `source` is a plan, a path to results, a list of those, or the table that `sweep` gives. `kind`
    is "map", "power", "rate", "users", "dep", "convergence", "schedule", "height", "map3d",
    "acceleration" or "overview", the default. A sweep has "objective", its default, "rate" and
    "power". `rename` maps schemes to what the figure calls them.
    """
    if isinstance(source, pd.DataFrame):
        chart = _pick(_table_charts(source, rename or {}), kind, "a sweep")
    else:
        chart = _chart_of(_listed(source), kind, rename or {})
    figure = chart.figure()
    if figure.missing_characters:
        warnings.warn(missing_font(figure.missing_characters), stacklevel=2)
    return figure


def _listed(source: Any) -> list[Any]:
    listed = [source] if isinstance(source, str) or not isinstance(source, Iterable) else [*source]
    for item in listed:
        if isinstance(source, dict) or not isinstance(item, Plan | str | os.PathLike):
            given = type(source if isinstance(source, dict) else item).__name__
            raise TypeError(f"plot takes plans, paths to results or a sweep's table, not {given}")
    if not listed:
        raise ScenarioError("there is nothing to plot; give at least one plan")
    return listed


def _chart_of(
    sources: Sequence[Plan | Place], kind: str | None, rename: Mapping[str, str]
) -> Chart:
    plans: list[tuple[Plan, names.Origin]] = []
    sweeps: list[SweepRuns] = []
    folders = []
    for source in sources:
        if isinstance(source, Plan):
            plans.append((source, set_apart(names.origin(source), len(plans) + 1)))
            continue
        stored = gather(find(user_path(source), inside_sweeps=False))
        if not stored.groups and not stored.sweeps:
            raise StoreError("\n".join(stored.problems))
        for problem in stored.problems:
            warnings.warn(f"skipped: {problem}", stacklevel=3)
        for warning in stored.warning_texts:
            warnings.warn(warning, stacklevel=3)
        plans += [(plan, home.origin) for home in stored.groups for plan in home.plans]
        sweeps += stored.sweeps
        folders += [sweep.folder for sweep in stored.sweeps] + [h.folder for h in stored.groups]
    swept = (scheme for sweep in sweeps for scheme in sweep.table["scheme"].unique())
    renames = read_renames(rename, in_order([*swept, *(plan.scheme for plan, _ in plans)]))
    if plans and not (sweeps and keyword(str(kind)) in _OF_SWEEPS):
        return _pick(_plan_charts(plans, renames), kind, "these plans")
    if plans or len(sweeps) > 1:
        listed = "".join(f"\n  {folder}" for folder in folders[:_MOST_LISTED])
        more = f"\n  and {len(folders) - _MOST_LISTED} more" * (len(folders) > _MOST_LISTED)
        raise ScenarioError(f"a sweep takes a figure to itself; give one folder:{listed}{more}")
    (sweep,) = sweeps
    charts = sweep_charts(sweep.table, sweep.keys, renames, sweep.origin.scenario)
    return _pick(charts, kind, "a sweep")


def _plan_charts(
    found: Sequence[tuple[Plan, names.Origin]], renames: Mapping[str, str]
) -> list[Chart]:
    """Each plan is named by its scheme, and by what else tells it from the others."""
    plans, origins = [plan for plan, _ in found], [origin for _, origin in found]
    schemes = [renames.get(plan.scheme, plan.scheme) for plan in plans]
    if not all(origin.release for origin in origins):
        origins = [origin._replace(release=None) for origin in origins]
    if len(set(origins)) == 1:
        return scenario_charts(as_runs(plans, schemes), names.titles(origins)[0])
    called = list(dict.fromkeys(plan.name for plan in plans))
    apart = names.labels(origins) if len(called) == 1 else names.titles(origins)
    if several := len(set(schemes)) > 1:
        apart = [f"{scheme}, {text}" for scheme, text in zip(schemes, apart, strict=True)]
    title = ", ".join(called) + f": {schemes[0]}" * (not several)
    return scenario_charts(as_runs(plans, apart), title)


def _table_charts(table: pd.DataFrame, rename: Mapping[str, str]) -> list[Chart]:
    keys = []
    for column in table.columns:
        with suppress(ScenarioError):
            swept = column == "objective" and table[column].nunique() > 1
            if swept or (column not in RECORD_FIELDS and resolve(str(column))):
                keys.append(column)
    keys = keys or ["objective"] * ("objective" in table)
    needed = {"scheme", "status", "min_rate_bps_hz", "mean_power_w"}
    if not keys or not needed <= {*table.columns} or table.empty:
        raise ScenarioError(
            "this table is not a sweep's: it needs rows of what `sweep` gives, with their columns. "
            "To draw a table of paths, pass it to `score` first"
        )
    if table["scheme"].isna().any():
        raise ScenarioError("a row of this table has no scheme; give each a name in that column")
    if unknown := set(table["objective"].dropna() if "objective" in table else ()) - {*OBJECTIVES}:
        cause = f"must be one of {', '.join(OBJECTIVES)}, not `{shown(unknown.pop())}`"
        raise ScenarioError([Mistake("the column objective", cause)])
    table = table.reset_index(drop=True).astype({"scheme": str})
    if table.duplicated([*keys, "scheme"]).any():
        raise ScenarioError("this table has two rows for one point and scheme; give one sweep")
    return sweep_charts(table, keys, read_renames(rename, in_order(table["scheme"])))


def _pick(charts: Sequence[Chart], kind: str | None, what: str) -> Chart:
    by_name = {chart.name: chart for chart in charts}
    if kind is None:
        return by_name.get("overview", charts[0])
    if keyword(str(kind)) == "objective" and "objective" not in by_name:
        own = any(name.startswith("objective") for name in by_name)
        kind = kind if own else "rate"  # which shows it
    try:
        return by_name[choice(list(by_name))(kind)]
    except ValueError as error:
        needs = _NEEDS.get(keyword(str(kind))) if "overview" in by_name else None
        cause = f"`{kind}` needs {needs}. For {what} it must be one of {', '.join(by_name)}"
        raise ScenarioError(
            [Mistake("kind", cause if needs else f"for {what} it {error}")]
        ) from None
