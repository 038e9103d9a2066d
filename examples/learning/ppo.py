"""A reinforcement-learning agent as a method: PPO from Stable-Baselines3.

    python examples/learning/ppo.py configs/scenario1.yaml
    covert solve configs/scenario1.yaml --method PPO=examples/learning/ppo.py:plan

The first command trains the agent, and saves it as ppo.zip in the working folder. The second lets
it fly. If the scenario has a `layout`, each training episode draws a new one.
"""

import argparse
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from covert_cli import Scenario

AGENT_FILE = "ppo.zip"
PHYSICS = None  # or your subclass of Physics or System

torch.set_num_threads(1)  # The network is small, and more threads only slow it down.


def make_env(scenario: str | Scenario | None) -> gymnasium.Env:
    return gymnasium.make("covert_cli.env:Covert-v0", scenario=scenario, physics=PHYSICS)


class LearningCurve(BaseCallback):
    """Records the mean objective of the episodes between two updates of the policy."""

    def __init__(self) -> None:
        super().__init__()
        self.curve: list[float] = []
        self._values: list[float] = []

    def _on_step(self) -> bool:
        for info in self.locals["infos"]:
            if "objective_value" in info:
                self._values.append(info["objective_value"])
        return True

    def _on_rollout_end(self) -> None:
        if self._values:
            self.curve.append(float(np.mean(self._values)))
            self._values.clear()
            if len(self.curve) % 10 == 0:
                print(f"{self.num_timesteps} steps: {self.curve[-1]:.6g}", flush=True)


def train(scenario: str | Scenario | None, steps: int, seed: int) -> PPO:
    """An agent with its learning curve as the attribute `convergence`, which is saved with it."""
    envs = make_vec_env(lambda: make_env(scenario), n_envs=8, seed=seed)
    agent = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False),  # The observations are normalised already.
        n_steps=200,
        batch_size=100,
        learning_rate=lambda remaining: 1e-3 * remaining,
        policy_kwargs={"log_std_init": -0.5},
        seed=seed,
        device="cpu",
    )
    learning_curve = LearningCurve()
    agent.learn(steps, callback=learning_curve)
    agent.convergence = learning_curve.curve
    return agent


def fly(agent: PPO, scenario: Scenario) -> dict[str, Any]:
    """The agent's flight in this scenario, as a table."""
    env = make_env(scenario)
    observation, _ = env.reset(options={"layout_seed": scenario.layout.seed})
    ended = False
    while not ended:
        action, _ = agent.predict(observation, deterministic=True)
        observation, _, ended, _, _ = env.step(action)
    return env.unwrapped.table()


@cache
def saved_agent() -> PPO:
    if not Path(AGENT_FILE).exists():
        raise FileNotFoundError(f"there is no {AGENT_FILE} here; first train it with ppo.py")
    return PPO.load(AGENT_FILE, device="cpu")


def plan(scenario: Scenario) -> dict[str, Any]:
    """The method: the saved agent's flight, with its learning curve."""
    agent = saved_agent()
    return fly(agent, scenario) | {"convergence": agent.convergence}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=f"Train an agent, and save it as {AGENT_FILE}.")
    parser.add_argument("scenario", nargs="?", help="a YAML file; by default the paper's Table I")
    parser.add_argument("--steps", type=int, default=300_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    train(arguments.scenario, arguments.steps, arguments.seed).save(AGENT_FILE)
    print(f"Saved {AGENT_FILE}")
