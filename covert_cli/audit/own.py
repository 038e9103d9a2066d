"""A user's own `Physics`. It is called for the functions that it overrides, and for no other."""

from contextlib import suppress
from typing import Any

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.errors import PhysicsError
from covert_cli.plugins import instance
from covert_cli.scenario.schema import Scenario

FUNCTIONS = ("gain", "ground_gain", "rate", "detection_error")
FAINT = 1e-3  # a signal below this part of the noise and the jamming may be lost in rounding
_STRONGER = np.geomspace(1e-9, FAINT, 7)
_FAINT_SINR = 0.01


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
            scenario = with_channel(self._scenario, noise_dbm=noise_dbm)
            self._instances[noise_dbm] = instance(self._class, scenario)
        return self._instances[noise_dbm]

    def gain(self, function: str, ground_m: Any, height_m: Any) -> Array:
        call = _Call(self._instance(self._scenario.channel.noise_dbm), function)
        return call.settled(call(ground_m, height_m))

    def rate(self, sinr: Array) -> Array:
        """A formula that gives no number at a faint signal carries nothing there."""
        call = _Call(self._instance(self._scenario.channel.noise_dbm), "rate")
        rates = call(sinr)
        return call.settled(np.where(~np.isfinite(rates) & (sinr < _FAINT_SINR), 0.0, rates))

    def detection_error(self, signal: Array, jamming: Array, noise_dbm: float) -> Array:
        """From powers over the noise. Many formulas give no number near no signal.

        Silence is covert. A faint signal is charged the DEP of a stronger one, which is no higher.
        """
        call, noise_w = (
            _Call(self._instance(noise_dbm), "detection_error"),
            10 ** (noise_dbm / 10 - 3),
        )
        signal, jamming = np.broadcast_arrays(signal, jamming)
        errors = call(signal * noise_w, jamming * noise_w)
        errors[~np.isfinite(errors)] = np.nan
        errors[np.isnan(errors) & (signal == 0)] = 1
        for part in () if (errors > 0).all() else _STRONGER:  # `max(0, …)` turns NaN into 0
            stronger = part * (1 + jamming)
            at = (np.isnan(errors) | (errors == 0)) & (stronger > signal)
            there = call(stronger[at] * noise_w, jamming[at] * noise_w)
            errors[at] = np.where(np.isfinite(there), there, np.nan)
        return call.settled(errors)


class _Call:
    """One function, given flat arrays that it is free to change; failing that, single values."""

    def __init__(self, physics: Any, name: str) -> None:
        self._function, self._name = getattr(physics, name), f"{type(physics).__name__}.{name}"
        self._fault: Exception | None = None

    def __call__(self, *arguments: Any) -> Array:
        given = np.broadcast_arrays(*arguments)
        shape, size = given[0].shape, given[0].size
        if not size:
            return np.zeros(shape)
        with suppress(Exception):
            values = np.array(
                self._function(*(each.astype(float).ravel() for each in given)), float
            )
            if values.shape == (size,):
                return values.reshape(shape)
        try:
            singles = map(self._single, *(each.astype(float).flat for each in given))
            return np.array(list(singles), float).reshape(shape)
        except Exception as error:
            raise self._failure(error) from error

    def _single(self, *values: np.float64) -> Any:
        try:
            return np.squeeze(self._function(*values))
        except (ArithmeticError, ValueError) as error:
            self._fault = error
            return np.nan

    def settled(self, values: Array) -> Array:
        """These values, unless one is missing because the function raised."""
        if self._fault and np.isnan(values).any():
            raise self._failure(self._fault) from self._fault
        return values

    def _failure(self, error: Exception) -> PhysicsError:
        return PhysicsError(f"{self._name} raised {type(error).__name__}: {error}")
