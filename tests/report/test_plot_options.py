"""Choosing schemes and metrics, style files, formulas, overlays, and the figures of a System."""

import codecs
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from figure_checks import by_hand, drawn, legend, lines, made_up, remarks, scored, texts
from helpers import SMALL, manual_page
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import rgb_to_hsv, to_rgb
from table_checks import EPS, stored

from covert_cli import CovertError, load_run, load_scenario, plot, sweep
from covert_cli.plan import RECORD_FIELDS, with_convergence
from covert_cli.report.comparison.metrics import METRICS
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.theme import Theme
from covert_cli.report.figures.plans.maps.animation import animated_figure
from covert_cli.report.figures.plans.runs import as_runs

LABELS = ["No jammer", "2-D", "Constant power", "Non-robust", "Ours"]


@pytest.fixture
def results(tmp_path):
    values = {(eps, s): eps + len(s) for eps in (0.1, 0.2) for s in ("proposed", "fixed-s", "Ours")}
    stored(tmp_path, values, {EPS: float})
    return tmp_path / "results"


def line_labels(figure):
    return [line.get_label() for line in figure.axes[0].lines]


def test_schemes_are_chosen_and_ordered_and_each_line_has_its_label():
    plans = [by_hand(), by_hand(None, "fixed-s", 1), scored("Ours", seed=2)]
    table = made_up({"radius": [1, 2]}, ["proposed", "fixed-s", "Ours"])
    for source in (plans, table):
        figure = plot(source, "power", schemes=["ours", "Lei"], rename={"proposed": "Lei"})
        assert line_labels(figure) == ["Ours", "Lei"]
        assert legend(figure) == {"Ours", "Lei"}
    with pytest.raises(CovertError, match="did you mean Ours"):
        plot(table, schemes="Our")


def test_a_scheme_keeps_its_colour_in_every_figure_whatever_is_chosen():
    plans = [scored(label, seed=seed) for seed, label in enumerate(LABELS)]
    table = made_up({"radius": [1, 2]}, LABELS)
    colours = {line.get_label(): line.get_color() for line in plot(table).axes[0].lines}
    assert len(set(colours.values())) == len(LABELS)
    for figure in (plot(plans, "map"), plot(plans, "users", schemes=LABELS[:1:-1])):
        shown = [line for axes in figure.axes for line in axes.lines if line.get_label() in LABELS]
        assert len(shown) >= 3
        assert all(line.get_color() == colours[line.get_label()] for line in shown)


@given(st.sets(st.text(min_size=1, max_size=6), max_size=30))
def test_no_two_labels_share_a_style_and_a_few_share_no_colour(labels):
    styles = style.default_styles(labels).values()
    assert len({(each.color, each.linestyle, each.marker) for each in styles}) == len(styles)
    assert len({each.color for each in styles}) == min(len(styles), 11)


def test_every_numeric_field_of_the_summary_is_a_metric():
    assert set(METRICS) == {name for name, kind in RECORD_FIELDS.items() if kind is not str}


def test_a_metric_gets_a_figure_of_its_name(covert, tmp_path):
    values = {(eps, "proposed"): {"objective_value": 1, "min_dep": 1 - eps} for eps in (0.1, 0.2)}
    stored(tmp_path, values, {EPS: float})
    words = ["--metric", "min_dep", "--metric", "upper_bound_bps_hz", "--rename", "proposed=方法"]
    result = covert("plot", "results", "--format", "svg", *words)
    assert (result.exit_code, "no figure of upper_bound_bps_hz" in result.stderr) == (0, True)
    file = tmp_path / "results/figures/made-up/min_dep.csv"
    assert pd.read_csv(file)["min_dep"].tolist() == [0.9, 0.8]
    assert file.read_bytes().startswith(codecs.BOM_UTF8)  # for Excel, since it is not ASCII
    assert drawn(plot("results", "min_dep")).axes[0].get_ylabel() == "Minimum DEP"
    bars = drawn(plot(by_hand(solve_time_s=2.5), "solve_time_s")).axes[0]
    assert (bars.get_title(), bars.patches[0].get_width()) == (
        "Solve time (s), less is better",
        2.5,
    )


def test_the_manuals_style_file(results, tmp_path):
    file = tmp_path / "style.yaml"
    file.write_text(manual_page("figures").split("```yaml\n")[1].split("```")[0], encoding="utf-8")
    figure = drawn(plot(results, style=file, math=True, rename={"fixed-s": "B1"}))
    (axes,) = figure.axes
    line = lines(figure)["Lei et al."]
    assert (line.get_color(), line.get_linestyle(), line.get_marker()) == ("#000000", "--", "s")
    assert (axes.get_xlabel(), axes.get_ylim()[0]) == (r"Covertness level $\varepsilon$", 0)
    assert [text.get_text() for text in axes.get_legend().get_texts()][:2] == ["Lei et al.", "B1"]
    assert axes.xaxis.label.get_fontsize() == 9
    assert plot(results).axes[0].xaxis.label.get_fontsize() == 8  # nothing of it stays behind


def test_a_figures_options_reach_its_panels_but_not_its_bars():
    options = {"xlabel": "t (s)", "ylabel": "R", "xlim": [10, 50], "ylim": [0, 30]}
    figure = drawn(plot(by_hand(), "rate", style={"figures": {"rate": options}}))
    bars, *panels = figure.axes
    assert {(axes.get_xlim(), axes.get_ylim()) for axes in panels} == {((10, 50), (0, 30))}
    assert bars.get_xlim()[0] == 0
    assert {"t (s)", "R"} <= set(texts(figure)) and "Time (s)" not in texts(figure)


def test_formulas_need_math_and_a_stored_label_is_never_one():
    table, rename = made_up({"radius": [1, 2]}, ["proposed", r"$\bad$"]), {"proposed": r"$\alpha$"}
    assert legend(plot(table, rename=rename)) == {r"\$\alpha\$", r"\$\bad\$"}
    assert legend(drawn(plot(table, rename=rename, math=True))) == {r"$\alpha$", r"\$\bad\$"}
    with pytest.raises(CovertError, match=r"formula \$\\alpah\$ cannot be typeset"):
        plot(table, rename={"proposed": r"$\alpah$"}, math=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scheme: {}", "line 1: scheme: is not a key of a style file; did you mean schemes?"),
        ("- proposed", "must be a set of keys"),
        ("schemes:\n  propsed: {color: red}", "line 2: schemes.propsed: no run here"),
        ("schemes:\n  Ours:\n    color: #FF0000", "line 3: schemes.ours.color: has no value"),
        ("schemes: {Ours: {color: redd}}", "is not a colour"),
        ("schemes: {Ours: {color: '#FF000080'}}", "must not be transparent"),
        ("schemes: {Ours: {linestyle: wavy}}", "must be solid, dashed"),
        ("schemes: {Ours: {marker: round}}", "must be a marker"),
        ("schemes: {Ours: {labl: A}}", "did you mean label?"),
        ("schemes: {Ours: {label: proposed}}", "would both be `proposed`"),
        ("schemes: {Ours: {label: '$x_$'}}", "cannot be typeset"),
        ("figures: {rates: {legend: no}}", "did you mean rate?"),
        ("figures: {rate: {ylim: 5}}", "must be two numbers"),
        ("figures: {rate: {ylim: [1, 1]}}", "two different numbers"),
        ("figures: {rate: {xlim: [a, 1]}}", "figures.rate.xlim"),
        ("figures: {rate: {legend: top}}", "upper left"),
        ("rc: {font.sise: 9}", "did you mean font.size?"),
        ("rc: {font: {size: big}}", "rc.font.size"),
        ("rc: {font.size: 0}", "from 2 to 72"),
        ("rc: {font.family: No Such Font}", "is installed"),
        ("rc: {text.usetex: true}", "use --math"),
        ("rc: [", "not valid YAML"),
        ("# nothing", "is empty"),
    ],
)
def test_a_mistake_in_a_style_file_is_refused(covert, results, tmp_path, text, words):
    (tmp_path / "style.yaml").write_text(text, encoding="utf-8")
    result = covert("plot", "results", "--style", "style.yaml", "--math")
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
    assert not (results / "figures").exists()


def test_what_a_style_file_names_in_vain_is_warned_of_and_old_formats_go(covert, results, tmp_path):
    assert covert("plot", "results", "--format", "pdf").exit_code == 0
    text = "schemes: {DRL: {color: red}}\nfigures: {map: {legend: no}}\nrc: {font.size: 7}"
    (tmp_path / "style.yaml").write_text(text, encoding="utf-8")
    result = covert("plot", "results", "--style", "style.yaml")
    assert result.exit_code == 0
    assert "no run here has the scheme `drl`" in result.stderr
    assert "figures.map has no effect" in result.stderr
    assert not list(results.glob("figures/*/*.pdf"))  # they showed the earlier style


def test_keys_that_move_together_share_an_axis_or_a_panel():
    table = made_up({"source.max_power_w": [0.04, 0.08], "radius": [1, 2]}, ["proposed"])
    table.insert(1, "source.mean_power_w", table["source.max_power_w"] / 4)
    (axes,) = drawn(plot(table[table["radius"] == 1])).axes
    assert axes.lines[0].get_xydata().tolist() == [[0.04, 1], [0.08, 3]]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["0.04\n0.01", "0.08\n0.02"]
    assert axes.get_xlabel().count("(W)") == 2
    (axes,) = drawn(plot(table[["radius", *table.columns.drop("radius")]])).axes
    assert [line.get_ydata().tolist() for line in axes.lines] == [[1, 2], [3, 4]]
    assert "0.08 W" in axes.texts[1].get_text() and "0.02 W" in axes.texts[1].get_text()


def test_a_few_points_are_overlaid_with_their_units(covert, inline, tmp_path):
    sweep(load_scenario(None, SMALL), {"PJ_dbm": [10, 20]}, schemes=["fixed-s", "fixed-j"])
    stored_plans = [load_run(run) for run in tmp_path.glob("results/*/points/*/fixed-j")]
    weak, strong = sorted(stored_plans, key=lambda plan: plan.scenario.jammer.power_w)
    the_map = drawn(plot("results", "map", schemes="fixed-j"))
    assert {"PJ = 10 dBm", "PJ = 20 dBm"} <= legend(the_map)
    assert remarks(the_map).startswith("fixed-j")
    path = lines(the_map)["PJ = 10 dBm source"]
    assert np.array_equal(path.get_xydata(), weak.source_path)
    assert path.get_label() == "fixed-j, PJ = 10 dBm"
    hues = [
        rgb_to_hsv(to_rgb(c))[0] for c in (path.get_color(), style.SCHEME_STYLES["fixed-j"].color)
    ]
    assert hues[0] == pytest.approx(hues[1], abs=0.01)
    assert len(drawn(plot("results", "convergence")).axes) == 2

    assert covert("plot", "results", "--format", "svg", "--scheme", "fixed-j").exit_code == 0
    (folder,) = tmp_path.glob("results/figures/*/")
    drawn_names = {file.stem for file in folder.glob("*.svg")}
    assert drawn_names == {"rate", "power", "map", "power-time", "convergence"}
    rows = pd.read_csv(folder / "power-time.csv").query("point == 'PJ = 20 dBm'")
    assert set(rows["scheme"]) == {"fixed-j"}
    assert rows["power_mw"].to_numpy() == pytest.approx(1e3 * strong.power_w)

    next(tmp_path.glob("results/*/points/*/fixed-j/rate.parquet")).write_bytes(b"spoiled")
    assert "No plan to show at PJ = " in remarks(plot("results", "power-time", schemes="fixed-j"))


def test_beyond_four_schemes_a_map_has_a_panel_for_each():
    plans = [scored(label, seed=seed) for seed, label in enumerate(LABELS)]
    assert len(plot(plans[:4], "map").axes) == 1
    assert [axes.get_title() for axes in drawn(plot(plans, "map")).axes] == LABELS


def test_a_hover_point_is_neither_round_nor_filled():
    plan = by_hand(None, "hover-j", jammer_path=np.tile([300.0, 0], (10, 1)))
    spot = lines(plot(plan, "map"))["hover-j hover point"]
    assert spot.get_markerfacecolor() == "none"
    assert np.abs(spot.get_marker().vertices).max(axis=1).tolist() == [1] * 12  # on a square


def test_a_methods_convergence_is_drawn_and_its_penalties_do_not_flatten_it():
    curve = [-1e9, 5.0, np.nan, 9, 12]
    swarm = with_convergence(scored("PSO"), curve)
    figure = drawn(plot([by_hand(), swarm], "convergence"))
    np.testing.assert_array_equal(lines(figure)["PSO objective_value"].get_ydata(), curve)
    assert set(lines(figure)["PSO final"].get_ydata()) == {swarm.objective_value}
    assert 0 < figure.axes[0].get_ylim()[0] < 5
    assert "PSO objective_value" in lines(plot(swarm, "convergence"))


def relay(scheme="proposed", seed=0):
    """A plan with a further UAV that climbs, one that stays, and two variables."""
    flying = {"start": [0, 250], "end": [600, 250], "altitude_range_m": [50, 150]}
    plan = by_hand(
        {"uavs": [flying | {"max_accel_mps2": 2}, {"position": [9, 9, 30]}]}, scheme, seed
    )
    paths, ramp = plan.uav_paths.copy(), np.linspace(0, 1, 10)
    paths[0, :, 2] += 40 * ramp
    return replace(plan, uav_paths=paths, variables={"relay_w": 0.2 * ramp, "$x": 1 - ramp})


def test_further_uavs_are_on_every_map_and_in_the_figures_of_motion():
    plan = relay()
    flat, space = drawn(plot(plan, "map")), drawn(plot(plan, "map3d"))
    assert np.array_equal(lines(flat)["proposed uav1"].get_xydata(), plan.uav_paths[0, :, :2])
    assert np.array_equal(lines(space)["proposed uav1"].get_data_3d(), plan.uav_paths[0].T)
    assert lines(flat)["static uav2"].get_xydata().tolist() == [[9, 9]]
    assert {"UAV1", "UAV2 ↑30 m", "further UAV", "static UAV"} <= set(texts(flat))
    height = plot(plan, "height").axes[-1]
    assert (height.get_title(), height.lines[-1].get_ydata()[-1]) == ("UAV 1", 140)
    assert [axes.get_title() for axes in plot(plan, "acceleration").axes] == ["UAV 1"]
    with Theme().applied():
        figure, movers = animated_figure(as_runs([plan])[0])
        for move in movers:
            move(3)
    assert lines(figure)["uav1"].get_xydata()[-1] == pytest.approx([200, 250])


def test_each_variable_has_a_panel():
    plans = [relay(), relay("fixed-s", 1)]
    figure = drawn(plot(plans, "variables"))
    assert [axes.get_title() for axes in figure.axes] == ["relay_w (W)", r"\$x"]
    for axes, values in zip(figure.axes, plans[0].variables.values(), strict=True):
        assert np.array_equal(axes.lines[0].get_xydata().T, [plans[0].time_s, values])
    many = replace(plans[0], variables={f"phase{n}": np.zeros(10) for n in range(12)})
    assert len(drawn(plot(many, "variables-2")).axes) == 2
    with pytest.raises(CovertError, match="needs a System that has variables"):
        plot(by_hand(), "variables")
