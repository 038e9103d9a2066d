"""The Gymnasium environment `Covert-v0`. It needs the extra `rl`.

env = gymnasium.make("covert_cli.env:Covert-v0", scenario="my.yaml")
"""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.errors import CovertError, ScenarioError, ScenarioWarning
from covert_cli.learning.actions import ActionLayout
from covert_cli.learning.episode import Episode, check_splits_into_slots, first_backup
from covert_cli.learning.observations import Observer
from covert_cli.learning.radio import radio_of
from covert_cli.model.physics import Physics, instance
from covert_cli.plugins.checking import check_physics
from covert_cli.scenario.load import load_scenario
from covert_cli.scenario.schema import Scenario

try:
    import gymnasium
except ImportError as error:
    raise ImportError(
        'the environment needs Gymnasium; in the project\'s folder, run: pip install ".[rl]"'
    ) from error

__all__ = ["CovertEnv"]

Vector = NDArray[np.float32]

# Training draws its layouts from these seeds, so it never sees the small ones that sweeps use.
_TRAINING_SEEDS = 10**9, 2**53


class _ResetNeeded(CovertError, gymnasium.error.ResetNeeded):
    """A method was called at the wrong moment of an episode."""


class CovertEnv(gymnasium.Env[Vector, Vector]):
    """A flight as an episode, with one step for each slot.

    In each step the UAVs send from where they are, and then fly to their next positions. Every
    action is made flyable, and the transmit power is the highest that is covert. The rewards of an
    episode sum to its `objective_value`, negated for `least-energy`, minus `info["penalty"]`.

    Args:
        scenario: A YAML file, a mapping or a `Scenario`. By default it is the paper's Table I.
        physics: Your subclass of `Physics` or `System`, if you have one.

    Attributes:
        scenario: The scenario of the present episode, with its layout.
        action_names, observation_names: What each entry of the two vectors is.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario | None = None,
        physics: type[Physics] | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            # Stable-Baselines3 first asks for a mode, and takes a TypeError to mean there is none.
            raise TypeError("there is no render_mode; draw a flight with plot(score(...))")
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        check_splits_into_slots(self.scenario)
        self._physics = physics
        self._radio = radio_of(check_physics(self.scenario, physics))
        self._backup = first_backup(self.scenario, physics)
        self._actions = ActionLayout(self._radio)
        if not self._actions.names:
            raise ScenarioError("nothing flies in this scenario, and an agent has no other choice")
        layout = self.scenario.layout
        self._has_layout = (layout.users, layout.wardens, layout.eavesdroppers) != (None,) * 3

        reference = self._reference_episode()
        self._penalty_unit = abs(reference.value_so_far()) or 1.0
        self._observer = Observer(reference, float(reference.average_rates.mean()) or 1.0)
        self._episode: Episode | None = None
        self._value = 0.0

        self.action_names = tuple(self._actions.names)
        self.observation_names = tuple(self._observer.names)
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.action_names),), np.float32)
        self.observation_space = gymnasium.spaces.Box(
            -1, 1, (len(self.observation_names),), np.float32
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """Begins a flight. With a `layout`, it draws one, or takes `options["layout_seed"]`."""
        super().reset(seed=seed)
        options = dict(options or {})
        layout_seed = options.pop("layout_seed", None)
        if options:
            raise ScenarioError(f"reset has no option {next(iter(options))!r}, only layout_seed")
        info = {}
        if self._has_layout:
            if layout_seed is None:
                layout_seed = int(self.np_random.integers(*_TRAINING_SEEDS))
            self.scenario = self._with_layout(layout_seed)
            self._radio = radio_of(instance(self._physics or Physics, self.scenario))
            info["layout_seed"] = self.scenario.layout.seed
        elif layout_seed not in (None, self.scenario.layout.seed):
            message = "layout_seed has no effect, because this scenario's layout draws nothing"
            warnings.warn(message, ScenarioWarning, stacklevel=2)
        self._episode, self._value = Episode(self._radio, self._backup), 0.0
        self._observer.begin(self._episode)
        return self._observer.observe(self._episode), info

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Plays one slot. Entries beyond −1 or 1 are clipped.

        `info["violations"]` maps each violated constraint to its size. After the last slot, `info`
        also has the `objective_value` and the `penalty`.
        """
        episode = self._episode
        if episode is None or episode.is_over:
            state = "has not begun" if episode is None else f"ended after {episode.slots} slots"
            raise _ResetNeeded(f"the episode {state}; call reset() before step()")
        episode.advance(self._actions.request(self._entries(action)))
        value = episode.value_so_far()
        reward, self._value = value - self._value, value

        info: dict[str, Any] = {"violations": {}}
        if episode.is_over:
            info["violations"] = episode.violations()
            info["objective_value"] = abs(value)
            info["penalty"] = self._penalty_unit * sum(info["violations"].values())
            reward -= info["penalty"]
        return self._observer.observe(episode), reward, episode.is_over, False, info

    def table(self) -> dict[str, Any]:
        """The flight that has just ended, for `score` or as the result of a method."""
        if self._episode is None or not self._episode.is_over:
            raise _ResetNeeded("there is no table yet; call step() until the episode has ended")
        return self._episode.table()

    def _entries(self, action: Any) -> list[float]:
        """The action as numbers from −1 to 1."""
        names = self.action_names
        try:
            values = np.asarray(action, dtype=float)
        except (TypeError, ValueError) as error:
            raise ScenarioError(f"the action is not an array of numbers: {error}") from None
        if values.shape != (len(names),):
            raise ScenarioError(
                f"the action has the shape {values.shape}; it needs ({len(names)},), for "
                + ", ".join(names)
            )
        entries = []
        for name, value in zip(names, values.tolist(), strict=True):
            if not abs(value) < np.inf:
                shown = str(value).replace("nan", "NaN")
                raise ScenarioError(f"the action's {name} is {shown}; it must be a finite number")
            entries.append(min(max(value, -1.0), 1.0))
        return entries

    def _with_layout(self, seed: int) -> Scenario:
        with warnings.catch_warnings():  # they were given when the scenario was first read
            warnings.simplefilter("ignore", ScenarioWarning)
            return load_scenario(self.scenario, {"layout.seed": seed})

    def _reference_episode(self) -> Episode:
        """A flight with all actions 0, on one fixed layout. It sets the scale of the rates."""
        radio = self._radio
        if self._has_layout:
            scenario = self._with_layout(_TRAINING_SEEDS[0])
            radio = radio_of(instance(self._physics or Physics, scenario))
        episode = Episode(radio, self._backup)
        while not episode.is_over:
            episode.advance(self._actions.request([0.0] * len(self._actions.names)))
        return episode


gymnasium.register("Covert-v0", entry_point="covert_cli.env:CovertEnv")
