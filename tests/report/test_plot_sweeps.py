"""A sweep's figures: its axes, its gaps, and its means over random layouts."""

import numpy as np
import pandas as pd
import pytest
from figure_checks import drawn, legend, lines, made_up, remarks, texts
from helpers import QUICK
from matplotlib.colors import to_rgb
from scipy import stats

from covert_cli import CovertError, plot
from covert_cli.report.comparison.means import table_of_means
from covert_cli.report.comparison.naming import Naming
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.sweep.charts import sweep_charts

SEED, RATE = "layout.seed", "min_rate_bps_hz"


def test_a_sweep_draws_the_stored_table_with_gaps(covert, tmp_path):
    covert(
        "sweep", *QUICK, "--param", "T", "--values", "20,80,100", "--scheme", "fixed-s", "--jobs", 1
    )
    result = covert("plot", "results")
    assert (result.exit_code, "of 3 runs, 1 impossible" in result.stderr) == (0, True)
    (folder,) = tmp_path.glob("results/figures/*/")  # the sweep, and none of its points
    stored = pd.read_parquet(tmp_path / "results" / folder.name / "sweep.parquet")
    plotted = pd.read_csv(folder / "rate.csv", engine="pyarrow")
    assert plotted[RATE].isna().tolist() == [True, False, False]
    assert plotted[RATE].equals(stored[RATE])
    for source in (stored, "results"):
        (axes,) = drawn(plot(source)).axes
        np.testing.assert_array_equal(
            axes.lines[0].get_xydata(), stored[["flight.duration_s", RATE]]
        )
        assert axes.get_xlabel() == "Flight period $T$ (s)"


@pytest.mark.parametrize("failed", [[2], slice(None)])
def test_failed_runs_are_gaps_even_if_they_kept_a_plan(failed):
    table = made_up({"radius": [1.0, 2, 3, 4]}, ["proposed"])
    table.loc[failed, "status"] = "failed"
    heights = drawn(plot(table)).axes[0].lines[0].get_ydata()
    assert np.isnan(heights).tolist() == (table["status"] == "failed").tolist()


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([0.001, 0.01, 0.1, 1], "log"),
        ([1, 2, 4, 8], "log"),
        (range(1, 101), "linear"),
        ([0, 1, 1000], "linear"),
    ],
)
def test_log_axes(values, scale):
    assert drawn(plot(made_up({"radius": values}))).axes[0].get_xscale() == scale


@pytest.mark.parametrize(
    ("key", "values", "label", "ticks"),
    [
        ("PJ_dbm", [1.0, 10, 100], "Jamming power $P_J$ (dBm)", None),
        ("Pmax_dbm", [-10.0, 0, 10], r"Peak power $P_\mathrm{max}$ (dBm)", None),
        ("covertness.between_slots", ["false", "true"], "Covert between slots", ["false", "true"]),
        ("covertness.between_slots", [False, True], "Covert between slots", ["false", "true"]),
        ("channel.environment", ["urban", "suburban"], "Environment", ["suburban", "urban"]),
        (
            "covertness.null_depth_db",
            [10, 20, None],
            "Null depth (dB)",
            ["10", "15", "20", "unlimited"],
        ),
        (
            "source.mean_power_w",
            [1, None],
            "Average power limit $P_\\mathrm{avg}$ (W)",
            ["1", "none"],
        ),
        (
            "source.altitude_range_m",
            ["null", "[50, 150]"],
            "Source altitude range (m)",
            ["[50, 150]", "none"],
        ),
    ],
)
def test_every_kind_of_value_has_a_place(key, values, label, ticks):
    (axes,) = drawn(plot(made_up({key: values}, ["proposed"]))).axes
    assert (axes.get_xlabel(), axes.get_xscale()) == (label, "linear")
    assert ticks in (None, [tick.get_text() for tick in axes.get_xticklabels()])
    heights = [height for line in axes.lines for height in line.get_ydata()]
    assert sorted(heights) == list(range(1, len(values) + 1))


def test_two_keys_give_a_family_and_more_give_panels():
    keys = {"covertness.bound": ["exact", "pinsker"], "radius": [1.0, 2, 3]}
    (axes,) = drawn(plot(made_up(keys, ["proposed"]))).axes
    assert [line.get_ydata().tolist() for line in axes.lines] == [[1, 2, 3], [4, 5, 6]]
    assert [text.get_text() for text in axes.texts] == ["exact", "pinsker"]
    keys["source.mean_power_w"] = [1, 2, 3, 4, None]
    charts = sweep_charts(made_up(keys), list(keys))
    assert [chart.name for chart in charts] == ["rate-1", "rate-2", "power-1", "power-2"]
    assert [len(drawn(chart.figure()).axes) for chart in charts[:2]] == [4 * 2, 2]


def with_losses(keys):
    """At the last point, the fourth of five layouts is impossible, and fixed-s fails the fifth."""
    table = made_up(keys | {SEED: range(1, 6)})
    table[RATE] = np.resize([10, 9, 12, 10, 14, 14, 30, 1, 40, 2], len(table)).astype(float)
    table.loc[table.index[-4:-2], "status"] = "infeasible"
    table.loc[table.index[-1], "status"] = "failed"
    return table


def test_layouts_give_means_on_the_same_seeds_with_bands_and_counts():
    chart = sweep_charts(with_losses({"radius": [0, 10]}), ["radius", SEED])[0]
    half = 4.302653 * 2 / 3**0.5  # Student's t for two degrees of freedom, from a printed table
    assert chart.data.iloc[2].to_dict() == {
        "radius": 10,
        "scheme": "proposed",
        f"{RATE}_mean": 12,
        f"{RATE}_ci_low": pytest.approx(12 - half),
        f"{RATE}_ci_high": pytest.approx(12 + half),
    } | {"count": 3, "layouts": 5, "impossible": 1, "failed": 0, "unpaired": 1, "not_run": 0} | {
        "violating": 0,
        "repaired": 0,
    }
    figure = drawn(chart.figure())
    assert lines(figure)["fixed-s"].get_ydata().tolist() == [7.2, 11]
    (band,) = (c for c in figure.axes[0].collections if c.get_gid() == "proposed band")
    edge = [y for x, y in band.get_paths()[0].vertices if x == 10]
    assert (min(edge), max(edge)) == pytest.approx((12 - half, 12 + half))
    for words in ("95%", "3 to 5 of 5 layouts", "1 impossible", "1 failed under fixed-s"):
        assert words in chart.note
    assert {"$n$ = 3", "95% interval"} <= {*texts(figure)}
    assert (
        remarks(figure) == "No valid plan from fixed-s in 1 of 5 layouts, nor from any scheme in 1."
    )
    assert not figure.texts  # a manuscript has its own caption
    overlap = figure.axes[0].collections[-1].get_facecolor()[0, :3]
    layers = [
        0.84 + 0.16 * np.array(to_rgb(style.SCHEME_STYLES[s].color))
        for s in ("proposed", "fixed-s")
    ]
    assert overlap == pytest.approx(layers[0] * layers[1], abs=0.003)


def test_a_sweep_of_the_seed_alone():
    table = with_losses({})
    means, spread = drawn(plot(table)), drawn(plot(table, "rate-layouts"))
    assert np.nanmax(lines(means)["proposed apart"].get_ydata()) == 12
    assert "1 impossible; 1 failed" in sweep_charts(table, [SEED])[0].note
    assert spread.axes[0].get_ylabel() == "Empirical CDF over 3 of 5 layouts"
    assert lines(spread)["fixed-s"].get_xydata().tolist() == [
        [9, 0],
        [9, 1 / 3],
        [10, 2 / 3],
        [14, 1],
    ]


def test_seeds_with_two_more_keys_give_panels():
    keys = {"covertness.horizon": ["slot", "flight"], "covertness.null_depth_db": [10, 20, None]}
    figure = drawn(plot(with_losses(keys)))
    assert [axes.get_title() for axes in figure.axes] == ["horizon: slot", "horizon: flight"]
    apart = [
        line.get_ydata()[0]
        for a in figure.axes
        for line in a.lines
        if line.get_gid() == "proposed apart"
    ]
    assert apart == [21.2, 12]


@pytest.mark.parametrize("seed", range(12))
def test_means_agree_with_a_plain_count(seed):
    random = np.random.default_rng(seed)
    table = made_up({"radius": [1, 2, None], SEED: range(6)}, ["proposed", "fixed-s", "hover-j"])
    lost = random.choice([0.1, 0.4])
    table["status"] = random.choice(
        ["converged", "failed", "infeasible"], len(table), p=[1 - 2 * lost, lost, lost]
    )
    table[RATE] = np.where(table["status"] == "converged", random.normal(10, 1, len(table)), np.nan)
    table = table.sample(frac=0.95, random_state=seed)
    for row in table_of_means(table, ["radius"], RATE, Naming()).to_dict("records"):
        point = table[table["radius"].fillna(0) == np.nan_to_num(row["radius"])]
        shared = (
            point.pivot(index=SEED, columns="scheme", values=RATE)
            .dropna(axis=1, how="all")
            .dropna()
        )
        rates = shared.get(row["scheme"], [])
        assert row["count"] == len(rates)
        parts = ("count", "impossible", "failed", "unpaired", "not_run")
        assert sum(row[part] for part in parts) == row["layouts"] == point[SEED].nunique()
        ends = row[f"{RATE}_ci_low"], row[f"{RATE}_ci_high"]
        if len(rates) > 1:
            assert ends == pytest.approx(tuple(stats.ttest_1samp(rates, 0).confidence_interval()))
        else:
            assert np.isnan(ends).all()


def test_any_schemes_under_any_names():
    table = made_up({"radius": [1, 2]}, ["$\\bad{", "proposed", "null"])
    table.loc[table["scheme"] != "proposed", "status"] = "scored"
    figure = drawn(plot(table, rename={"proposed": "Lei et al.", "null": "proposed"}))
    assert legend(figure) == {"Lei et al.", r"\$\bad{", "proposed"}
    assert lines(figure)["Lei et al."].get_color() == style.SCHEME_STYLES["proposed"].color
    assert lines(figure)["proposed"].get_ydata().tolist() == [3, 6]
    with pytest.raises(CovertError, match="did you mean proposed"):
        plot(table, rename={"propsed": "Lei et al."})
    with pytest.raises(CovertError, match="has no scheme"):
        plot(table.assign(scheme=None))


def test_a_method_gains_nothing_by_failing_on_the_hard_layouts():
    table = made_up({"radius": [1, 2], SEED: range(4)}, ["proposed", "Ours"])
    table[RATE] = np.resize([10, 9, 10, 9, 1, 50, 1, 50], len(table)).astype(float)
    table.loc[table["scheme"] == "Ours", "status"] = [
        "scored",
        "scored",
        "infeasible",
        "failed",
    ] * 2
    figure = plot(table)
    assert [lines(figure)[name].get_ydata()[0] for name in ("proposed", "Ours")] == [10, 9]
    assert remarks(figure) == "No valid plan from Ours in 2 of 4 layouts."


@pytest.mark.parametrize("count", [4, 14])
def test_no_marker_hides_another(count):
    table = made_up({"radius": [1, 2], SEED: range(2)}, [f"m{n}" for n in range(count)])
    shown = lines(plot(table))
    curves = [shown[f"m{n}"] for n in range(count)]
    assert {curve.get_markerfacecolor() for curve in curves} == {"none"}
    assert len({curve.get_markersize() for curve in curves}) == count


def test_a_baseline_far_below_the_others_gets_a_break_in_the_axis():
    table = made_up({"radius": [1, 2]}, ["proposed", "fixed-s", "No jammer"])
    table[RATE] = [15, 14, 0.01, 17, 16, 0.1]
    figure = drawn(plot(table))
    (axes,) = figure.axes
    assert lines(figure)["No jammer"].get_ydata().tolist() == [0.01, 0.1]
    lowest, _, upper_begins, highest = [
        (axes.transData + axes.transAxes.inverted()).transform((1, y))[1] for y in (0.01, 7, 14, 17)
    ]
    assert lowest > 0 and highest < 1 and highest - upper_begins > 0.6
    assert not any(1 < tick < 13 for tick in axes.get_yticks())
    assert "axis break" in lines(figure)
    plain = plot(table, style={"figures": {"rate": {"ylim": [0, None]}}})
    assert (plain.axes[0].get_yscale(), "axis break" in lines(plain)) == ("linear", False)


def test_a_sweep_leads_with_its_objective():
    table = made_up({"physics.k_factor_db": [1, 2]}, ["proposed"]).assign(objective_value=[7.0, 8])
    table.attrs["secrecy"] = True
    for objective, label in {
        "least-energy": "Propulsion energy (J), less is better",
        "sum-rate": "Sum secrecy rate (bit/s/Hz)",
        "min-rate": "Weighted minimum average secrecy rate\n(bit/s/Hz)",
    }.items():
        (axes,) = plot(table.assign(objective=objective)).axes
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("k_factor_db", label)
        assert axes.lines[0].get_ydata().tolist() == [7, 8]


def test_a_sweep_of_the_objective_never_puts_two_on_one_axis():
    keys = {"objective": ["min-rate", "least-energy"], "radius": [1, 2]}
    table = made_up(keys, ["proposed"]).assign(objective_value=[1, 2, 9000, 9100])
    assert [c.name for c in sweep_charts(table, list(keys))] == [
        "rate",
        "objective-least-energy",
        "power",
    ]
    (line,) = drawn(plot(table, "objective-least-energy")).axes[0].lines
    assert line.get_ydata().tolist() == [9000, 9100]


FLEETS = ["[{}, {carried: true}]", "[{power_w: 0}]", "[{}]"]


@pytest.mark.parametrize(
    ("key", "values", "label", "ticks", "rates"),
    [
        ("jammers", FLEETS, "Number of jammers", ["0", "1", "2"], [2, 3, 1]),
        ("users", ["[[1, 2], [3, 4]]", "[[1, 2]]"], "Number of users", ["1", "2"], [2, 1]),
        (
            "jammers",
            ["[{}]", "[{carried: true}]"],
            "Jammers",
            ["[{}]", "[{carried: true}]"],
            [1, 2],
        ),
    ],
)
def test_lists_are_shown_by_their_length_if_that_tells_them_apart(key, values, label, ticks, rates):
    (axes,) = drawn(plot(made_up({key: values}, ["proposed"]))).axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ticks
    assert (axes.get_xlabel(), list(axes.lines[0].get_ydata())) == (label, rates)


def test_curves_and_panels_name_a_count_too():
    keys = {"radius": [1.5, 2.5], "jammers": FLEETS, "wardens": ["[]", "[[1, 2, 3]]"]}
    shown = set(texts(drawn(plot(made_up(keys, ["proposed"])))))
    assert {"Beside each curve: Number of jammers", "number of wardens = 1"} <= shown
    assert not any("[" in text for text in shown)
