"""The Gymnasium environment, against `score`, the audit and Gymnasium's own checks."""

import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import CONFIGS, SMALL, manual_page
from learning_mixes import SYSTEMS, any_mix, example_system, play

from covert_cli import (
    CovertError,
    Evaluator,
    InfeasibleError,
    Physics,
    ScenarioError,
    ScenarioWarning,
    load_scenario,
    score,
    verify,
)

make = partial(gymnasium.make, "covert_cli.env:Covert-v0")
LAYOUT = {"layout": {"users": 2, "wardens": 2}, "flight": {"slot_s": 10}}


def assert_valid_episode(env, seed, physics=None, actions=None):
    rewards, info = play(env, seed, actions)
    scenario, table = env.unwrapped.scenario, env.unwrapped.table()
    plan = score(scenario, table, "agent", physics=physics, keep_violations=True)
    assert len(plan.breaches) == len(info["violations"]), plan.breaches
    assert all(name.startswith(("constraint", "minimum")) for name in info["violations"])
    assert info["violations"] or verify(plan, physics=physics, trials=10).failures == []
    sign = -1 if scenario.objective == "least-energy" else 1
    assert len(rewards) == scenario.flight.slots
    assert sum(rewards) + info["penalty"] == pytest.approx(sign * plan.objective_value, rel=1e-7)
    assert (info["penalty"] > 0) == bool(info["violations"])
    result = Evaluator(scenario, physics)(table)
    assert result.objective_value == pytest.approx(plan.objective_value, rel=1e-7)
    assert {name for name, size in result.violations.items() if size} == set(info["violations"])
    return plan


@pytest.mark.parametrize("seed", range(100, 136))
def test_random_actions_give_a_valid_plan_whose_objective_is_the_return(seed):
    scenario = any_mix(seed)
    if scenario.covertness.horizon == "flight":
        scenario = scenario.model_copy(
            update={"covertness": scenario.covertness.model_copy(update={"horizon": "slot"})}
        )
    try:
        env = make(scenario=scenario)
    except InfeasibleError:
        pytest.skip("this mix has no plan at all")
    assert_valid_episode(env, seed)


@pytest.mark.parametrize("config", ["mission", "flight", "fleet", "collection", "secrecy"])
def test_extreme_actions_are_made_flyable_too(config):
    env = make(scenario=CONFIGS / f"{config}.yaml")
    for entry in (-7, 0, 1):
        assert_valid_episode(env, 0, actions=np.full(env.action_space.shape, entry))


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system(name):
    scenario, system = example_system(name)
    assert_valid_episode(make(scenario=scenario, physics=system), 1, system)


class Detector(Physics):
    def detection_error(self, signal_w, jamming_w):
        return np.exp(-3 * signal_w / (jamming_w + 1e-15))


def test_custom_physics_on_layouts_sends_the_highest_covert_power():
    plan = assert_valid_episode(make(scenario=LAYOUT, physics=Detector), 2, Detector)
    assert plan.dep == pytest.approx(0.95, abs=1e-5)


def test_a_move_that_is_allowed_is_taken_as_it_is_also_beside_a_zone():
    zones = {"flight.no_fly_zones": [{"center": [300, 100], "radius_m": 50}]}
    for keys in ({}, zones):
        env = make(scenario=load_scenario(None, keys))
        play(env, 0, actions=np.array([0, -0.5, 0.6, 0.8]))
        table = env.unwrapped.table()
        assert table["source"][10] == pytest.approx([-100, 100 - 10 * 20, 100])
        assert table["jammer"][10] == pytest.approx([10 * 12, 10 * 16, 70])


def test_a_missed_minimum_rate_is_named_and_costs_a_penalty():
    env = make(scenario=load_scenario(None, SMALL | {"users.2.min_rate_bps_hz": 16}))
    plan = assert_valid_episode(env, 0)
    _, info = play(env, 0)
    shortfall = 16 - plan.rate_bps_hz[:, 1].mean()
    assert info["violations"] == {"minimum rates": pytest.approx(shortfall)}


@pytest.mark.parametrize("scenario", [None, LAYOUT, CONFIGS / "collection.yaml"])
def test_gymnasiums_own_checks(scenario):
    check_env(make(scenario=scenario).unwrapped)


def test_layouts_are_seeded_observed_and_never_those_of_a_sweep():
    env = make(scenario=LAYOUT)
    seeds = [env.reset(seed=seed)[1]["layout_seed"] for seed in (1, None, None, 1)]
    assert (len(set(seeds)), seeds[0], min(seeds) >= 10**9) == (3, seeds[3], True)
    observation, _ = env.reset(options={"layout_seed": 7})
    scenario = load_scenario(LAYOUT, {"layout.seed": 7})
    assert env.unwrapped.scenario == scenario
    seen = dict(zip(env.unwrapped.observation_names, observation, strict=True))
    metres = (scenario.users[1].position[0] + 100) / (seen["user2_x"] - seen["source_x"])
    assert (seen["warden1_y"] - seen["source_y"]) * metres == pytest.approx(
        scenario.wardens[0].position[1] - 100, abs=0.01
    )


def test_spawned_processes_give_the_same_steps():
    makers = [partial(make, scenario=LAYOUT)] * 2
    results = []
    for envs in (
        gymnasium.vector.SyncVectorEnv(makers),
        gymnasium.vector.AsyncVectorEnv(makers, context="spawn"),
    ):
        envs.reset(seed=3)
        results.append([envs.step(np.full((2, 4), 0.3))[1].tolist() for _ in range(12)])
        envs.close()
    assert results[0] == results[1]


def test_mistakes_get_clear_errors_and_change_nothing():
    env = make(scenario=load_scenario(None, SMALL)).unwrapped
    with pytest.raises(CovertError, match=r"has not begun; call reset\(\)"):
        env.step(np.zeros(4))
    env.reset()
    with pytest.raises(ValueError, match="source_velocity_y is NaN"):
        env.step(np.array([0, np.nan, 0, 0]))
    with pytest.raises(ValueError, match=r"shape \(1, 4\); it needs \(4,\)"):
        env.step(np.zeros((1, 4)))
    with pytest.raises(CovertError, match="until the episode has ended"):
        env.table()
    assert [env.step(np.zeros(4))[2] for _ in range(10)] == [False] * 9 + [True]
    with pytest.raises(gymnasium.error.ResetNeeded, match="ended after 10 slots"):
        env.step(np.zeros(4))
    with pytest.raises(ScenarioError, match="no option 'seed'"):
        env.reset(options={"seed": 1})
    with pytest.warns(ScenarioWarning, match="layout_seed has no effect"):
        env.reset(options={"layout_seed": 7})


@pytest.mark.parametrize(
    ("key", "value"), [("covertness.horizon", "flight"), ("source.constant_power", True)]
)
def test_what_does_not_split_into_slots_is_refused_with_its_key(key, value):
    with pytest.raises(ScenarioError, match=key):
        make(scenario=load_scenario(None, {key: value}))


def test_the_base_library_imports_neither_gymnasium_nor_pytorch():
    script = (
        "import sys, covert_cli; [getattr(covert_cli, name) for name in covert_cli.__all__]; "
        "sys.exit(' '.join({'gymnasium', 'torch', 'stable_baselines3'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_manuals_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(CONFIGS.parent)
    blocks = [part.partition("```")[0] for part in manual_page("learning").split("```python\n")[1:]]
    for block in blocks:
        exec(block, names := {})
    assert len(blocks) == 2
    assert names["plan"].objective_value == pytest.approx(names["total"])
