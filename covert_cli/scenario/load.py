"""Reading a scenario: a file, then overrides, then one check that lists every mistake."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from covert_cli.errors import Mistake, ScenarioWarning
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.experiment import scenario_and_experiment
from covert_cli.scenario.schema import Scenario


def load_scenario(
    path: str | os.PathLike[str] | Mapping[str, Any] | Scenario | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read and check a scenario. Every key is optional, and defaults to the paper's Table I.

    Args:
        path: A YAML file, a mapping of the same shape, or a `Scenario` to change. None gives
            Table I. The sections `baselines` and `sweep` are no part of a scenario; to run them,
            give the file itself to `sweep`.
        overrides: Keys to change, as `--set` does. A key is dotted, such as "source.altitude_m"
            or "wardens.2.radius_m", or it is a symbol of the paper: I, K, eps, PJ, Pmax, T or
            radius. A value that is text is read as YAML.

    Returns:
        A frozen `Scenario`, with any random layout already drawn.

    Raises:
        ScenarioError: The input is wrong. It lists every mistake with its file, line and key.

    Warns:
        ScenarioWarning: A value looks wrong, or a key has no effect.

    Example:
        scenario = load_scenario("configs/scenario1.yaml", {"I": 40, "source.altitude_m": 80})
    """
    draft = Draft.of(path).overridden((overrides or {}).items(), "overrides")
    scenario, _ = scenario_and_experiment(draft)
    warn(draft.warning_texts(scenario))
    return scenario


def load_stored(file: Path) -> Scenario:
    """Read a scenario that was stored with results. It gives no warning."""
    return Draft.read(file, stored=True).scenario()


def warn(mistakes: Iterable[Mistake]) -> None:
    """Give each as a `ScenarioWarning`, at the line of the user's program that called us."""
    for mistake in mistakes:
        warnings.warn(str(mistake), ScenarioWarning, stacklevel=3)
