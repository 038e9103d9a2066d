"""Seeded scenarios with every kind of option, and random flights in them."""

import re
import warnings

import numpy as np
from helpers import ROOT, random_mix

from benchmarks.mixes import mix
from covert_cli import ScenarioError, ScenarioWarning, load_scenario
from covert_cli.plugins import load

SYSTEMS = sorted(path.stem for path in (ROOT / "examples" / "systems").glob("*.yaml"))


def any_mix(seed):
    """In turn: one jammer with the options of flight, a fleet, and the uplink."""
    random = np.random.default_rng([seed, 30])
    scenario = mix(("fleet", "uplink")[seed % 3 - 1], seed) if seed % 3 else random_mix(seed)
    offers = [
        (0.2, {"channel.fading": "rayleigh"}),
        (0.1, {"channel.environment": "urban", "channel.line_of_sight": "random"}),
        (0.2, {"eavesdroppers": [{"position": [300, 900], "radius_m": 10}]}),
        (0.6, {"objective": random.choice(["sum-rate", "energy-efficiency", "least-energy"])}),
        (0.3, {"users.1.weight": 2}),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        for probability, keys in offers:
            try:
                scenario = load_scenario(scenario, keys if random.random() < probability else {})
            except ScenarioError:  # the two options cannot be combined
                continue
    return scenario


def example_system(name):
    """The scenario of an example on ten slots, and its class."""
    file = ROOT / "examples" / "systems" / f"{name}.py"
    (physics,) = re.findall(r"^class (\w+)\(System\)", file.read_text("utf-8"), re.MULTILINE)
    scenario = load_scenario(file.with_suffix(".yaml"), {"flight.slot_s": 10})
    return scenario, load(f"{file}:{physics}")


def play(env, seed, actions=None):
    """One episode, by default of random actions that keep their direction for a while."""
    env.reset(seed=seed)
    random, rewards, ended = np.random.default_rng(seed), [], False
    action = random.uniform(-1, 1, env.action_space.shape)
    while not ended:
        action = np.clip(action + random.normal(0, 0.6, action.shape), -1, 1)
        observation, reward, ended, truncated, info = env.step(
            action if actions is None else actions
        )
        assert observation in env.observation_space
        assert truncated is False
        rewards.append(reward)
    return rewards, info
