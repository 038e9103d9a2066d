"""The wardens' detection error probability (DEP) against time, beside the required 1 − ε."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.plan import Plan
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans.panels import NodePanels
from covert_cli.report.figures.plans.runs import (
    Run,
    draw_lines,
    is_flat,
    legend_entries,
    numbered_columns,
    rows_by_run,
    table_of,
)
from covert_cli.scenario.schema import Scenario

_SAME_DEP = 1e-3  # two DEPs that differ by a smaller part of ε are the same
_ROUNDING = 1e-9  # a DEP that is below 1 − ε by less is not shown as a violation
_VIOLATION_FILL = "#F6C9C4"
_VIOLATION_MARKER: dict[str, Any] = {"color": "#B2182B", "marker": "x", "linestyle": "none"}


def describe_warden(scenario: Scenario) -> str:
    """The warden model of a plan's `dep`, such as "any warden with 6 antennas, in each slot"."""
    if not scenario.wardens:
        return "no warden"
    covertness = scenario.covertness
    phrases = [_describe_receiver(scenario)]
    if covertness.detector == "random-jamming":
        phrases.append("under random jamming")
    if covertness.horizon == "flight":
        between = " and between slots" if covertness.between_slots else ""
        phrases.append(f"over the whole flight{between}")
    else:
        phrases.append("at every instant" if covertness.between_slots else "in each slot")
    if scenario.channel.direction == "uplink" and len(scenario.users) > 1:
        phrases.append("on the uplink")
    if effects := _random_effects(scenario):
        phrases.append(f"as a mean over {effects}")
    return ", ".join(phrases)


def _describe_receiver(scenario: Scenario) -> str:
    covertness, wardens = scenario.covertness, len(scenario.wardens)
    are_pooled = covertness.receiver == "pooled" and wardens > 1
    steers_a_null = are_pooled or (covertness.receiver != "aligned" and covertness.antennas > 1)
    if are_pooled:
        who = f"{wardens} pooled wardens"
    else:
        who = "any warden" if wardens > 1 else "the warden"
    features = []
    if covertness.antennas > 1:
        features.append(f"{covertness.antennas} {'' if steers_a_null else 'aligned '}antennas")
    if steers_a_null:
        depth_db = covertness.null_depth_db
        features.append("an unlimited null" if depth_db is None else f"a {depth_db:g} dB null")
    if covertness.detector == "noise-uncertainty":
        features.append(f"{covertness.noise_uncertainty_db:g} dB noise uncertainty")
    return f"{who} with {' and '.join(features)}" if features else who


def _random_effects(scenario: Scenario) -> str:
    """What is random in the channel, in words. It is empty if nothing is."""
    effects = []
    if scenario.channel.fading != "none":
        effects.append(f"{scenario.channel.fading.capitalize()} fading")
    if scenario.channel.line_of_sight == "random":
        effects.append("blockage")
    return " and ".join(effects)


def has_mean_deps(runs: Sequence[Run]) -> bool:
    """Whether a channel is random, so that a DEP is a mean over its realisations."""
    return any(_random_effects(run.plan.scenario) for run in runs)


def describe_wardens(runs: Sequence[Run]) -> str:
    descriptions = {describe_warden(run.plan.scenario) for run in runs}
    return descriptions.pop() if len(descriptions) == 1 else "the warden model of each scenario"


def dep_chart(
    runs: Sequence[Run], *, brief: bool = False, each_warden: bool = True
) -> Chart | None:
    """The minimum DEP under the scenario's warden model above, and each warden's own DEP below.

    Results of format 1 do not hold the wardens' own DEPs, and show which warden limits the power.
    A `brief` chart leaves out each part that would be a level line, and is None if all would be.
    """
    data = table_of(runs, _columns)
    violating = data[data["scheme"].isin([run.name for run in runs if run.is_violating])]
    is_violated = bool(_is_below_limit(violating).any())
    shows_minimum = is_violated or not (brief and is_flat(1 - data["min_dep"]))
    wardens = [name for name in data if name.startswith("warden_")]
    if brief:
        says_nothing = is_flat(1 - data[wardens])
    else:  # a lone warden's own DEP is usually the minimum DEP
        says_nothing = len(wardens) == 1 and _limit_applies(data, wardens)
    if says_nothing or not each_warden:
        wardens, data = [], data.drop(columns=wardens)
    warden_panels = NodePanels(runs, wardens, "warden", is_stacked=True)
    shows_limiting = not wardens and not is_flat(data.get("limiting_warden", []))
    upper_rows = 1 if shows_minimum else 0
    lower_rows = warden_panels.rows if wardens else int(shows_limiting)
    if upper_rows + lower_rows == 0:
        return None
    label = "Detection error probability"
    if has_mean_deps(runs):
        label = "Mean detection error probability"

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        grid = figure.add_gridspec(upper_rows + lower_rows, 1)
        if shows_minimum:
            axes = figure.add_subplot(grid[0], title=textwrap.fill(describe_wardens(runs), 62))
            _draw_minimum(axes, runs, data, is_small=lower_rows > 0)
            if shows_limiting:
                axes.set_ylabel("Mean DEP" if has_mean_deps(runs) else "DEP")
            elif not wardens:
                axes.set_ylabel(label)
        if wardens:
            panels = warden_panels.draw(figure, grid, upper_rows, data)
            _finish_warden_panels(panels, data, wardens)
            figure.supylabel(label)
            axes = panels[-1]
        elif shows_limiting:
            axes = figure.add_subplot(grid[-1])
            _draw_limiting_wardens(axes, runs, data)
        axes.set_xlabel(style.TIME_LABEL)

    entries = []
    if shows_minimum or (wardens and _limit_applies(data, wardens)):
        entries.append(LegendEntry("$1 - ε$", style.LIMIT_LINE))
    if is_violated:
        entries.append(LegendEntry("not covert: below $1 - ε$", _VIOLATION_MARKER))
    height_in = max(2.15, 0.5 + 0.7 * (upper_rows + lower_rows))
    return Chart(
        "dep",
        f"{label} of {describe_wardens(runs)}",
        data,
        draw,
        (style.COLUMN_IN, height_in),
        legend_entries(runs),
        entries,
        is_on_page=any(run.plan.scenario.wardens for run in runs),
    )


def _columns(plan: Plan) -> dict[str, Any]:
    required = 1 - plan.scenario.covertness.epsilon
    columns = {"time_s": plan.time_s, "min_dep": plan.dep, "required_dep": required}
    if plan.warden_dep is None:
        return columns | {"limiting_warden": plan.limiting_warden}
    return columns | numbered_columns("warden_{}_dep", plan.warden_dep)


def _is_below_limit(data: pd.DataFrame) -> pd.Series:
    return data["min_dep"] < data["required_dep"] - _ROUNDING


def _limit_applies(data: pd.DataFrame, wardens: Sequence[str]) -> bool:
    """Whether 1 − ε limits each warden's own DEP, and not one of many slots or wardens together."""
    difference = (data[wardens].min(axis="columns") - data["min_dep"]).abs()
    return bool((difference < _SAME_DEP * (1 - data["required_dep"])).any())


def _draw_minimum(axes: Axes, runs: Sequence[Run], data: pd.DataFrame, *, is_small: bool) -> None:
    """Draw each run's minimum DEP. Where it is below 1 − ε, shade the gap and cross the slots."""
    draw_lines(axes, runs, data, "min_dep")
    for run, rows in rows_by_run([run for run in runs if run.is_violating], data):
        is_below = _is_below_limit(rows)
        if not is_below.any():
            continue
        axes.fill_between(
            rows["time_s"],
            rows["min_dep"].clip(upper=rows["required_dep"]),
            rows["required_dep"],
            facecolor=_VIOLATION_FILL,
            linewidth=0,
            zorder=0.4,
        )
        slots = rows[is_below]
        marker: Any = _VIOLATION_MARKER | {"markersize": 2.5, "markevery": 1 + len(slots) // 60}
        axes.plot(slots["time_s"], slots["min_dep"], zorder=4, gid=f"{run.name} below", **marker)
    _set_scale(axes, data["min_dep"].min(), sorted(set(data["required_dep"])), is_small=is_small)
    axes.tick_params(labelbottom=not is_small)


def _finish_warden_panels(panels: Sequence[Axes], data: pd.DataFrame, wardens: list[str]) -> None:
    limits = sorted(set(data["required_dep"])) if _limit_applies(data, wardens) else []
    for axes in panels:
        _set_scale(axes, data[wardens].min(axis=None), limits, is_small=True)
        if not limits:
            axes.set_title(f"{axes.get_title()} alone, in one slot")


def _set_scale(axes: Axes, lowest_dep: float, limits: Sequence[float], *, is_small: bool) -> None:
    """Draw the limits, and let the axis run from a little below them and all DEPs up to 1."""
    for limit in limits:
        axes.axhline(limit, zorder=2, **style.LIMIT_LINE)
    lowest = min([lowest_dep, *limits])
    span = 1 - lowest if lowest < 1 else 0.05
    axes.set_ylim(1 - 1.2 * span, 1 + 0.08 * span)
    if is_small:
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], min_n_ticks=2))


def _draw_limiting_wardens(axes: Axes, runs: Sequence[Run], data: pd.DataFrame) -> None:
    for index, (run, rows) in enumerate(rows_by_run(runs, data)):
        shift = 0.6 * ((index + 0.5) / len(runs) - 0.5)  # so that the runs' markers all show
        markers = run.line(linestyle="none", markersize=1.8)
        axes.plot(rows["time_s"], rows["limiting_warden"] + shift, **markers)
    axes.set(ylabel="Limiting warden")
    axes.margins(x=0.01)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(lambda number, _: f"{number:.0f}" if number else "none")
