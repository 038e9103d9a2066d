"""The keys under `physics` set the attributes of a user's class."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, sweep_table

from covert_cli import Physics, PhysicsError, ScenarioWarning, load_run, load_scenario, plot, score
from covert_cli.plugins import load
from covert_cli.plugins.checking import check_physics

MODEL = """
import numpy as np
from covert_cli import Physics

class Shared(Physics):
    k_factor = 1.0

    def rate(self, sinr):
        return np.log2(1 + sinr) / self.k_factor
"""
OWN = [*QUICK, "--scheme=fixed-s", "--physics", "model.py:Shared"]


@pytest.fixture(autouse=True)
def _model(covert):
    Path("model.py").write_text(MODEL)


def test_a_value_is_used_stored_and_used_again(covert):
    plain, fifth = (
        json.loads(covert("solve", *OWN, *more, "--json").stdout)[0]
        for more in ([], ["--set", "physics.k_factor=5"])
    )
    assert fifth["min_rate_bps_hz"] == pytest.approx(plain["min_rate_bps_hz"] / 5, rel=1e-4)
    assert covert("verify", "results", "--physics=model.py:Shared", "--trials=50").exit_code == 0
    plan = load_run(fifth["path"])
    table = dict(zip(("source_x_m", "source_y_m"), plan.source_path.T, strict=True))
    table |= dict(zip(("jammer_x_m", "jammer_y_m"), plan.jammer_path.T, strict=True))
    scored = score(plan.scenario, table, physics=load("model.py:Shared"))
    assert scored.min_rate_bps_hz == pytest.approx(plan.min_rate_bps_hz, rel=1e-6)
    assert scored.physics_hash == plan.physics_hash


def test_a_sweep_over_one_is_one_sweep_and_one_curve(covert, inline):
    for values in ("1,2", "2,4"):
        result = covert("sweep", *OWN, "--jobs=1", "--param=physics.k_factor", f"--values={values}")
        assert (result.exit_code, "Warning" in result.stderr) == (0, False), result.output
    assert "1 reused" in result.stderr
    table = sweep_table("results")
    whole = table["physics.k_factor"] * table["min_rate_bps_hz"]
    np.testing.assert_allclose(whole, [whole[0]] * 3, rtol=1e-4)
    (axes,) = plot(next(Path("results").iterdir())).axes
    assert [list(line.get_xdata()) for line in axes.lines] == [[1, 2, 4]]
    assert "k_factor" in axes.get_xlabel()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["solve", *OWN, "--set=physics.kfactor=2"], "the nearest is physics.k_factor"),
        (["solve", *OWN, "--set=physics.rate=2"], "no such parameter"),
        (["solve", *OWN, "--set=physics.scenario=2"], "no such parameter"),
        (["solve", *OWN, "--set=physics.k_factor=five"], "Shared.rate raises"),
        (
            ["sweep", *OWN, "--param=physics.K_factor", "--values=1,2"],
            "nearest is physics.k_factor",
        ),
        (["sweep", *OWN, "--param=physics.k_factor", "--values=-1,2"], "negative"),
        (["solve", "--set=physics.k_factor=2"], "--physics FILE.py:CLASS"),
        (["sweep", "--param=physics.k_factor", "--values=1,2"], "--physics FILE.py:CLASS"),
        (["sweep", "--set=physics.k=1", "--param=I", "--values=1,2"], "--physics FILE.py:CLASS"),
    ],
)
def test_refusals_come_before_any_work(covert, words, said):
    result = covert(*words)
    assert (result.exit_code, said in result.stderr) == (2, True), result.output
    assert not Path("results").exists()


class InTheBody(Physics):
    gap_db = 3.0

    def __init__(self, scenario):
        super().__init__(scenario)
        self.gap = np.power(10, -self.gap_db) ** -0.1

    def rate(self, sinr):
        return np.log2(1 + sinr / self.gap)


class InInit(Physics):
    rate = InTheBody.rate

    def __init__(self, scenario, gap_db=3.0):
        super().__init__(scenario)
        self.gap_db = gap_db
        self.gap = 10 ** (self.gap_db / 10)


@pytest.mark.parametrize("physics", [InTheBody, InInit])
def test_what_init_works_out_from_a_parameter_follows_it(physics):
    made = check_physics(load_scenario(None, {"physics.gap_db": 10}), physics)
    assert (type(made), made.rate(np.array(30.0))) == (physics, pytest.approx(2))
    assert physics(load_scenario()).gap_db == 3
    with pytest.raises(PhysicsError, match=r"nearest is physics\.gap_db"):
        check_physics(load_scenario(None, {"physics.gap_dB": 10}), physics)


def test_a_parameter_that_changes_nothing_gets_a_warning():
    unread = type("Unread", (InTheBody,), {"spare": 1})
    with pytest.warns(ScenarioWarning, match="physics.spare: changes none"):
        check_physics(load_scenario(None, {"physics.spare": 2, "physics.gap_db": 5}), unread)
