"""All the figures of one scenario, and the sheet that shows them together."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.plan import Plan
from covert_cli.plots import series, style
from covert_cli.plots.chart import Chart
from covert_cli.plots.flight_map import map_chart


def scenario_charts(plans: Sequence[Plan]) -> list[Chart]:
    """`plans` are runs of one scenario."""
    makers = [map_chart, series.power_chart, series.rate_chart, series.convergence_chart]
    makers += [series.dep_chart]
    if plans[0].scenario.channel.access == "tdma":
        makers.append(series.schedule_chart)
    charts = [make(plans) for make in makers]
    return [*charts, _overview(plans[0].name, charts)]


def _overview(name: str, charts: Sequence[Chart]) -> Chart:
    heights = [max(c.size_in[1] for c in charts[at : at + 2]) for at in range(0, len(charts), 2)]

    def draw(figure: FigureBase, _: pd.DataFrame) -> None:
        figure.suptitle(textwrap.fill(name, 70), fontsize=10, parse_math=False)
        cells = figure.subfigures(
            len(heights), 2, height_ratios=heights, hspace=0.02, squeeze=False
        )
        for cell, chart in zip(cells.flat, charts, strict=False):
            chart.draw(cell, chart.data)

    data = pd.concat({chart.name: chart.data for chart in charts}, names=["figure"])
    data = data.reset_index(level="figure").reset_index(drop=True)
    return Chart("overview", "Overview", data, draw, (style.PAGE_IN, sum(heights) + 0.3))
