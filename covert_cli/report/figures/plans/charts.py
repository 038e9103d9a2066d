"""All the figures of one scenario."""

from collections.abc import Sequence
from dataclasses import replace

from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.plans import motion, rates
from covert_cli.report.figures.plans.bars import metric_chart
from covert_cli.report.figures.plans.convergence import convergence_chart, has_curve
from covert_cli.report.figures.plans.detection import dep_chart
from covert_cli.report.figures.plans.maps.flight_map import map_chart
from covert_cli.report.figures.plans.maps.map3d import has_raised_nodes, map3d_chart
from covert_cli.report.figures.plans.maps.scene import have_same_receivers
from covert_cli.report.figures.plans.overview import overview_chart
from covert_cli.report.figures.plans.power import power_chart
from covert_cli.report.figures.plans.runs import Run, distinct_runs, with_remarks
from covert_cli.report.figures.plans.variables import variables_charts


def scenario_charts(runs: Sequence[Run], title: str, metrics: Sequence[str] = ()) -> list[Chart]:
    """Each chart that these runs have anything for, then one for each metric, then the overview."""
    drawn, duplicates = distinct_runs(runs)
    of_plans = _charts_of_plans(drawn)
    charts = [with_remarks(chart, runs, duplicates) for chart in of_plans]
    if any(has_curve(run.plan) for run in runs):
        converging, same_steps = distinct_runs(runs, by_convergence=True)
        of_plans.append(convergence_chart(converging))
        charts.append(with_remarks(of_plans[-1], runs, same_steps))
    for metric in metrics:  # equal plans may differ in a metric, such as their solve time
        if chart := metric_chart(runs, metric):
            charts.append(with_remarks(chart, runs, {}))
    # The overview has the remarks in its own legend, below its heading.
    overview = overview_chart(drawn, title, of_plans, charts[0].remarks)
    return [*charts, replace(with_remarks(overview, runs, duplicates), remarks=())]


def _charts_of_plans(runs: Sequence[Run]) -> list[Chart]:
    climbs = bool(motion.climbing_kinds(runs))
    is_3d = have_same_receivers(runs) and (climbs or has_raised_nodes(runs))
    with_tdma = [run for run in runs if rates.uses_tdma(run)]
    charts = [
        map_chart(runs),
        power_chart(runs),
        map3d_chart(runs) if is_3d else None,
        motion.height_chart(runs) if climbs else None,
        rates.rate_chart(runs),
        rates.schedule_chart(with_tdma) if with_tdma else None,
        *variables_charts(runs),
        dep_chart(runs),
        motion.acceleration_chart(runs),
        rates.users_chart(runs),
    ]
    return [chart for chart in charts if chart is not None]
