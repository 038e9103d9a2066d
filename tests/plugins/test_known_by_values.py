"""A class is known by what it returns, and a run is reused only if the class gives it again."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, ROOT, SMALL, sweep_table
from hypothesis import given, settings
from hypothesis import strategies as st

from covert_cli import Physics, Scenario, load_run, load_scenario, solve, verify
from covert_cli.plugins import identify, load
from covert_cli.store import names

HEAD = "import math\nimport numpy as np\nfrom covert_cli import Physics\n"
OWN = [*QUICK, "--physics", "model.py:Mine", "--json"]
SHANNON = "class Mine(Physics):\n def rate(self, sinr): return {} * np.log2(1 + sinr)"


def cell(text):
    """The class that a notebook's cell defines."""
    exec(HEAD + text, found := {"__name__": "__main__"})
    return found["Mine"]


def records(covert, *words):
    result = covert(*words, *OWN)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    "text",
    [
        "each = np.frompyfunc(lambda s: SHARE * math.log2(1 + s), 1, 1)\n"
        "class Mine(Physics):\n def rate(self, sinr): return np.asarray(each(sinr), float)",
        "np.random.seed(int(10 * SHARE))\nDRAWN = np.random.rand()\n" + SHANNON.format("DRAWN"),
        SHANNON.format("np.fromregex('share.txt', r'(.+)', [('x', float)])['x'][0]"),
        SHANNON.format("self.x")
        + "\n def __init__(self, scenario):\n  super().__init__(scenario)\n"
        "  self.x = np.loadtxt('share.txt')",
    ],
)
def test_an_edit_anywhere_gets_a_folder_of_its_own(covert, text):
    def solved(share):
        Path("share.txt").write_text(str(share))
        Path("model.py").write_text(HEAD + text.replace("SHARE", str(share)))
        return records(covert, "solve", "--scheme=fixed-s")[0]

    first, edited, back = solved(1.0), solved(0.5), solved(1.0)
    ratio = (
        np.divide(*(np.random.RandomState(n).rand() for n in (5, 10))) if "seed" in text else 0.5
    )
    assert edited["min_rate_bps_hz"] == pytest.approx(ratio * first["min_rate_bps_hz"], rel=1e-3)
    assert [one["cached"] for one in (first, edited, back)] == [False, False, True]
    assert Path(first["path"]).parent != Path(edited["path"]).parent


def test_the_same_values_are_the_same_class_however_they_are_written(tmp_path):
    texts = [
        SHANNON.format("1"),
        "class Mine(Physics):\n def rate(self, sinr): return math.log1p(sinr) / math.log(2)",
        "class Mine(Physics):\n rate = staticmethod(np.vectorize(lambda s: math.log2(1 + s)))",
        "class Mine(Physics):\n seen = {}\n def rate(self, sinr):\n"
        "  return np.array([self.seen.setdefault(s, np.log2(1 + s)) for s in sinr])",
    ]
    (tmp_path / "m.py").write_text(HEAD + texts[0])
    classes = [load(f"{tmp_path}/m.py:Mine"), *map(cell, texts)]
    assert len({identify(one, Scenario()) for one in classes * 2}) == 1
    plan = solve(load_scenario(None, SMALL), "fixed-s", physics=classes[-1])
    assert all(verify(plan, physics=one, trials=10).passed for one in classes)
    assert not verify(plan, physics=cell(SHANNON.format(0.999)), trials=10).passed


def scaled(name, factor):
    def function(self, *arguments):
        return getattr(Physics, name)(self, *arguments) * factor(arguments[0])

    return type("Mine", (Physics,), {name: function})


@settings(max_examples=24)
@given(st.sampled_from(["gain", "ground_gain", "rate", "detection_error"]), st.floats(0.5, 0.99))
def test_last_digits_keep_the_digest_and_an_edit_in_the_fifth_changes_it(name, level):
    random = np.random.default_rng(0)
    plain, noisy, biased, edited = (
        identify(scaled(name, factor), Scenario())
        for factor in (
            lambda x: level,
            lambda x: level * (1 + 1e-12 * random.normal(size=x.shape)),
            lambda x: level * (1 + 1e-12),
            lambda x: level * (1 + 1e-4),
        )
    )
    assert plain == noisy == biased != edited


def test_an_edit_that_only_this_scenario_shows_is_told_apart():
    text = SHANNON.format("({} if self.scenario.covertness.observations == 40 else 1)")
    usual, other = Scenario(), load_scenario(None, {"I": 40})
    old, new = (cell(text.format(share)) for share in (0.5, 0.6))
    pairs = (usual, old), (other, old), (other, new)
    origins = [names.Origin(scenario, *identify(one, scenario)) for scenario, one in pairs]
    assert names.labels(origins[:2]) == ["I=30, physics=Mine", "I=40, physics=Mine"]
    assert len(set(names.labels(origins[1:]))) == 2


def test_a_class_that_table_one_cannot_make_is_still_known():
    text = SHANNON.format("{} * (1 - self.scenario.channel.decoding_error)")
    scenario = load_scenario(None, {"channel.decoding_error": 0.1})
    assert len({identify(cell(text.format(share)), scenario) for share in (1, 1, 0.5)}) == 2


def test_table_one_leaves_nothing_behind_in_a_class_that_keeps_state_outside_its_instances():
    kept = "self.shared.setdefault('I', self.scenario.covertness.observations) * self.last"
    physics = cell(
        SHANNON.format(kept) + "\n shared = {}\n def __init__(self, scenario):\n"
        "  super().__init__(scenario); Mine.last = scenario.covertness.observations"
    )
    made = physics(scenario := load_scenario(None, {"I": 3}))
    identify(physics, scenario)
    assert made.rate(1.0) == 9


# The grid ends at an SINR of 1.6e12, and these scenarios lie beyond it.
BEYOND = SHANNON.format("np.where(sinr > 2e12, {}, 1)")
LOUD = ["--set", "wardens=[]", "--set", "channel.noise_dbm=-200"]


def test_an_edit_that_the_grid_misses_is_solved_again_and_loses_its_bound(covert):
    Path("model.py").write_text(HEAD + BEYOND.format(1))
    first, _ = records(covert, "solve", *LOUD, "--scheme=fixed-s,fixed-j", "--certify")
    Path("model.py").write_text(HEAD + BEYOND.format(2))
    result = covert("solve", *LOUD, "--scheme=fixed-s", *OWN)
    (second,) = json.loads(result.stdout)
    assert first["upper_bound_bps_hz"] and second["upper_bound_bps_hz"] is None
    assert (second["path"], second["cached"]) == (first["path"], False)
    assert second["min_rate_bps_hz"] == pytest.approx(2 * first["min_rate_bps_hz"])
    assert "fixed-j: your class no longer gives" in result.stderr


@pytest.mark.parametrize(
    "command", [["solve"], ["sweep", "--jobs=1", "--param=Pmax", "--values=1"]]
)
def test_a_plan_that_an_edit_puts_below_its_minimum_rate_leaves_the_results(
    covert, inline, command
):
    words = *command, *LOUD, "--scheme=fixed-s", "--set=users.1.min_rate_bps_hz=70", *OWN
    for factor, code, plans in ((2, 0, 1), (1, 1, 0)):  # Shannon's rate is about 50 here
        Path("model.py").write_text(HEAD + BEYOND.format(factor))
        assert covert(*words).exit_code == code
        assert len(list(Path("results").rglob("summary.parquet"))) == plans


def test_a_sweeps_table_keeps_no_row_of_the_class_as_it_was(covert):
    def swept(factor, values):
        Path("model.py").write_text(HEAD + BEYOND.format(f"print('chatter') or {factor}"))
        words = "--scheme=fixed-s", "--jobs=1", "--param=Pmax", f"--values={values}"
        return records(covert, "sweep", *LOUD, *words)

    first, again = swept(1, "1e-9,1,2"), swept(2, "1")
    assert again[0]["min_rate_bps_hz"] == pytest.approx(2 * first[1]["min_rate_bps_hz"])
    assert sweep_table("results")["source.max_power_w"].tolist() == [1e-9, 1]


def test_a_run_of_release_0_2_verifies_with_its_class_and_with_no_other(covert):
    shutil.copytree(ROOT / "tests/data/format2-study", "old")
    (run,) = Path("old").glob("own-*/proposed")
    assert covert("verify", run, "--physics", "old/physics.py:Gap", "--trials=50").exit_code == 0
    plan, gap = load_run(run), load("old/physics.py:Gap")
    assert not verify(plan, physics=type("Gap", (gap,), {"gap": 4.1}), trials=10).passed
    assert verify(replace(plan, physics_hash=None), physics=gap, trials=10).passed
