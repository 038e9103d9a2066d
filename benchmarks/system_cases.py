"""The example systems as cases: with their own scenarios, and on seeded random layouts."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from covert_cli import Scenario, load_scenario

FOLDER = Path(__file__).parents[1] / "examples" / "systems"
EXAMPLES = ("noma", "relay", "two_sources", "beam", "surface", "sensing")


def example_system(example: str) -> type:
    """The class of examples/systems/EXAMPLE.py."""
    module = import_module(f"examples.systems.{example}")
    return getattr(module, example.title().replace("_", ""))


def example_scenario(example: str, keys: dict[str, Any] | None = None) -> Scenario:
    """The scenario of examples/systems/EXAMPLE.yaml, with these overrides."""
    return load_scenario(FOLDER / f"{example}.yaml", keys)


def example_layout(seed: int) -> tuple[str, dict[str, Any]]:
    """An example, in turn by seed, and overrides with random users, wardens and noise.

    Seeds below 1000 are for tuning, and those from 1000 for the report.
    """
    example, random = EXAMPLES[seed % len(EXAMPLES)], np.random.default_rng([seed, 28])
    users = len(example_scenario(example).users)
    area = ((240, 260), (360, 310)) if example == "surface" else ((0, 100), (600, 400))
    wardens = random.uniform((0, -100), (600, 200), (random.integers(2, 5), 2)).round()
    keys = {
        "users": random.uniform(*area, (users, 2)).round(),
        "wardens": [{"position": at, "radius_m": round(random.uniform(5, 40))} for at in wardens],
        "channel.noise_dbm": round(random.uniform(-120, -80)),
    }
    if example == "relay":
        keys["source.position"] = random.uniform((-100, 200), (100, 400)).round()
    return example, keys
