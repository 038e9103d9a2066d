"""The `Evaluator` against a hand-written copy of one model, and the examples' agents."""

import runpy
import statistics
import time
import tracemalloc
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.choice import Choice, table
from benchmarks.formulas import Array
from covert_cli import Evaluator, Scenario, load_scenario, score, solve

EXAMPLES = Path(__file__).parent.parent / "examples" / "learning"
STEPS = 300_000
SEEDS = (1, 2, 3)  # The example's settings were chosen on seeds from 100.


def by_hand(scenario: Scenario, sinr_limit: float, source: Array, jammer: Array) -> Array:
    """Table I as a user would retype it: the minimum average rate, or 0 for too fast a flight."""
    gain = 10 ** (scenario.channel.reference_gain_db / 10)
    noise_w = 10 ** (scenario.channel.noise_dbm / 10 - 3)
    source_x, source_y = source[..., 0], source[..., 1]
    source_height_sq = scenario.source.altitude_m**2

    power_w = np.full(source_x.shape, scenario.source.max_power_w)
    for warden in scenario.wardens:
        x, y = warden.position
        near_m = np.maximum(np.sqrt((source_x - x) ** 2 + (source_y - y) ** 2) - warden.radius_m, 0)
        far_m = np.sqrt((jammer[..., 0] - x) ** 2 + (jammer[..., 1] - y) ** 2) + warden.radius_m
        jamming_w = scenario.jammer.power_w * gain / (far_m**2 + scenario.jammer.altitude_m**2)
        covert_w = sinr_limit * (noise_w + jamming_w) * (near_m**2 + source_height_sq) / gain
        power_w = np.minimum(power_w, covert_w)

    rates = []
    for x, y in (user.position for user in scenario.users):
        squared_m2 = (source_x - x) ** 2 + (source_y - y) ** 2 + source_height_sq
        rates.append(np.log2(1 + power_w * gain / (noise_w * squared_m2)).mean(axis=-1))

    flyable = np.ones(len(source), bool)
    for path, uav in ((source, scenario.source), (jammer, scenario.jammer)):
        steps = np.diff(path, axis=1)
        longest_m = np.sqrt(steps[..., 0] ** 2 + steps[..., 1] ** 2).max(axis=-1)
        flyable &= longest_m <= uav.max_speed_mps * scenario.flight.slot_s + 1e-6
        flyable &= np.abs(path[:, [0, -1]] - [uav.start, uav.end]).max(axis=(1, 2)) <= 1e-6
    return np.min(rates, axis=0) * flyable


def _random_paths(scenario: Scenario, batch: int) -> dict[str, Array]:
    random, slots = np.random.default_rng(0), scenario.flight.slots
    return {
        name: np.linspace(uav.start, uav.end, slots)
        + random.normal(0, 20, (batch, slots, 2)).cumsum(axis=1)
        for name, uav in (("source", scenario.source), ("jammer", scenario.jammer))
    }


def _median_seconds(calls: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """The calls take turns, so that the machine's drift cancels in their ratios."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(repeats):
        for name, call in calls.items():
            began = time.process_time()
            call()
            seconds[name].append(time.process_time() - began)
    return {name: statistics.median(times) for name, times in seconds.items()}


def _working_memory_mb(call: Callable[[], Any]) -> tuple[float, float]:
    """What the result holds, and the most that the call held beyond that."""
    tracemalloc.start()
    result = call()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return kept / 1e6, (peak - kept) / 1e6


def evaluator(choice: Choice) -> None:
    """The Evaluator on Table I, against a hand-written NumPy copy of that one model."""
    scenario = load_scenario()
    evaluate, limit = Evaluator(scenario), solve(scenario, "fixed-s").sinr_limit
    raw = _random_paths(scenario, 1000)
    few, many = evaluate.project(raw), evaluate.project(_random_paths(scenario, 10_000))
    np.testing.assert_allclose(evaluate(few).objective_value, by_hand(scenario, limit, **few))
    calls = {
        "NumPy copy, 1,000 flights": lambda: by_hand(scenario, limit, **few),
        "Evaluator, 1,000 flights": lambda: evaluate(few),
        "Evaluator, 10,000 flights": lambda: evaluate(many),
        "The same 1,000 with `dep`": lambda: evaluate(few).dep,
        "`project`, 1,000 flights": lambda: evaluate.project(raw),
    }
    seconds = _median_seconds(calls, choice.repeats or 15)
    copy_s = seconds["NumPy copy, 1,000 flights"]
    rows = []
    for name, call in calls.items():
        times = f"{1e3 * seconds[name]:.1f}", f"{seconds[name] / copy_s:.2f}×"
        rows.append((name, *times, *(f"{size:.1f}" for size in _working_memory_mb(call))))
    table(("Call", "Time (ms)", "Over the copy", "Result (MB)", "Working memory (MB)"), rows)


def _trained(example: dict[str, Any], scenario: Scenario, seed: int) -> tuple[Any, float, float]:
    """An agent, its training time in seconds, and the environment's fraction of that time."""
    from covert_cli.env import CovertEnv

    inside_s = 0.0

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def call(*arguments: Any, **keywords: Any) -> Any:
            nonlocal inside_s
            began = time.process_time()
            result = method(*arguments, **keywords)
            inside_s += time.process_time() - began
            return result

        return call

    step, reset = CovertEnv.step, CovertEnv.reset
    CovertEnv.step, CovertEnv.reset = timed(step), timed(reset)
    try:
        began = time.process_time()
        agent = example["train"](scenario, STEPS, seed)
        total_s = time.process_time() - began
    finally:
        CovertEnv.step, CovertEnv.reset = step, reset
    return agent, total_s, inside_s / total_s


def _check_with_stable_baselines(example: dict[str, Any], scenario: Scenario) -> None:
    """Its own checks pass, and its vector environment works in spawned processes."""
    from stable_baselines3.common.env_checker import check_env
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    check_env(example["make_env"](scenario))
    envs = make_vec_env(
        "covert_cli.env:Covert-v0",
        n_envs=2,
        env_kwargs={"scenario": scenario},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "spawn"},
    )
    envs.reset()
    for _ in range(scenario.flight.slots):
        ended = envs.step(np.zeros((2, *envs.action_space.shape), np.float32))[2]
    envs.close()
    assert ended.all()


def agents(choice: Choice) -> None:
    """Differential evolution and PPO on Table I, and PPO on random layouts. It needs PyTorch."""
    ppo = runpy.run_path(str(EXAMPLES / "ppo.py"))
    scenario, layouts = load_scenario(), load_scenario({"layout": {"users": 3, "wardens": 3}})
    _check_with_stable_baselines(ppo, layouts)

    rows = [("`proposed`", f"{solve(scenario).objective_value:.2f}", "", "")]
    began = time.process_time()
    evolved = runpy.run_path(str(EXAMPLES / "evolution.py"))["plan"](scenario)
    seconds, rate = time.process_time() - began, score(scenario, evolved, "DE").objective_value
    rows.append(("Differential evolution", f"{rate:.2f}", f"{seconds:.1f}", ""))
    for seed in choice.seeds or SEEDS:
        agent, seconds, fraction = _trained(ppo, scenario, seed)
        rate = score(scenario, ppo["fly"](agent, scenario), "PPO").objective_value
        rows.append((f"PPO, seed {seed}", f"{rate:.2f}", f"{seconds:.0f}", f"{fraction:.0%}"))

    agent, seconds, fraction = _trained(ppo, layouts, SEEDS[0])
    ours, theirs = [], []
    for seed in range(1, 101):
        layout = load_scenario(layouts, {"layout.seed": seed})
        ours.append(solve(layout).objective_value)
        theirs.append(score(layout, ppo["fly"](agent, layout), "PPO").objective_value)
    ratios = np.divide(theirs, ours)
    rates = f"{np.mean(theirs):.2f}: {ratios.mean():.1%} of it, and {ratios.min():.1%} at worst"
    rows.append(("`proposed` on layouts 1 to 100", f"{np.mean(ours):.2f}", "", ""))
    rows.append(("PPO on layouts 1 to 100", rates, f"{seconds:.0f}", f"{fraction:.0%}"))
    table(("Method", "Minimum average rate", "CPU time (s)", "In the environment"), rows)
