"""Violating, repaired and identical plans, in every figure and table."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from figure_checks import by_hand, drawn, legend, lines, made_up, remarks, scored, texts, violating
from helpers import SMALL
from table_checks import EPS, SEED, compile_latex, records, stored

from covert_cli import load_scenario, plot, sweep
from covert_cli.plan import REPAIRED
from covert_cli.report.figures.plans.charts import scenario_charts
from covert_cli.report.figures.plans.runs import as_runs
from covert_cli.report.figures.sweep.charts import sweep_charts

EVERYTHING = {
    "channel.access": "tdma",
    "source.altitude_range_m": [50, 150],
    "source.max_accel_mps2": 3,
}


@pytest.fixture
def study(tmp_path):
    """`Bold` always beats `proposed` by 1. At ε = 0.1 it violates something in layouts 1 and 2."""
    places = product((1, 2, 3), (0.1, 0.2), ("proposed", "Bold"))
    values = {at: at[0] + (at[2] == "Bold") for at in places}
    for seed, violated in ((1, "covertness rule (exact); speed"), (2, "DEP over each disc")):
        fields = {"status": "violating", "violated": violated, "objective_value": seed + 1}
        values[seed, 0.1, "Bold"] = fields
    stored(tmp_path, values, {SEED: int, EPS: float})


SENTENCE = (
    "Bold violates “covertness” in 2 of 3 layouts (2 of its 6 runs); "
    "“speed” in 1 of 3 layouts (1 of its 6 runs)."
)


def test_violating_plans_count_in_the_mean_but_win_nothing(covert, study):
    _, marked, _, valid = records(covert)
    assert [marked[name] for name in ("mean", "count", "wins", "violating")] == [3, 3, 1, 2]
    assert marked["violations"] == {
        "covertness rule (exact)": 1,
        "speed": 1,
        "DEP over each disc": 1,
    }
    assert [valid[name] for name in ("wins", "violating", "violations")] == [3, 0, {}]


@pytest.mark.parametrize("form", [[], ["--wide"]], ids=["long", "wide"])
def test_every_table_marks_them_and_none_is_bold(covert, study, tmp_path, form):
    for name in ("text", "markdown"):
        text = " ".join(covert("table", "--format", name, *form).stdout.split())
        assert "Bold (violating)" in text and SENTENCE in text
        assert text.count("†3.000") == 1
    assert "violating" in covert("table", "--format", "csv", *form).stdout.splitlines()[0]
    latex = covert("table", "--format", "latex", *form).stdout
    assert re.findall(r"\\mathbf{(.*?)}", latex) == ["2.000", "3.000"]
    compile_latex(latex, tmp_path)


def test_a_sweeps_figure_marks_them_at_their_points(covert, study):
    figure = drawn(plot("results"))
    assert "Bold (violating)" in legend(figure)
    assert remarks(figure) == SENTENCE
    assert lines(figure)["Bold violating"].get_xydata().tolist() == [[0.1, 3]]
    assert SENTENCE in covert("plot", "results", "--format", "svg").stderr


def test_every_figure_of_a_scenario_marks_violating_and_repaired_plans():
    repaired = replace(scored("Ours", EVERYTHING), message=f"{REPAIRED}it moved by 3 m")
    plans = [by_hand(EVERYTHING), repaired, violating("Bold", EVERYTHING)]
    charts = scenario_charts(as_runs(plans), "title", ["min_dep"])
    assert len(charts) == 12
    for chart in charts:
        shown = " ".join(texts(chart.figure())).replace("\n", " ")
        for words in ("(violating)", "(repaired)", "Bold violates “covertness”."):
            assert words in shown, chart.name
        assert "Bold violates" in chart.note and "repaired: 1 of Ours" in chart.note
        table = chart.table()
        assert set(table["scheme"][table["violating"] == 1]) == {"Bold"}


def test_a_violating_plan_is_never_the_best_even_with_no_legend():
    plans = [by_hand(), by_hand(None, "fixed-s", 1, min_rate_bps_hz=1.0), violating("Bold")]
    figure = plot(plans, "rate", style={"figures": {"rate": {"legend": False}}})
    bold = [text.get_text() for text in figure.axes[0].texts if text.get_fontweight() == "bold"]
    assert bold[0::2] == ["proposed"]
    assert (figure.legends, figure.get_suptitle()) == ([], "Bold violates “covertness”.")
    assert any("at best (proposed)" in text for text in texts(plot(plans)))
    assert any("No plan here is valid." in text for text in texts(plot(plans[2])))


def test_the_dep_figure_shows_where_a_plan_is_not_covert():
    figure = drawn(plot([by_hand(), violating("Bold")], "dep"))
    assert lines(figure)["Bold below"].get_xydata().tolist() == [[20, 0.9], [30, 0.9], [40, 0.9]]
    assert figure.axes[0].get_ylim()[0] < 0.9
    assert "not covert: below $1 - ε$" in legend(figure)
    assert "not covert: below $1 - ε$" not in legend(plot(by_hand(), "dep"))


def test_a_sweep_shows_where_its_non_robust_baseline_is_not_covert(covert, inline):
    baselines = {"Non-robust": {"assume": {"radius": 0}}}
    scenario, schemes = load_scenario(None, SMALL), ["fixed-s", "Non-robust"]
    table = sweep(scenario, {"eps": [0.05, 0.1]}, schemes=schemes, baselines=baselines)
    lowest = table["min_dep"][table["scheme"] == "Non-robust"].tolist()
    assert lowest[0] < 0.95 and lowest[1] < 0.9
    figure = drawn(plot("results", "dep"))
    assert [min(lines(figure)[f"ε = {eps} below"].get_ydata()) for eps in (0.05, 0.1)] == lowest
    assert remarks(figure).endswith("Non-robust violates “covertness” at 2 of 2 points.")
    names = [chart.name for chart in sweep_charts(table, [EPS])]
    assert names == ["rate", "power", "min_dep"]


def test_a_sweeps_figure_marks_repaired_plans():
    table = made_up({"radius": [1, 2]}, ["proposed", "Ours"]).assign(message="")
    table.loc[1, "message"] = f"{REPAIRED}it moved by 3 m"
    chart = sweep_charts(table, ["radius"])[0]
    assert legend(chart.figure()) == {"proposed", "Ours (repaired)"}
    assert "repaired: 1 of Ours" in chart.note
    assert chart.table()["repaired"].tolist() == [0, 1, 0, 0]


@pytest.mark.filterwarnings("ignore::covert_cli.ScenarioWarning")
def test_identical_plans_are_drawn_once_and_stay_in_the_csv():
    first = by_hand({"PJ": 0})
    hovering = replace(first, scheme="hover-j", jammer_path=np.zeros((10, 2)))  # but it is silent
    plans = [first, by_hand({"PJ": 0}, "fixed-s", 1), replace(first, scheme="fixed-j"), hovering]
    charts = {chart.name: chart for chart in scenario_charts(as_runs(plans), "title")}
    for name in ("map", "power", "convergence"):
        figure = drawn(charts[name].figure())
        assert remarks(figure) == "fixed-j and hover-j give the same plan as proposed."
        labels = {line.get_label() for line in figure.axes[0].lines}
        assert {label for label in labels if not label.startswith("_")} == {"proposed", "fixed-s"}
    table = charts["power"].table()
    assert np.array_equal(table["power_mw"][table["scheme"] == "hover-j"], 1e3 * first.power_w)


@pytest.mark.parametrize("seeds", [[1], [1, 2]], ids=["runs", "means"])
def test_a_sweep_draws_identical_schemes_once_unless_the_metric_differs(seeds):
    table = made_up({"radius": [1, 2], SEED: seeds}, ["proposed", "fixed-j"])
    table = table.assign(solve_time_s=table["min_rate_bps_hz"], mean_power_w=0.001)
    table["min_rate_bps_hz"] = table["radius"] + table[SEED]
    rate = plot(table)
    assert remarks(rate) == "fixed-j gives the same plan as proposed."
    assert "fixed-j" not in lines(rate)
    assert "fixed-j" in lines(plot(table, "solve_time_s"))
