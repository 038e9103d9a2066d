"""Plans that are not simply valid: rounded, kept with their violations, or made for a System."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK
from test_score import SCENARIO, straight, with_detour

from covert_cli import (
    CovertError,
    ScenarioError,
    ScenarioWarning,
    load_run,
    load_scenario,
    score,
    solve,
)
from covert_cli.audit.report import audit
from covert_cli.readers.hints import Caller
from covert_cli.readers.table import read_table
from covert_cli.run.scoring.judging import judge_assumed


def decisions_of(plan):
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    uplink = plan.scenario.channel.direction == "uplink"
    return {
        "source": source,
        "jammers": plan.jammer_paths,
        "power_w": plan.user_power_w if uplink else plan.power_w,
        "jammer_power_w": plan.jammer_power_w,
        "share": plan.share,
    }


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel.access": "tdma", "users.1.min_rate_bps_hz": 6, "objective": "sum-rate"},
        {"source.max_accel_mps2": 0.3, "source.mean_power_w": 1e-4, "flight.min_separation_m": 120},
        {"source.max_energy_j": 12_000, "source.altitude_range_m": [60, 140]},
        {"channel.direction": "uplink", "channel.access": "tdma", "jammer.mean_power_w": 0.03},
        {"covertness.horizon": "flight"},
    ],
    ids=str,
)
def test_our_optimum_in_single_precision_is_corrected_without_a_repair(keys):
    optimum = solve(load_scenario(SCENARIO, keys | {"source.start": [-100.1, 100.3]}))
    rounded = {name: np.float32(values) for name, values in decisions_of(optimum).items()}
    plan = score(optimum.scenario, rounded)
    assert (plan.status, "rounding errors corrected" in plan.message) == ("scored", True)
    assert plan.objective_value == pytest.approx(optimum.objective_value, rel=1e-5)
    assert np.abs(plan.source_path - optimum.source_path).max() < 1e-3
    assert audit(plan, trials=50).failures == []


def test_a_violation_beyond_rounding_is_not_corrected():
    for excess_m, is_corrected in ((1e-4, True), (0.01, False)):
        table = with_detour(np.sqrt((200 + excess_m) ** 2 - (800 / 9) ** 2))
        plan = score(SCENARIO, table, keep_violations=True)
        assert plan.status == ("scored" if is_corrected else "violating")


def test_a_violating_plan_is_kept_as_it_is_with_its_true_rates():
    table = with_detour(300).assign(power_w=0.1)
    plan = score(SCENARIO, table, keep_violations=True)
    offsets = table[["source_x_m", "source_y_m"]].to_numpy()[:, None] - SCENARIO.users
    snr = 0.1 * 1e-3 / ((offsets**2).sum(axis=2) + 100**2) / 1e-15
    assert (plan.status, plan.source_path[4, 1], plan.min_dep < 0.5) == ("violating", 400, True)
    assert plan.rate_bps_hz == pytest.approx(np.log2(1 + snr), rel=1e-12)
    assert (plan.breaches[0].name, plan.breaches[0].slots) == ("source speed", (5, 6))
    assert "DEP over each disc" in plan.violated


def test_a_repair_comes_before_keeping_unless_there_is_none():
    both = {"repair": True, "keep_violations": True}
    assert score(SCENARIO, with_detour(300), **both).message.startswith("repaired: ")
    too_slow = load_scenario(SCENARIO, {"source.max_speed_mps": 1})
    assert score(too_slow, straight(), **both).status == "violating"


def test_the_command_stores_a_violating_plan_and_reuses_it_only_on_request(covert):
    def scoring(*flags):
        return covert("score", "mine.csv", *QUICK, "--json", *flags)

    with_detour(300).to_csv("mine.csv")
    first, again = scoring("--keep-violations"), scoring("--keep-violations")
    for result, cached in ((first, False), (again, True)):
        (record,) = json.loads(result.stdout)
        assert (result.exit_code, record["status"], record["cached"]) == (0, "violating", cached)
        assert record["breaches"][0]["slots"] == [5, 6]
        assert "source speed in slots 5 to 6" in result.stderr
    assert load_run(record["path"]).violated == "source speed"
    assert scoring().exit_code == 1
    assert json.loads(scoring("--keep-violations", "--repair").stdout)[0]["status"] == "scored"


@pytest.mark.parametrize(
    ("assumed", "scheme", "status"),
    [
        ({"radius": 0}, "proposed", "violating"),
        ({"eps": 0.01}, "hover-j", "converged"),
        ({"PJ": 0}, "fixed-s", "converged"),
    ],
)
def test_a_plan_made_under_other_assumptions_is_judged_as_it_is(assumed, scheme, status):
    planned = solve(load_scenario(SCENARIO, assumed), scheme)
    plan = judge_assumed(SCENARIO, planned, "Assumed", None)
    assert (plan.status, plan.scheme, plan.judged_as) == (status, "Assumed", scheme)
    assert (plan.scenario, plan.iterations) == (SCENARIO, planned.iterations)
    for name, values in decisions_of(planned).items():
        assert decisions_of(plan)[name].tolist() == values.tolist(), name
    assert (plan.min_dep < 0.95) == (status == "violating")
    assert plan.objective_value == pytest.approx(planned.objective_value, rel=1e-12)
    assert audit(plan, trials=50).verdict == ("violating" if plan.breaches else "pass")


@pytest.mark.parametrize("iterations", [3, 10, 25])
def test_a_convergence_curve_of_any_length_is_stored(tmp_path, iterations):
    curve = np.append(-np.inf, np.linspace(20, 12, iterations - 1))
    frame = pd.concat([straight(), pd.Series(curve, name="convergence")], axis=1)
    frame.to_csv(file := tmp_path / "mine.csv", index=False)
    for table in ({**straight(), "convergence": curve.tolist()}, frame, file):
        score(SCENARIO, table, "swarm", out=tmp_path / "results")
        plan = load_run(next((tmp_path / "results").iterdir()))
        np.testing.assert_allclose(plan.convergence_objective, [np.nan, *curve[1:]], rtol=1e-15)
        assert plan.objective_value == score(SCENARIO, straight()).objective_value


@pytest.mark.parametrize("curve", ["yes", np.ones((4, 2)), [np.nan, np.nan, 1j]])
def test_a_curve_that_cannot_be_read_warns_or_fails_a_method(curve):
    table = {**straight(), "convergence": curve}
    with pytest.warns(ScenarioWarning, match=r"convergence: .* list of numbers"):
        assert score(SCENARIO, table).iterations == 0
    with pytest.raises(ScenarioError, match=r"convergence: .* list of numbers"):
        read_table(table, SCENARIO, caller=Caller.METHOD)


RELAY = """
from covert_cli import Power, System, Variable

class Relay(System):
    def variables(self):
        return {"relay_w": Power(0.2), "first_hop": Variable(0, 1)}

    def rates(self, x):
        up = self.rate(x.power_w * self.link_gain(x.source, x.uavs[0]) / self.noise_w)
        down = self.rate(x.relay_w * self.link_gain(x.uavs[0], x.users[0]) / self.noise_w)
        return [(x.first_hop * up, (1 - x.first_hop) * down)]

    def at_warden(self, x, warden):
        jamming = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return [(x.power_w * self.link_gain(x.source, warden), jamming),
                (x.relay_w * self.link_gain(x.uavs[0], warden), jamming)]
"""
RELAY_KEYS = {
    "flight": {"slot_s": 10},
    "solver": {"starts": 1},
    "channel": {"noise_dbm": -90},
    "source": {"position": [0, 300], "altitude_m": 10},
    "users": [[600, 300]],
    "uavs": [{"start": [0, 200], "end": [600, 200]}],
}
RELAY_PATH = np.linspace([0, 200, 100], [600, 200, 100], 10)
PATHS = {"jammer": straight().iloc[:, 2:].to_numpy(), "uav1": RELAY_PATH}
VALUES = {"relay_w": np.linspace(1e-5, 2e-5, 10), "first_hop": 0.4}


@pytest.fixture(scope="module")
def relay():
    exec(RELAY, names := {"__name__": "relay"})
    return load_scenario(RELAY_KEYS), names["Relay"]


def test_a_systems_plan_gives_its_own_equations_rate_under_every_name(relay):
    scenario, physics = relay

    def rate(power_w, far_end):
        return np.log2(1 + power_w * 1e-3 / ((RELAY_PATH - far_end) ** 2).sum(axis=1) / 1e-12)

    hops = 0.4 * rate(1e-5, [0, 300, 10]), 0.6 * rate(VALUES["relay_w"], [600, 300, 0])
    columns = {"uav1_x_m": RELAY_PATH[:, 0], "UAV1 Y (m)": 200, **straight().iloc[:, 2:]}
    for table, requests in (
        (PATHS | {"variables": VALUES}, None),
        ({"jammer": PATHS["jammer"], "uav_paths": [RELAY_PATH], **VALUES}, None),
        (pd.DataFrame(columns | VALUES), None),
        (PATHS | {"P_mW": 1e3 * VALUES["relay_w"], "first_hop": 0.4}, {"relay_w": "P_mW"}),
    ):
        table["power_w"] = 1e-5
        plan = score(scenario, table, columns=requests, physics=physics)
        assert plan.objective_value == pytest.approx(np.minimum(*hops).mean(), rel=1e-9)
        assert plan.uav_paths.tolist() == [RELAY_PATH.tolist()]


def test_a_variable_that_is_left_out_gets_its_best_value(relay):
    scenario, physics = relay
    table = PATHS | {"power_w": 1e-5, "variables": {"relay_w": 2e-5}}
    plan = score(scenario, table, physics=physics)
    up, down = (
        np.log2(1 + power_w * 1e-3 / ((RELAY_PATH - far_end) ** 2).sum(axis=1) / 1e-12)
        for power_w, far_end in ((1e-5, [0, 300, 10]), (2e-5, [600, 300, 0]))
    )
    assert plan.objective_value == pytest.approx((up * down / (up + down)).mean(), rel=1e-4)
    assert "the best first_hop" in plan.message


def test_a_systems_violations_are_refused_kept_or_repaired(relay):
    scenario, physics = relay
    table = PATHS | {"power_w": 1e-5, "relay_w": 0.2, "first_hop": [0.4] * 9 + [1.5]}
    with pytest.raises(CovertError, match=r"(?s)first_hop.*DEP|DEP.*first_hop"):
        score(scenario, table, physics=physics)
    kept = score(scenario, table, physics=physics, keep_violations=True)
    assert (kept.status, kept.variables["first_hop"][-1]) == ("violating", 1.5)
    plan = score(scenario, table, physics=physics, repair=True)
    assert "first_hop changed by up to 0.5" in plan.message
    assert plan.min_dep >= 0.95 - 1e-6


def test_a_misspelt_variable_fails_a_method(relay):
    table, names = PATHS | {"variables": {"frist_hop": 0.4}}, ("relay_w", "first_hop")
    with pytest.raises(ScenarioError, match=r"frist_hop: .*variables are relay_w, first_hop"):
        read_table(table, relay[0], variables=names, caller=Caller.METHOD)


def test_a_systems_stored_run_scores_back_to_its_numbers(covert):
    Path("relay.py").write_text(RELAY, encoding="utf-8")
    Path("my.yaml").write_text(json.dumps(RELAY_KEYS), encoding="utf-8")
    np.savez("mine.npz", **PATHS, **VALUES)

    def scoring(table):
        result = covert("score", table, "my.yaml", "--physics", "relay.py:Relay", "--json")
        assert (result.exit_code, "Warning" in result.stderr) == (0, False), result.stderr
        return Path(json.loads(result.stdout)[0]["path"])

    folder = scoring("mine.npz")
    for table in (folder, folder / "trajectory.parquet"):
        plan = load_run(scoring(table))
        assert plan.variables["relay_w"].tolist() == VALUES["relay_w"].tolist()
        assert plan.objective_value == pytest.approx(load_run(folder).objective_value, rel=1e-6)
