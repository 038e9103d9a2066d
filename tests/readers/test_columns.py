"""What `score` says of the columns and rows that it reads, passes over, fills in or lacks."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SMALL
from test_score import straight

from covert_cli import ScenarioError, ScenarioWarning, load_run, load_scenario, score
from covert_cli.readers.table import read_table
from covert_cli.shell import quote

SCENARIO = load_scenario(None, SMALL)
THEIRS = straight().set_axis(["agent_x", "agent_y", "Jam X (m)", "Jam Y (m)"], axis=1)


def refusal(table, columns=None, scenario=SCENARIO):
    with pytest.raises(ScenarioError) as caught:
        read_table(table, scenario, columns)
    return str(caught.value)


def test_every_column_that_is_passed_over_is_named_in_the_output_and_the_message(covert):
    unread = ["Pt", "P_tx_dBm", "jamming_power", "uav_z", "alpha_1", "jammer2_x_m", "power_1_w"]
    clocks = {name: np.arange(10) * 10 for name in ("slot", "t", "Time (s)", "step", "index")}
    straight(**dict.fromkeys(unread, 0.2), **clocks).to_csv("mine.csv")
    result = covert("score", "mine.csv", *QUICK, "--json")
    named = re.findall(r"Warning: mine.csv: (.*?): th", result.stderr)
    assert sorted(", ".join(named).split(", ")) == sorted(unread)
    chosen = "we chose the best covert power and the scenario's heights (source 100 m, jammer 70 m)"
    assert f"mine: {chosen}" in result.stderr
    message = load_run(json.loads(result.stdout)[0]["path"]).message
    assert message.endswith(f"; {chosen}; we passed over {', '.join(unread)}")


def test_a_clock_or_an_index_is_known_by_its_values_too(tmp_path):
    unread = {"k": 0.2, "T": 100, "row": 0.5, "Unnamed: 7": 80}
    counting = {"n": range(10), "idx": 0, "Unnamed: 0": range(50, 40, -1), "Unnamed: 9": np.nan}
    assert read_table(straight(**unread, **counting), SCENARIO).unused == tuple(unread)
    for index, named in (
        (np.linspace(0.1, 0.2, 10), ("column 1",)),
        (np.linspace(0, 100, 10), ()),
        (list("abcdefghij"), ()),
    ):
        straight().set_axis(index).to_csv(file := tmp_path / "mine.csv")
        assert read_table(file, SCENARIO).unused == named


def test_units_in_a_comment_are_pointed_out(tmp_path):
    table, file = straight(power_w=0.1), tmp_path / "mine.csv"
    for unit, warnings in (("W", 0), ("mW", 1)):
        np.savetxt(file, table, delimiter=",", header=f"{','.join(table)}\nm,m,m,m,{unit}")
        read = read_table(file, SCENARIO)
        assert (read.power_w.ravel().tolist(), len(read.warnings)) == (
            [0.1] * 10,
            warnings,
        )
    assert "line 2: is a comment, so nothing is converted from mW" in str(read.warnings[0])


def test_a_set_is_no_column():
    assert "has no order" in refusal({**straight(), "power_w": set(np.linspace(0, 1e-4, 10))})


def test_nothing_is_said_to_be_chosen_that_the_table_gave():
    tdma = load_scenario(SCENARIO, {"channel.access": "tdma"})
    table = straight(power_w=1e-4, source_altitude=100, jammer_altitude_m=70)
    assert score(SCENARIO, table).message == "made elsewhere, and scored here"
    assert score(tdma, table).message.endswith("here; we chose the best shares")


def test_a_heading_cannot_pose_as_a_note():
    with pytest.warns(ScenarioWarning, match="not read"):
        plan = score(SCENARIO, straight(**{"a; note: b": 1}))
    assert "; note: " not in plan.message


def test_a_name_with_its_unit_wins_over_one_without():
    table = read_table(straight(source_x=0.5, source="drl", jammer_power_w=np.nan), SCENARIO)
    assert table.paths[0, 0, 0] == -100
    assert table.unused == ("source_x", "source", "jammer_power_w")


def test_a_request_wins_over_a_heading():
    swapped = {"source_x_m": "jammer_x_m", "jammer_x_m": "source_x_m", "power_w": "P"}
    table = read_table(straight(P=1e-4, power_w=1), SCENARIO, swapped)
    assert (table.paths[:, 0, 0].tolist(), table.power_w[0, 0]) == ([0, -100], 1e-4)
    assert table.unused == ("power_w",)


SAVERS = {
    "headings.csv": lambda file: THEIRS.assign(reward=1).iloc[:, ::-1].to_csv(file),
    "none.csv": lambda file: THEIRS.to_csv(file, header=False),
    "transposed.txt": lambda file: np.savetxt(file, THEIRS.T),
    "bare.npy": lambda file: np.save(file, THEIRS),
    "named.npz": lambda file: np.savez(file, q_j=THEIRS.iloc[:, 2:], q_s=THEIRS.iloc[:, :2].T),
    "wide.npz": lambda file: np.savez(file, seed=3, q=THEIRS),
    "complex.npz": lambda file: np.savez(
        file, P=np.ones(10), j=THEIRS.iloc[:, 2:].to_numpy(), s=THEIRS.iloc[:, :2] @ [1, 1j]
    ),
    "km.csv": lambda file: (straight() / 1e3).rename(columns=lambda c: c[:-1] + "km").to_csv(file),
}


@pytest.mark.parametrize("file", SAVERS)
def test_the_flags_that_a_refusal_shows_work(covert, file):
    SAVERS[file](file)
    flags = []
    while (result := covert("score", file, *QUICK, "--json", *flags)).exit_code:
        assert (result.exit_code, Path("results").exists()) == (2, False)
        flags += shlex.split(result.stderr.split("as in")[1])
        assert len(flags) <= 4  # one --column for each UAV
    assert flags
    assert json.loads(result.stdout)[0]["min_rate_bps_hz"] == pytest.approx(
        score(SCENARIO, straight()).min_rate_bps_hz
    )


def test_a_refusal_asks_only_for_what_the_scenario_needs():
    said = refusal(THEIRS.iloc[:, :2], scenario=load_scenario(SCENARIO, {"PJ": 0}))
    assert ("jammer" in said, "source=agent_x,agent_y" in said) == (False, True)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"sorce_x_m": "agent_x"}, "did you mean source_x_m?"),
        ({"agent_x": "source_x_m"}, f"comes first: --column {quote('source_x_m=agent_x')}"),
        ({"jammer2": "agent"}, "this scenario has no column jammer2"),
        ({"source_x_m": "agnt_x"}, "did you mean `agent_x`?"),
        ({"source_x_m": 0}, "the columns are 1 to 4"),
        ({"source": "agent_x"}, "it takes x, y"),
        ({"source": "agent", "source_x_m": 3}, "source_x_m: is given twice"),
        ([("source_x", 1), ("source_x_m", 2)], "already `1`"),
    ],
)
def test_a_wrong_mapping(columns, cause):
    assert cause in refusal(THEIRS, columns)


def test_a_flag_without_its_two_halves(covert):
    result = covert("score", "mine.csv", "--column", "agent_x")
    assert (result.exit_code, "OURS=THEIRS" in result.stderr) == (2, True)


@pytest.mark.parametrize(("heading", "value"), [("P_tx_dBm", -10), ("P (mW)", 0.1), ("PdBW", -40)])
def test_a_mapped_heading_that_names_its_unit_is_converted(heading, value):
    plan = score(SCENARIO, straight(**{heading: value}), columns={"power_w": heading})
    assert plan.power_w == pytest.approx(1e-4, rel=1e-14)
    assert "we converted power_w from" in plan.message


@pytest.mark.parametrize(
    ("units", "named"),
    [("m,m,m,m,mW", "power_w: is in `mW`"), ("[m],[km],,,", "`[km]`"), ("m,m,m,yd,W", "`yd`")],
)
def test_a_row_of_other_units_is_named(tmp_path, units, named):
    header, body = straight(power_w=0.1).to_csv(index=False).split("\n", 1)
    (file := tmp_path / "mine.csv").write_text(f"{header}\n{units}\n{body}")
    assert named in refusal(file)
    assert named in refusal(pd.read_csv(file))


@pytest.mark.parametrize("table", [straight(11), straight(41, time_s=np.arange(41) * 2.5 + 1)])
def test_the_settings_that_a_wrong_count_shows_work(covert, table):
    table.to_csv("mine.csv")
    Path("my.yaml").write_text("flight: {slot_s: 10}")
    flags = ["mine.csv", "my.yaml"]
    said = covert("score", *flags).stderr
    assert "drop" not in said
    assert covert("score", *flags, *said.split("so use")[1].split()).exit_code == 0


@pytest.mark.parametrize(
    "text",
    [
        pd.concat([straight(episode=n) for n in range(500)]).to_csv(index=False),
        pd.concat([straight(n, t=np.arange(n)) for n in (13, 9)]).to_csv(index=False),
        pd.concat([straight(12), straight(9)]).to_csv(index=False),
        straight().to_csv(index=False) * 3,
        pd.concat([THEIRS.assign(Episode=n) for n in range(3)]).to_csv(),
    ],
    ids=["numbered", "timed", "unmarked", "appended", "other headings"],
)
def test_several_episodes(tmp_path, text):
    (file := tmp_path / "mine.csv").write_text(text)
    assert "holds several episodes" in refusal(file)


def test_episodes_side_by_side(tmp_path):
    both, file = pd.concat([straight()] * 2, axis=1), tmp_path / "mine.csv"
    for text in (both.to_csv(), both.T.to_csv(header=False)):
        file.write_text(text)
        assert "several episodes" in refusal(file)
    file.write_text(both.T[:5].to_csv(header=False))
    assert "source_x_m: is given twice, as rows 1 and 5" in refusal(file)


def test_a_finer_flight_is_not_called_several_episodes():
    assert "episodes" not in refusal(straight(25))


@pytest.mark.parametrize("heading", ["source_x_m", "c", "1.5"])
def test_a_very_wide_table_is_refused_by_its_width(tmp_path, heading):
    lines = [",".join([cell] * 250_000) for cell in (heading, "1", "2")]
    (file := tmp_path / "mine.csv").write_text("\n".join(lines))
    assert "has 250,000 columns" in refusal(file)
    assert "has 250,000 columns" in refusal(pd.DataFrame(np.zeros((2, 250_000))))
