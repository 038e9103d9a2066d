"""Calls to a user's subclass of `Physics`. Only the functions that it overrides are called."""

from contextlib import suppress
from typing import Any

import numpy as np

from covert_cli.audit.checks import Array
from covert_cli.errors import PhysicsError
from covert_cli.plugins import instance
from covert_cli.scenario.schema import Scenario

# A signal below this part of the noise and the jamming may be lost in a user's rounding errors.
WEAK_SIGNAL = 1e-3

_FUNCTIONS = ("gain", "ground_gain", "rate", "detection_error", "rates", "at_warden")
_SUBSTITUTE_SIGNALS = np.geomspace(1e-9, WEAK_SIGNAL, 7)  # as parts of the noise and the jamming
_WEAK_SINR = 0.01


def overridden(physics: type) -> frozenset[str]:
    """The names of the functions that a class does not inherit from the built-in model."""
    names = set()
    for name in _FUNCTIONS:
        owner = next((base for base in physics.__mro__ if name in vars(base)), None)
        if owner and not _is_built_in(owner):
            names.add(name)
    return frozenset(names)


def is_system(physics: type | None) -> bool:
    """Whether a class is a `System`. The audit may not import that class, so it goes by name."""
    bases = physics.__mro__ if physics else ()
    return any(base.__name__ == "System" and _is_built_in(base) for base in bases)


def _is_built_in(kind: type) -> bool:
    return kind.__module__.split(".")[:2] == ["covert_cli", "model"]


def with_channel(scenario: Scenario, **keys: Any) -> Scenario:
    """A copy of the scenario with some keys of its `channel` section changed."""
    return scenario.model_copy(update={"channel": scenario.channel.model_copy(update=keys)})


class CustomPhysics:
    """A user's class, or None. `functions` has the names of the functions that the user wrote."""

    def __init__(self, scenario: Scenario, physics: type | None) -> None:
        self._scenario = scenario
        self._class = physics
        self._instances: dict[float, Any] = {}
        self.functions: frozenset[str] = frozenset()
        if physics is not None:
            attributes = getattr(self.instance(), "__dict__", ())  # `__init__` may assign functions
            self.functions = overridden(physics) | set(_FUNCTIONS).intersection(attributes)

    def instance(self, noise_dbm: float | None = None) -> Any:
        """An instance of the class, whose channel has this noise, or else the scenario's."""
        if noise_dbm is None:
            noise_dbm = self._scenario.channel.noise_dbm
        if noise_dbm not in self._instances and self._class:
            scenario = with_channel(self._scenario, noise_dbm=noise_dbm)
            self._instances[noise_dbm] = instance(self._class, scenario)
        return self._instances[noise_dbm]

    def gain(self, name: str, ground_m: Any, height_m: Any) -> Array:
        """The user's `gain` or `ground_gain`."""
        function = _UserFunction(self.instance(), name)
        return function.checked(function(ground_m, height_m))

    def rate(self, sinr: Array) -> Array:
        """The user's `rate`. Where it gives no number at a weak signal, the rate is 0."""
        function = _UserFunction(self.instance(), "rate")
        rates = function(sinr)
        return function.checked(np.where(~np.isfinite(rates) & (sinr < _WEAK_SINR), 0.0, rates))

    def detection_error(self, signal: Array, jamming: Array, noise_dbm: float) -> Array:
        """The user's DEP, from powers that are divided by the noise.

        Many formulas give NaN near a signal of 0, which `max(0, ...)` turns into 0. With no signal
        at all, the DEP is then 1. A weak signal gets the DEP of a stronger one, which is safe.
        """
        function = _UserFunction(self.instance(noise_dbm), "detection_error")
        noise_w = 10 ** (noise_dbm / 10 - 3)
        signal, jamming = np.broadcast_arrays(signal, jamming)
        deps = function(signal * noise_w, jamming * noise_w)
        deps[~np.isfinite(deps)] = np.nan
        deps[np.isnan(deps) & (signal == 0)] = 1
        if (deps > 0).all():
            return deps
        for part in _SUBSTITUTE_SIGNALS:
            stronger = part * (1 + jamming)
            missing = (np.isnan(deps) | (deps == 0)) & (stronger > signal)
            substitutes = function(stronger[missing] * noise_w, jamming[missing] * noise_w)
            deps[missing] = np.where(np.isfinite(substitutes), substitutes, np.nan)
        return function.checked(deps)


class _UserFunction:
    """One function of a user's class.

    It is called with flat copies of the arrays, which it may change. If that fails, it is called
    with one value at a time.
    """

    def __init__(self, physics: Any, name: str) -> None:
        self._function = getattr(physics, name)
        self._name = f"{type(physics).__name__}.{name}"
        self._last_error: Exception | None = None

    def __call__(self, *arguments: Any) -> Array:
        arrays = np.broadcast_arrays(*arguments)
        shape, size = arrays[0].shape, arrays[0].size
        if not size:
            return np.zeros(shape)
        with suppress(Exception):
            copies = [array.astype(float).ravel() for array in arrays]
            values = np.array(self._function(*copies), float)
            if values.shape == (size,):
                return values.reshape(shape)
        try:
            rows = zip(*(array.astype(float).flat for array in arrays), strict=True)
            return np.array([self._one_value(*row) for row in rows], float).reshape(shape)
        except Exception as error:
            raise self._physics_error(error) from error

    def _one_value(self, *values: np.float64) -> Any:
        try:
            return np.squeeze(self._function(*values))
        except (ArithmeticError, ValueError) as error:
            self._last_error = error
            return np.nan

    def checked(self, values: Array) -> Array:
        """These values, or a `PhysicsError` if one is still missing because the function raised."""
        if self._last_error and np.isnan(values).any():
            raise self._physics_error(self._last_error) from self._last_error
        return values

    def _physics_error(self, error: Exception) -> PhysicsError:
        return PhysicsError(f"{self._name} raised {type(error).__name__}: {error}")
