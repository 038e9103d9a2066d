"""What is drawn, and what its CSV holds, is what is stored."""

import io
import re
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SMALL, planned, zone
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from covert_cli import load_run
from covert_cli.plots import style
from covert_cli.plots.overview import scenario_charts
from covert_cli.plots.sweeps import sweep_charts
from covert_cli.schemes import SCHEMES


def drawn(chart):
    """The laid-out figure, whose legends cover no axes and stay on the page."""
    with style.styled():
        figure = chart.figure()
        FigureCanvasAgg(figure).draw()
        page, inked = figure.bbox_inches.padded(1e-9), figure.get_tightbbox()
        assert page.contains(inked.x0, inked.y0)
        assert page.contains(inked.x1, inked.y1)
        for legend in figure.legends:
            box = legend.get_window_extent()
            assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
            assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert figure.get_figwidth() in (3.5, 7.16)
    return figure


def lines(figure):
    return {line.get_gid(): line for axes in figure.axes for line in axes.lines}


def test_the_lines_are_the_stored_tables(home):
    charts = scenario_charts([load_run(home, scheme) for scheme in SCHEMES])
    figures = {chart.name: drawn(chart) for chart in charts}
    for scheme in SCHEMES:
        trajectory, power, rate, convergence = (
            pd.read_parquet(home / scheme / f"{name}.parquet")
            for name in ("trajectory", "power", "rate", "convergence")
        )
        time, by_user = (
            power["time_s"],
            rate.pivot(index="slot", columns="user", values="rate_bps_hz"),
        )
        for figure, gid, x, y in (
            ("map", "source", trajectory["source_x_m"], trajectory["source_y_m"]),
            ("map", "jammer", trajectory["jammer_x_m"], trajectory["jammer_y_m"]),
            ("power", "power_mw", time, 1000 * power["power_w"]),
            ("dep", "min_dep", time, power["min_dep"]),
            ("rate", "user_2_bps_hz", time, by_user[2]),
            ("rate", "worst_bps_hz", time, by_user.min(axis=1)),
            (
                "convergence",
                "min_rate_bps_hz",
                convergence["iteration"],
                convergence["min_rate_bps_hz"],
            ),
        ):
            line = lines(figures[figure])[f"{scheme} {gid}"]
            assert np.array_equal(line.get_xydata(), np.column_stack([x, y]))
            assert (line.get_color(), line.get_marker()) == (
                style.LOOKS[scheme].color,
                style.LOOKS[scheme].marker,
            )
    ground = figures["map"].axes[0]
    assert ground.get_aspect() == 1
    assert [(*disc.center, disc.radius) for disc in ground.patches] == [
        (100, 0, 15),
        (300, 100, 30),
        (500, 0, 15),
    ]
    assert {"U1", "U3", "W2"} <= {text.get_text() for text in ground.texts}


def test_zones_the_schedule_and_the_bound_are_drawn():
    keys = {"flight.no_fly_zones": [zone(300, 270, 80)], "channel.access": "tdma"}
    plan = planned(SMALL | keys, "fixed-s", certify=True)
    figures = {chart.name: drawn(chart) for chart in scenario_charts([plan])}
    assert figures["map"].axes[0].patches[-1].radius == 80
    assert np.array_equal(figures["schedule"].axes[0].collections[0].get_array(), plan.share.T)
    assert lines(figures["convergence"])["fixed-s bound"].get_ydata()[0] == plan.upper_bound_bps_hz


@pytest.mark.parametrize(("users", "wardens", "shift"), [(1, 0, 0), (20, 10, 5e6)])
def test_small_and_large_scenes(users, wardens, shift):
    places = np.random.default_rng(0).uniform(0, 600, (users + wardens + 4, 2)) + shift
    keys = {
        "users": places[:users],
        "wardens": [{"position": p, "radius_m": 20} for p in places[users:-4]],
    }
    keys |= dict(
        zip(("source.start", "source.end", "jammer.start", "jammer.end"), places[-4:], strict=True)
    )
    figures = [drawn(chart) for chart in scenario_charts([planned(SMALL | keys)])]
    assert figures[0].axes[0].get_xlabel() == ("$x$ − 5,000,000 (m)" if shift else "$x$ (m)")


def test_the_files_the_page_and_a_damaged_run(covert, home):
    (home / "fixed-j" / "rate.parquet").write_text("spoiled")
    (home.parent / "stray.txt").write_text("hello")
    result = covert("plot", "results", "--format", "pdf", "--format", "SVG")
    assert (result.exit_code, "fixed-j is damaged" in result.stderr) == (1, True)
    out = home.parent / "figures"
    page = (out / "index.html").read_text()
    links = [unquote(link) for link in re.findall(r'(?:src|href)="([^#"][^"]*)"', page)]
    assert {(out / link).resolve() for link in links} == set((out / home.name).resolve().iterdir())
    assert len(set(links)) == 6 * 3 + 1
    pdf = (out / home.name / "map.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    power = pd.read_csv(out / home.name / "power.csv", engine="pyarrow")
    assert list(power["scheme"].unique()) == ["proposed", "fixed-s", "hover-j"]
    assert np.array_equal(power["power_mw"][:10], 1000 * load_run(home, "proposed").power_w)


@pytest.mark.parametrize("name", ["=1+1", r"../../<script>[bold]$\bad_{$"])
def test_names_stay_text_and_the_flight_is_animated(covert, tmp_path, name):
    solved = covert("solve", *QUICK, "--set", f"name={name}", "--out", "a/b")
    assert name in solved.stdout
    assert covert("plot", "a/b", "--animate").exit_code == 0
    assert [path.name for path in (*tmp_path.iterdir(), *(tmp_path / "a").iterdir())] == ["a", "b"]
    assert "<script>" not in (tmp_path / "a/b/figures/index.html").read_text()
    (summary,) = tmp_path.glob("a/b/figures/*/summary.csv")
    assert pd.read_csv(summary)["name"][0] == ("'=1+1" if name == "=1+1" else name)
    with Image.open(io.BytesIO((summary.parent / "flight-proposed.gif").read_bytes())) as gif:
        assert gif.n_frames == 10


@pytest.mark.parametrize("command", ["plot", "verify"])
def test_an_empty_or_missing_folder(covert, tmp_path, command):
    for path, words in ((".", "holds no results"), ("nowhere", "no such folder")):
        result = covert(command, path)
        assert (result.exit_code, words in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def made_up(schemes=("proposed", "fixed-s"), **keys):
    index = pd.MultiIndex.from_product([*keys.values(), schemes], names=[*keys, "scheme"])
    values = 1.0 + np.arange(len(index))
    columns = {"status": "converged", "min_rate_bps_hz": values, "mean_power_w": values / 1000}
    return pd.DataFrame(columns, index=index).reset_index(), list(keys)


def test_a_sweep_draws_the_stored_table_with_gaps(covert, tmp_path):
    covert(
        "sweep", *QUICK, "--param", "T", "--values", "20,80,100", "--scheme", "fixed-s", "--jobs", 1
    )
    assert covert("plot", "results").exit_code == 0
    (folder,) = tmp_path.glob("results/figures/*/")  # the sweep, and none of its points
    stored = pd.read_parquet(tmp_path / "results" / folder.name / "sweep.parquet")
    plotted = pd.read_csv(folder / "rate.csv", engine="pyarrow")
    assert plotted["min_rate_bps_hz"].isna().tolist() == [True, False, False]
    assert plotted["min_rate_bps_hz"].equals(stored["min_rate_bps_hz"])
    (axes,) = drawn(sweep_charts(stored, ["flight.duration_s"])[0]).axes
    np.testing.assert_array_equal(
        axes.lines[0].get_xydata(), stored[["flight.duration_s", "min_rate_bps_hz"]]
    )
    assert axes.get_xlabel() == "Flight period $T$ (s)"


@pytest.mark.parametrize("failed", [[2], slice(None)])
def test_failed_runs_are_gaps_even_if_they_kept_a_plan(failed):
    table, keys = made_up(["proposed"], radius=[1.0, 2, 3, 4])
    table.loc[failed, "status"] = "failed"
    heights = drawn(sweep_charts(table, keys)[0]).axes[0].lines[0].get_ydata()
    assert np.isnan(heights).tolist() == (table["status"] == "failed").tolist()


@pytest.mark.parametrize(
    ("values", "scale"),
    [([0.001, 0.01, 0.1, 1], "log"), (range(1, 101), "linear"), ([0, 1, 1000], "linear")],
)
def test_log_axes(values, scale):
    assert drawn(sweep_charts(*made_up(radius=values))[0]).axes[0].get_xscale() == scale


def test_two_keys_give_a_family_and_more_give_panels():
    keys = {"covertness.bound": ["exact", "pinsker"], "radius": [1.0, 2, 3]}
    (axes,) = drawn(sweep_charts(*made_up(["proposed"], **keys))[0]).axes
    assert [line.get_ydata().tolist() for line in axes.lines] == [[1, 2, 3], [4, 5, 6]]
    assert [text.get_text() for text in axes.texts] == ["exact", "pinsker"]
    charts = sweep_charts(*made_up(**keys, **{"source.mean_power_w": [1, 2, 3, 4, None]}))
    assert [chart.name for chart in charts] == ["rate-1", "rate-2", "power-1", "power-2"]
    assert [len(drawn(chart).axes) for chart in charts[:2]] == [4 * 2, 2]
