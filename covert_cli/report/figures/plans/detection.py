"""How often the wardens err: the one that the scenario names, and each on its own."""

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
from covert_cli.report.figures.plans.panels import Panels
from covert_cli.report.figures.plans.runs import (
    Run,
    by_run,
    each,
    is_flat,
    legend_entries,
    overlay,
    table,
)
from covert_cli.scenario.schema import Scenario

_MEETS = 1e-3  # as a part of ε: a warden's own DEP is this near 1 − ε where the rule binds it


def describe_warden(scenario: Scenario) -> str:
    """Whom `dep` and `min_dep` are against."""
    rule, wardens = scenario.covertness, len(scenario.wardens)
    if not wardens:
        return "no warden"
    pooled = rule.receiver == "pooled" and wardens > 1
    steers = pooled or (rule.receiver != "aligned" and rule.antennas > 1)
    who = f"{wardens} pooled wardens" if pooled else "any warden" if wardens > 1 else "the warden"
    depth = "an unlimited" if rule.null_depth_db is None else f"a {rule.null_depth_db:g} dB"
    having = [
        f"{rule.antennas} {'antennas' if steers else 'aligned antennas'}" * (rule.antennas > 1),
        f"{depth} null" * steers,
        f"{rule.noise_uncertainty_db:g} dB noise uncertainty"
        * (rule.detector == "noise-uncertainty"),
    ]
    when = "at every instant" if rule.between_slots else "in each slot"
    if rule.horizon == "flight":
        when = "over the whole flight" + " and between slots" * rule.between_slots
    words = [
        " with ".join(filter(None, [who, " and ".join(filter(None, having))])),
        "under random jamming" * (rule.detector == "random-jamming"),
        when,
        "of the most exposed user"
        * (scenario.channel.direction == "uplink" and len(scenario.users) > 1),
        f"as a mean over {chance}" if (chance := _random_effects(scenario)) else "",
    ]
    return ", ".join(filter(None, words))


def _random_effects(scenario: Scenario) -> str:
    channel = scenario.channel
    fades = f"{channel.fading.capitalize()} fading" * (channel.fading != "none")
    return " and ".join(filter(None, [fades, "blockage" * (channel.line_of_sight == "random")]))


def dep_name(runs: Sequence[Run], name: str) -> str:
    """Where the channel is left to chance, a DEP is a mean over its draws."""
    return f"mean {name}" if any(_random_effects(run.plan.scenario) for run in runs) else name


def against(runs: Sequence[Run]) -> str:
    wardens = {describe_warden(run.plan.scenario) for run in runs}
    return wardens.pop() if len(wardens) == 1 else "the warden that each scenario names"


def dep_chart(runs: Sequence[Run], *, brief: bool = False) -> Chart | None:
    """The named warden above, and each warden's own DEP below.

    An older run does not hold those, and shows which warden limits its power. A `brief` chart
    leaves out what is one level line, and may be nothing.
    """
    data = table(runs, _columns)
    own = [column for column in data if column.startswith("warden_")]
    limits = sorted(set(data["required_dep"]))
    on_top = not (brief and is_flat(1 - data["min_dep"]))
    if own and (is_flat(1 - data[own]) if brief else _adds_nothing(data, own)):
        own, data = [], data.drop(columns=own)
    below = Panels(runs, own, "warden", stacked=True)
    limiting = not own and "limiting_warden" in data and not is_flat(data["limiting_warden"])
    rows = below.rows if own else int(limiting)
    title = textwrap.fill(against(runs), 62)
    short, long = (dep_name(runs, name) for name in ("DEP", "detection error probability"))
    short, long = short[0].upper() + short[1:], long.capitalize()

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        grid = figure.add_gridspec(on_top + rows, 1)
        if on_top:
            top = figure.add_subplot(
                grid[0], title=title, ylabel="" if own else short if rows else long
            )
            overlay(top, runs, data, "min_dep")
            _frame([top], data["min_dep"], limits, few_ticks=bool(rows))
            top.tick_params(labelbottom=not rows)
        if own:
            panels = below.draw(figure, below.cells(grid, on_top), data)
            _frame(panels, data[own].stack(), limits if _binds(data, own) else [], few_ticks=True)
            for axes in panels if not _binds(data, own) else ():
                axes.set_title(f"{axes.get_title()} alone, in one slot")
            figure.supylabel(long, fontsize=8)
            lowest = panels[-1]
        elif limiting:
            _draw_limiting(lowest := figure.add_subplot(grid[-1]), runs, data)
        else:
            lowest = top
        lowest.set_xlabel(style.TIME)

    if not on_top and not rows:
        return None
    shown = on_top or (bool(own) and _binds(data, own))
    size = (style.COLUMN_IN, max(2.15, 0.5 + 0.7 * (on_top + rows)))
    keys = [LegendEntry("$1 - ε$", style.LIMIT)] * shown
    caption, watched = f"{long} of {against(runs)}", any(r.plan.scenario.wardens for r in runs)
    return Chart("dep", caption, data, draw, size, legend_entries(runs), keys, listed=watched)


def _columns(plan: Plan) -> dict[str, Any]:
    needed = 1 - plan.scenario.covertness.epsilon
    named = {"time_s": plan.time_s, "min_dep": plan.dep, "required_dep": needed}
    if plan.warden_dep is None:
        return named | {"limiting_warden": plan.limiting_warden}
    return named | each("warden_{}_dep", plan.warden_dep)


def _adds_nothing(data: pd.DataFrame, own: Sequence[str]) -> bool:
    """A lone warden's own DEP is usually the named one."""
    return len(own) == 1 and _binds(data, own)


def _binds(data: pd.DataFrame, own: Sequence[str]) -> bool:
    """Whether the rule is on each warden's own DEP, and not on a sum over slots or wardens."""
    apart = (data[own].min(axis="columns") - data["min_dep"]).abs() / (1 - data["required_dep"])
    return bool((apart < _MEETS).any())


def _frame(panels: Sequence[Axes], deps: Any, limits: Sequence[float], *, few_ticks: bool) -> None:
    """From a little below the least DEP or 1 − ε, up to 1."""
    room = 1 - min([deps.min(), *limits]) or 0.05
    for axes in panels:
        for limit in limits:
            axes.axhline(limit, zorder=2, **style.LIMIT)
        axes.set_ylim(1 - 1.2 * room, 1 + 0.08 * room)
        if few_ticks:
            axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], min_n_ticks=2))


def _draw_limiting(axes: Axes, runs: Sequence[Run], data: pd.DataFrame) -> None:
    for order, (run, rows) in enumerate(by_run(runs, data)):
        beside = 0.6 * ((order + 0.5) / len(runs) - 0.5)
        dots = run.look.line(linestyle="none", markersize=1.8)
        axes.plot(rows["time_s"], rows["limiting_warden"] + beside, **dots)
    axes.set(ylabel="Limiting warden")
    axes.margins(x=0.01)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(lambda number, _: f"{number:.0f}" if number else "none")
