"""`Evaluator` against `score`, whose judge is the audit, and against closed forms."""

import pickle
import runpy

import numpy as np
import pytest
from helpers import CONFIGS, ROOT, SMALL
from learning_mixes import SYSTEMS, any_mix, example_system

from covert_cli import (
    CovertError,
    Evaluator,
    InfeasibleError,
    Physics,
    ScenarioError,
    load_scenario,
    score,
    solve,
)
from covert_cli.learning.candidates import planned_names
from covert_cli.model.fleet import fleet

TABLE_I = load_scenario()
LINES = {
    "source": np.linspace([-100, 100], [700, 100], 50),
    "jammer": np.linspace([0, 0], [600, 0], 50),
}
PROJECTED = ("endpoints", "loop", "stays", "speed", "acceleration", "height", "climb rate")


def wild_paths(scenario, batch, seed):
    """Random walks around the straight lines, from a metre to a kilometre a step."""
    random, slots, paths = np.random.default_rng(seed), scenario.flight.slots, {}
    for name, node in zip(planned_names(scenario), fleet(scenario), strict=True):
        ends = ([*end, node.keys.altitude_m] for end in (node.keys.start, node.keys.end))
        steps = random.normal(size=(batch, slots, 3)) * np.geomspace(1, 1e3, batch)[:, None, None]
        paths[name] = np.linspace(*ends, slots) + steps.cumsum(axis=1)
    return paths


def one_of(plans, index):
    return {name: values[index] for name, values in plans.items()}


def assert_agrees_with_score(scenario, plans, physics=None):
    """Gives how many of the plans are valid."""
    result, valid = Evaluator(scenario, physics)(plans), 0
    for index, violation in enumerate(result.violation):
        plan = score(scenario, one_of(plans, index), "x", physics=physics, keep_violations=True)
        assert (violation == 0) == (plan.status == "scored"), (plan.breaches, result.violations)
        assert result.objective_value[index] == pytest.approx(plan.objective_value, rel=1e-7)
        for name in ("rate_bps_hz", "power_w", "dep"):
            assert getattr(result, name)[index] == pytest.approx(getattr(plan, name), rel=1e-6)
        valid += violation == 0
    return valid


@pytest.mark.parametrize("seed", range(24))
def test_projected_paths_are_flyable_and_have_the_values_of_score(seed):
    scenario = any_mix(seed)
    evaluator = Evaluator(scenario)
    paths = evaluator.project(wild_paths(scenario, 2, seed))
    try:
        assert_agrees_with_score(scenario, paths)
    except InfeasibleError:
        assert evaluator(paths).violation.all()
        return
    for name, size in evaluator(paths).violations.items():
        assert not (name.endswith(PROJECTED) and size.any()), name


@pytest.mark.parametrize("config", ["scenario1", "mission", "collection", "strong_wardens"])
def test_a_solved_plan_is_valid_and_one_percent_more_power_is_not(config):
    scenario = load_scenario(CONFIGS / f"{config}.yaml", SMALL)
    plan = solve(scenario)
    uplink = scenario.channel.direction == "uplink"
    table = {
        "source": np.column_stack([plan.source_path, plan.source_altitude_m]),
        "jammers": plan.jammer_paths,
        "power_w": plan.user_power_w if uplink else plan.power_w,
        "jammer_power_w": plan.jammer_power_w,
        "share": plan.share,
    }
    plans = {name: np.stack([values] * 2) for name, values in table.items()}
    plans["power_w"][1] *= 1.01
    assert assert_agrees_with_score(scenario, plans) == 1


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_systems_plan_has_the_values_of_score(name):
    scenario, system = example_system(name)
    plan = solve(load_scenario(scenario, {"solver.starts": 1}), "fixed-s", physics=system)
    table = {"source": plan.source_path, "jammers": plan.jammer_paths, "share": plan.share}
    table |= {"power_w": plan.power_w, **plan.variables}
    if scenario.uavs:
        table["uavs"] = plan.uav_paths
    plans = {key: np.stack([values] * 2) for key, values in table.items()}
    plans["power_w"][1] = 100 * plan.power_w
    assert assert_agrees_with_score(scenario, plans, system) == 1


class Antenna(Physics):
    """It is defined only as far as a UAV can fly."""

    def gain(self, ground_m, height_m):
        gain = super().gain(ground_m, height_m) * height_m / np.hypot(ground_m, height_m)
        return np.where(ground_m < 1e5, gain, np.nan)


def test_custom_physics_and_a_plan_outside_its_domain():
    evaluator = Evaluator(TABLE_I, Antenna)
    paths = evaluator.project(wild_paths(TABLE_I, 3, 0))
    assert assert_agrees_with_score(TABLE_I, paths, Antenna) == 3
    before = evaluator(paths).objective_value
    paths["source"][1, 20] = 1e6
    result = evaluator(paths)
    assert (result.violation > 0).tolist() == [False, True, False]
    assert result.objective_value[[0, 2]].tolist() == before[[0, 2]].tolist()


def test_the_straight_lines_by_hand():
    """Lei et al.'s model at a given power: the rate is log2(1 + P·ρ0 / (σ²·d²))."""
    result = Evaluator(TABLE_I)(LINES | {"power_w": 1e-4})
    users = np.array([user.position for user in TABLE_I.users])
    squared = ((LINES["source"][:, None] - users) ** 2).sum(axis=-1) + 100**2
    rates = np.log2(1 + 1e-4 * 1e-3 / 1e-15 / squared)
    assert result.rate_bps_hz == pytest.approx(rates)
    assert (result.objective_value, result.violation) == pytest.approx((rates.mean(0).min(), 0))
    assert (result.objective_value.shape, result.dep.shape) == ((), (50,))


def test_each_violation_has_its_size_and_no_plan_raises():
    plans = {name: np.tile(path, (6, 1, 1)) for name, path in LINES.items()}
    plans["power_w"] = np.full((6, 50), 1e-4)
    plans["source"][1, 0, 1] += 3
    plans["jammer"][2, 10, 0] += 30
    plans["power_w"][3, 7] = -0.5
    plans["source"][4, 5, 0] = np.nan
    plans["jammer"][5, 5, 0] = 1e300
    result = Evaluator(TABLE_I)(plans)
    found = [{k: v[n] for k, v in result.violations.items() if v[n]} for n in range(6)]
    assert found == [
        {},
        {"source endpoints": pytest.approx(3)},
        {"jammer speed": pytest.approx((600 / 49 + 30) / 2 - 10)},
        {"power": 0.5},
        {"finite numbers": np.inf},
        {"finite numbers": np.inf},
    ]
    assert np.isnan(result.objective_value).tolist() == [False] * 4 + [True] * 2
    assert np.isnan(result.dep).all(axis=1).tolist() == [False] * 4 + [True] * 2


@pytest.mark.parametrize("keys", [{}, {"covertness.between_slots": True}])
def test_a_plans_value_does_not_depend_on_the_batch(keys):
    scenario = load_scenario(CONFIGS / "fleet.yaml", keys)
    evaluator = pickle.loads(pickle.dumps(Evaluator(scenario)))
    paths = evaluator.project(wild_paths(scenario, 120, 1))
    together = evaluator(paths).objective_value
    for index in (0, 50, 119):
        alone = evaluator(one_of(paths, index)).objective_value
        assert alone == pytest.approx(together[index], rel=1e-12)
    grid = evaluator({name: path.reshape(8, 15, -1, 3) for name, path in paths.items()})
    assert grid.objective_value.tolist() == together.reshape(8, 15).tolist()
    assert evaluator(one_of(paths, slice(0))).dep.shape == (0, scenario.flight.slots)


def test_project_keeps_a_flyable_path_and_passes_on_the_rest():
    projected = Evaluator(TABLE_I).project(LINES | {"power_w": 0.001})
    assert projected["power_w"] == 0.001
    assert projected["source"] == pytest.approx(LINES["source"])
    broken = Evaluator(TABLE_I).project({"source": np.full((2, 50, 2), np.nan)})
    assert broken["source"][1] == pytest.approx(LINES["source"])


@pytest.mark.parametrize(
    ("plans", "cause"),
    [
        (LINES["source"], "must be a mapping"),
        ({"source": LINES["source"]}, "the path of jammer is missing"),
        (LINES | {"power": 1}, "did you mean power_w"),
        (LINES | {"source": np.zeros((4, 49, 2))}, r"shape \(4, 49, 2\).*\(batch, 50, 2 or 3\)"),
        (LINES | {"source": np.zeros((4, 50, 2)), "power_w": np.zeros((3, 50))}, "batch axes"),
        (LINES | {"share_1": 1}, "share_2 is missing"),
        (LINES | {"source_x_m": 1}, "given twice"),
        (LINES | {"power_w": "high"}, "not an array of real numbers"),
    ],
)
def test_a_mistake_in_the_call_is_named(plans, cause):
    with pytest.raises(ScenarioError, match=cause):
        Evaluator(TABLE_I)(plans)
    assert issubclass(ScenarioError, CovertError)


def test_the_example_of_differential_evolution():
    plan = runpy.run_path(str(ROOT / "examples" / "learning" / "evolution.py"))["plan"]
    scenario = load_scenario(None, SMALL)
    scored = score(scenario, plan(scenario), "DE")
    assert scored.objective_value == pytest.approx(solve(scenario).objective_value, rel=0.01)
    assert (np.diff(scored.convergence_objective) >= -1e-9).all()
    assert scored.convergence_objective[-1] == pytest.approx(scored.objective_value)
