"""`plot`, for notebooks and scripts."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from covert_cli.errors import Mistake, ScenarioError, StoreError
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import RECORD_FIELDS, Plan
from covert_cli.report.comparison.gathering import ScenarioRuns, StoredResults, gather, set_apart
from covert_cli.report.comparison.metrics import METRICS
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.fonts import missing_font_warning
from covert_cli.report.figures.drawing.style_file import read_theme
from covert_cli.report.figures.drawing.theme import current_theme
from covert_cli.report.figures.plans.charts import scenario_charts
from covert_cli.report.figures.plans.runs import as_runs
from covert_cli.report.figures.sweep.charts import charts_of_stored_sweep, sweep_charts
from covert_cli.report.figures.sweep.overlays import MAX_POINTS, OVERLAYS, overlay_charts
from covert_cli.scenario.keys import resolve
from covert_cli.scenario.schemes import in_order
from covert_cli.scenario.text import keyword, shown, user_path
from covert_cli.scenario.values import choice
from covert_cli.store import names
from covert_cli.store.layout import find

ResultsPath = str | os.PathLike[str]

_PLANS_NEED = {
    "map3d": "heights that vary or a raised node, over the same users and wardens",
    "height": "heights that vary: see altitude_range_m",
    "acceleration": "a limit on it, max_accel_mps2, and three slots",
    "schedule": "channel.access: tdma",
    "convergence": "a plan that was solved, or a method that returns its `convergence`",
    "variables": "a System that has variables",
}
_SWEEP_NEEDS = {
    keyword(name): f"the folder of a sweep of 2 to {MAX_POINTS} points, without random layouts"
    for name in OVERLAYS
}
_SWEEP_NEEDS["dep"] += ", and a violating plan"
_METRIC_NEEDS = dict.fromkeys(METRICS, "runs that have a value of it")
_SWEEP_KINDS = ("objective", "rate", "power", *METRICS)
_MAX_LISTED = 8


def plot(
    source: Plan | ResultsPath | Iterable[Plan | ResultsPath] | pd.DataFrame,
    kind: str | None = None,
    *,
    rename: Mapping[str, str] | None = None,
    schemes: str | Iterable[str] | None = None,
    style: ResultsPath | Mapping[str, Any] | None = None,
    math: bool = False,
) -> Figure:
    """Draw one of the figures of `covert plot`, and return it. Nothing is written.

    Args:
        source: What to draw: a `Plan`, a path to results, a list of those, or the table that
            `sweep` returns. Several plans are overlaid. A sweep must be given by itself.
        kind: The name of the figure.
            For plans: "overview" (the default), "map", "power", "rate", "users", "dep" and
            "convergence". Where they apply, also "schedule", "height", "map3d", "acceleration"
            and "variables".
            For a sweep: "objective" (the default), "rate" and "power". The folder of a sweep of a
            few points also has "map", "power-time" and "convergence", with the points overlaid,
            and "dep" if a plan is violating.
            For both: any numeric field of the summary, such as "min_dep" or "solve_time_s".
        rename: What the figure calls each scheme, as in `{"proposed": "Lei et al."}`.
        schemes: The schemes or labels to show, in this order. By default, all are shown.
        style: The path of a style file, or a mapping with its sections `schemes`, `figures` and
            `rc`, as in `{"schemes": {"proposed": {"color": "red"}}}`.
        math: Whether `$…$` in a label of `rename` or `style` is a formula. Otherwise it is text.

    Returns:
        A Matplotlib `Figure`, 3.5 inches wide, or 7.16 if it has several columns of panels. Each
        line has its scheme as its label. The figure carries its own settings, so your `rcParams`
        and your back end do not change. Save it with `figure.savefig("rate.pdf")`.

    Raises:
        CovertError: The results cannot be read, they have no figure of this kind, a scheme is
            unknown, or the style has a mistake. The message says which.
        TypeError: `source` is none of the things above.

    Warns:
        UserWarning: A run is damaged and skipped, a mean may mislead, or a font is missing.

    Example:
        >>> plans = [solve(load_scenario(), scheme) for scheme in ("proposed", "fixed-s")]
        >>> plot(plans, "map").savefig("map.pdf")
    """
    if isinstance(source, pd.DataFrame):
        table, keys = _checked_sweep_table(source)
        present, messages = in_order(table["scheme"]), []
    else:
        results = _gather(_as_list(source))
        present = results.schemes()
        messages = [*(f"skipped: {problem}" for problem in results.problems), *results.warnings]
    theme, style_messages = read_theme(present, schemes or (), rename or {}, style, math)
    chosen = theme.naming.chosen or present
    with theme.applied():
        if isinstance(source, pd.DataFrame):
            rows = table[table["scheme"].isin(chosen)]
            chart = _pick(sweep_charts(rows, keys, metrics=_metrics(kind)), kind, is_sweep=True)
        else:
            chart = _chart_of(results.only(chosen), kind)
    figure = chart.figure()
    if figure.missing_characters:
        messages.append(missing_font_warning(figure.missing_characters))
    for message in [*messages, *style_messages]:
        warnings.warn(message, stacklevel=2)
    return figure


def _as_list(source: Any) -> list[Plan | ResultsPath]:
    is_one = isinstance(source, str | dict) or not isinstance(source, Iterable)
    sources = [source] if is_one else list(source)
    for item in sources:
        if not isinstance(item, Plan | str | os.PathLike):
            given = type(item).__name__
            raise TypeError(f"plot takes plans, paths to results or a sweep's table, not {given}")
    if not sources:
        raise ScenarioError("there is nothing to plot; give at least one plan")
    return sources


def _gather(sources: Sequence[Plan | ResultsPath]) -> StoredResults:
    """The results below each path. A plan that is given directly is a group by itself."""
    results = StoredResults()
    for number, source in enumerate(sources, 1):
        if isinstance(source, Plan):
            origin = set_apart(names.origin(source), number)
            results.scenarios.append(ScenarioRuns(Path(source.name), [source], origin))
            continue
        stored = gather(find(user_path(source), inside_sweeps=False))
        if not stored.scenarios and not stored.sweeps:
            raise StoreError("\n".join(stored.problems))
        results.scenarios += stored.scenarios
        results.sweeps += stored.sweeps
        results.problems += stored.problems
        results.warnings += stored.warnings
    return results


def _metrics(kind: str | None) -> list[str]:
    """The metric that `kind` names, with or without a suffix such as `-2`, if it names one."""
    return [metric for metric in METRICS if keyword(str(kind)).startswith(metric)]


def _chart_of(results: StoredResults, kind: str | None) -> Chart:
    means_a_sweep = bool(results.sweeps) and keyword(str(kind)) in _SWEEP_KINDS
    if results.scenarios and not means_a_sweep:
        return _pick(_plan_charts(results.scenarios, kind), kind, is_sweep=False)
    if results.scenarios or len(results.sweeps) > 1:
        folders = [str(sweep.folder) for sweep in results.sweeps]
        folders += [str(runs.folder) for runs in results.scenarios]
        if len(folders) > _MAX_LISTED:
            folders[_MAX_LISTED:] = [f"and {len(folders) - _MAX_LISTED} more"]
        listed = "".join(f"\n  {folder}" for folder in folders)
        raise ScenarioError(f"a sweep takes a figure to itself; give one folder:{listed}")
    (sweep,) = results.sweeps
    charts = charts_of_stored_sweep(sweep, _metrics(kind))
    if kind is not None and keyword(str(kind)) not in _SWEEP_KINDS:  # only then read the runs
        charts += overlay_charts(sweep)
    return _pick(charts, kind, is_sweep=True)


def _plan_charts(groups: Sequence[ScenarioRuns], kind: str | None) -> list[Chart]:
    """Each plan is named by its scheme, and by whatever else tells it from the others."""
    naming = current_theme().naming
    found = [(plan, group.origin) for group in groups for plan in group.plans]
    if naming.chosen:
        found.sort(key=lambda pair: naming.chosen.index(pair[0].scheme))
    plans, origins = [plan for plan, _ in found], [origin for _, origin in found]
    if not all(origin.release for origin in origins):  # a plan in memory has no release
        origins = [origin._replace(release=None) for origin in origins]
    if len(set(origins)) == 1:
        return scenario_charts(as_runs(plans), names.titles(origins)[0], _metrics(kind))

    schemes = [naming.name(plan.scheme) for plan in plans]
    scenario_names = list(dict.fromkeys(plan.name for plan in plans))
    labels = names.labels(origins) if len(scenario_names) == 1 else names.titles(origins)
    title = ", ".join(scenario_names)
    if len(set(schemes)) == 1:
        title += f": {schemes[0]}"
    else:
        labels = [f"{scheme}, {label}" for scheme, label in zip(schemes, labels, strict=True)]
    return scenario_charts(as_runs(plans, labels), title, _metrics(kind))


def _checked_sweep_table(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The user's table, if it has the rows of one sweep, and the names of its swept columns."""
    keys = [column for column in table.columns if _is_swept(table, column)]
    if not keys and "objective" in table:
        keys = ["objective"]
    needed = {"scheme", "status", "min_rate_bps_hz", "mean_power_w"}
    if not keys or not needed <= set(table.columns) or table.empty:
        raise ScenarioError(
            "this table is not a sweep's: it needs rows of what `sweep` gives, with their columns. "
            "To draw a table of paths, pass it to `score` first"
        )
    if table["scheme"].isna().any():
        raise ScenarioError("a row of this table has no scheme; give each a name in that column")
    objectives = table["objective"].dropna().unique() if "objective" in table else ()
    for objective in objectives:
        if objective not in OBJECTIVES:
            cause = f"must be one of {', '.join(OBJECTIVES)}, not `{shown(objective)}`"
            raise ScenarioError([Mistake("the column objective", cause)])
    table = table.reset_index(drop=True).astype({"scheme": str})
    if table.duplicated([*keys, "scheme"]).any():
        raise ScenarioError("this table has two rows for one point and scheme; give one sweep")
    return table, keys


def _is_swept(table: pd.DataFrame, column: Any) -> bool:
    """Whether a column holds a scenario's key, and is no field of the summary."""
    if column == "objective":  # it is both; a baseline alone may have another one without a sweep
        return "scheme" in table and bool((table.groupby("scheme")[column].nunique() > 1).any())
    if column in RECORD_FIELDS:
        return False
    try:
        resolve(str(column))
    except ScenarioError:
        return False
    return True


def _pick(charts: Sequence[Chart], kind: str | None, *, is_sweep: bool) -> Chart:
    by_name = {chart.name: chart for chart in charts}
    if kind is None:
        return by_name.get("overview", charts[0])
    has_objective_figure = any(name.partition("-")[0] == "objective" for name in by_name)
    if keyword(str(kind)) == "objective" and not has_objective_figure:
        kind = "rate"  # which then shows the objective
    try:
        return by_name[choice(list(by_name))(kind)]
    except ValueError as error:
        what = "a sweep" if is_sweep else "these plans"
        needs = _METRIC_NEEDS | (_SWEEP_NEEDS if is_sweep else _PLANS_NEED)
        cause = f"for {what} it {error}"
        if need := needs.get(keyword(str(kind))):
            cause = f"`{kind}` needs {need}. For {what} it must be one of {', '.join(by_name)}"
        raise ScenarioError([Mistake("kind", cause)]) from None
