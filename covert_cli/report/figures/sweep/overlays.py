"""For a sweep of a few points: their trajectories, powers and convergence on the same axes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from covert_cli.report.comparison import captions
from covert_cli.report.comparison.gathering import SweepRuns
from covert_cli.report.comparison.means import SEED, SweptValues, cells_of_rows, points_of
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart, side_by_side
from covert_cli.report.figures.drawing.theme import current_theme
from covert_cli.report.figures.plans.convergence import convergence_chart, has_curve
from covert_cli.report.figures.plans.detection import dep_chart
from covert_cli.report.figures.plans.maps.flight_map import map_chart
from covert_cli.report.figures.plans.power import power_chart
from covert_cli.report.figures.plans.runs import Run, are_same, made_unique
from covert_cli.report.figures.sweep.swept_keys import swept_keys

MAX_POINTS = 6

_SAME_PATH = 0.005  # paths that are nearer than this part of their extent look like one

# The name `power` belongs to the figure of the average power against the swept key.
OVERLAYS: dict[str, Callable[[Sequence[Run]], Chart | None]] = {
    "map": map_chart,
    "power-time": power_chart,
    "convergence": lambda runs: convergence_chart(runs, names_starts=False),
    "dep": lambda runs: dep_chart(runs, each_warden=False),  # only for violating schemes
}


def overlay_charts(sweep: SweepRuns) -> list[Chart]:
    """Each chart has a part for each scheme, in which the points are shades of its colour.

    There are none if the sweep has too many points or random layouts, or if its runs are missing.
    """
    names = _point_names(sweep)
    has_layouts = SEED in sweep.keys and sweep.table[SEED].nunique() > 1
    if has_layouts or not names:
        return []
    runs_by_scheme = _runs_by_scheme(sweep, names)
    naming = current_theme().naming
    points = points_of(sweep.rows, sweep.keys, "objective_value")
    charts = []
    for name, make_chart in OVERLAYS.items():
        shown, duplicates = _distinct_schemes(runs_by_scheme, name)
        if not shown:
            continue
        parts, tables = [], []
        for scheme, runs in shown.items():
            part = make_chart(runs)
            assert part is not None  # only a brief chart of the DEP can be None
            hidden = {
                each: twin for each, twin in duplicates.items() if twin == naming.name(scheme)
            }
            heading = naming.name(scheme) + captions.mark(points, scheme)
            remarks = [heading, *captions.describe_violations(points, naming, [scheme])]
            remarks += captions.describe_duplicates(hidden)
            if name == "map" and _paths_coincide(runs):
                remarks.append("The trajectories coincide, so one line hides the others.")
            drawn = [run.name for run in runs]
            if absent := [point for point in names.values() if point not in drawn]:
                remarks.append(f"No plan to show at {'; '.join(absent)}.")
            parts.append(replace(part, name=name, remarks=remarks))
            tables += [_table_of(part, runs, each) for each in (naming.name(scheme), *hidden)]
        notes = [captions.caption(points, naming), *captions.describe_duplicates(duplicates)]
        chart = side_by_side(name, parts[0].caption, parts)
        data = pd.concat(tables, ignore_index=True)
        caption = f"{parts[0].caption} at each point"
        charts.append(replace(chart, caption=caption, csv=data, note=" ".join(filter(None, notes))))
    return charts


def _point_names(sweep: SweepRuns) -> dict[SweptValues, str]:
    """A name for each point, such as "PJ = 20 dBm". It is empty unless there are only a few."""
    points = sweep.table.drop_duplicates(sweep.keys).reset_index(drop=True)
    if not 1 < len(points) <= MAX_POINTS:
        return {}
    settings: list[list[str]] = [[] for _ in range(len(points))]
    varied = [key for key in sweep.keys if points[key].nunique(dropna=False) > 1]
    for key in swept_keys(points, varied):
        for index in range(len(key.values)):
            for row in key.rows_at(points, index).index:
                settings[row].append(key.plain_setting(index))
    names = made_unique([", ".join(parts) for parts in settings], "{} ({})", str)
    return dict(zip(cells_of_rows(points, sweep.keys), names, strict=True))


def _runs_by_scheme(sweep: SweepRuns, names: dict[SweptValues, str]) -> dict[str, list[Run]]:
    """For each scheme, a run for each point that has a plan. The run has the point's name."""
    theme, plans = current_theme(), sweep.load_plans()
    schemes = theme.naming.ordered(scheme for _, scheme in plans)
    runs_by_scheme = {}
    for scheme, line in zip(schemes, theme.styles_of(schemes), strict=True):
        shades = dict(zip(names, style.variants(line, len(names)), strict=True))
        runs_by_scheme[scheme] = [
            Run(name, plans[cells, scheme], shades[cells], f"{theme.naming.name(scheme)}, {name}")
            for cells, name in names.items()
            if (cells, scheme) in plans
        ]
    return runs_by_scheme


def _distinct_schemes(
    runs_by_scheme: dict[str, list[Run]], figure_name: str
) -> tuple[dict[str, list[Run]], dict[str, str]]:
    """The schemes to draw, and for each other one the drawn scheme that has the same plans."""
    naming, is_convergence = current_theme().naming, figure_name == "convergence"
    shown: dict[str, list[Run]] = {}
    duplicates = {}
    for scheme, runs in runs_by_scheme.items():
        if is_convergence and not any(has_curve(run.plan) for run in runs):
            continue
        if figure_name == "dep" and not any(run.is_violating for run in runs):
            continue
        for other, others_runs in shown.items():
            if len(runs) == len(others_runs) and all(
                ours.name == theirs.name and are_same(ours, theirs, is_convergence)
                for ours, theirs in zip(runs, others_runs, strict=True)
            ):
                duplicates[naming.name(scheme)] = naming.name(other)
                break
        else:
            shown[scheme] = runs
    return shown, duplicates


def _paths_coincide(runs: Sequence[Run]) -> bool:
    """Whether several runs' paths would look like one, as they often do when only ε changes."""
    first, *others = (np.vstack([node.path[:, :2] for node in run.transmitters]) for run in runs)
    tolerance_m = _SAME_PATH * np.ptp(first, axis=0).max()
    return bool(others) and all(
        paths.shape == first.shape and np.abs(paths - first).max() <= tolerance_m
        for paths in others
    )


def _table_of(part: Chart, runs: Sequence[Run], scheme_name: str) -> pd.DataFrame:
    """The rows of one scheme for the CSV file. In the part's own data, `scheme` names the point."""
    table = part.data.rename(columns={"scheme": "point"})
    table.insert(0, "scheme", scheme_name)
    violating = [run.name for run in runs if run.is_violating]
    return table.assign(violating=table["point"].isin(violating).astype(int))
