"""A user's own `Physics`. It is called for the functions that it overrides, and for no other."""

from typing import Any

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.errors import PhysicsError
from covert_cli.scenario.schema import Scenario

FUNCTIONS = ("gain", "ground_gain", "rate", "detection_error")


def overridden(physics: type) -> frozenset[str]:
    """The functions that a class takes from anywhere but this package."""
    owners = {
        name: next((c for c in physics.__mro__ if name in vars(c)), None) for name in FUNCTIONS
    }
    return frozenset(
        name
        for name, owner in owners.items()
        if owner and owner.__module__.split(".")[:2] != ["covert_cli", "model"]
    )


def with_channel(scenario: Scenario, **keys: Any) -> Scenario:
    return scenario.model_copy(update={"channel": scenario.channel.model_copy(update=keys)})


class Own:
    """`functions` names those that are the user's. With no class, there are none."""

    def __init__(self, scenario: Scenario, physics: type | None) -> None:
        self._scenario, self._class = scenario, physics
        self._instances: dict[float, Any] = {}
        self.functions: frozenset[str] = frozenset()
        if physics is not None:
            made = self._instance(scenario.channel.noise_dbm)
            assigned = set(FUNCTIONS) & set(getattr(made, "__dict__", ()))
            self.functions = overridden(physics) | assigned

    def _instance(self, noise_dbm: float) -> Any:
        """A receiver with a noise of its own is judged by an instance that has that noise."""
        if noise_dbm not in self._instances and self._class:
            try:
                made = self._class(with_channel(self._scenario, noise_dbm=noise_dbm))
                for name, value in dict(self._scenario.physics).items():
                    setattr(made, name, value)
            except Exception as error:
                cause = f"{self._class.__name__}(scenario) raised {type(error).__name__}: {error}"
                raise PhysicsError(cause) from error
            self._instances[noise_dbm] = made
        return self._instances[noise_dbm]

    def ask(self, function: str, *arguments: Any, noise_dbm: float | None = None) -> Array:
        """With arrays that it is free to change; failing that, one value at a time."""
        given = np.broadcast_arrays(*arguments)
        shape = given[0].shape
        if not given[0].size:
            return np.zeros(shape)
        made = self._instance(self._scenario.channel.noise_dbm if noise_dbm is None else noise_dbm)
        call = getattr(made, function)
        try:
            try:
                answer = call(*(np.array(each, float, ndmin=1) for each in given))
                return np.array(np.broadcast_to(answer, shape or (1,)), float).reshape(shape)
            except Exception:
                values = zip(*(each.astype(float).flat for each in given), strict=True)
                return np.array([call(*value) for value in values], float).reshape(shape)
        except Exception as error:
            name = f"{type(made).__name__}.{function}"
            raise PhysicsError(f"{name} raised {type(error).__name__}: {error}") from error
