"""Calls the custom functions of a `Physics`, which may be written just as a paper prints them.

Such a function may take only single numbers, or may give 0/0 for a faint signal. Both are accepted.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.channels import noise_w
from covert_cli.model.physics import FUNCTIONS, Physics, effective_function, overrides

# For a faint signal, formulas cancel or overflow. These limits say how faint it must be for that to
# be accepted.
FAINT_SINR = 1e-2  # exp(1/γ)·E1(1/γ) overflows below 1/709.
_FAINT_SIGNAL = 1e-3  # of a warden's noise plus jamming; single precision cancels below 5e-4
_SUBSTITUTE_SIGNALS = _FAINT_SIGNAL * 10.0 ** np.arange(-6, 1)
_LONGEST_QUOTE = 160  # characters of an exception's own message


class CallResult(NamedTuple):
    """The result of a custom function. It is NaN where the function gave no real number."""

    values: Floats
    by_value: bool  # whether the function had to be called with one value at a time
    failures: dict[int, str]  # what went wrong, by the flat index of the input


def guarded(physics: Physics, name: str) -> Callable[..., Floats]:
    """One of the four functions of `Physics`, ready to be called on arrays that broadcast."""
    name = effective_function(physics, name)
    plain: Callable[..., Floats] = getattr(physics, name)
    return partial(_checked_call, physics, name) if overrides(physics, name) else plain


def _checked_call(physics: Physics, name: str, *arguments: Floats) -> Floats:
    """Refuses a gain or a rate that is not finite, since the probe has tried only samples.

    A DEP that is not finite becomes NaN, which counts as not covert.
    """
    result = call_with_safe_limits(physics, name, *arguments)
    invalid = ~np.isfinite(result.values)
    if name == "detection_error":
        return np.where(invalid, np.nan, result.values)
    if invalid.any():
        index = int(invalid.argmax())
        failure = f"gives {result.values.flat[index]}, which is no finite number,"
        failure = result.failures.get(index, failure)
        where = described_input(name, np.array(np.broadcast_arrays(*arguments)), index)
        raise PhysicsError(f"{type(physics).__name__}.{name} {failure} at {where}")
    return result.values


def described_input(name: str, arguments: Floats, index: int) -> str:
    """The input of a function at one flat index, in words. `arguments` is (arguments, ...)."""
    named = zip(FUNCTIONS[name], arguments, strict=True)
    return ", ".join(f"{word}={values.flat[index]:.6g}" for word, values in named)


def call_with_safe_limits(physics: Physics, name: str, *arguments: Floats) -> CallResult:
    """Like `call_custom`, but with a value on the safe side where a faint signal gave no number.

    A rate is then 0. A DEP is that of a stronger signal, which is no higher. With no signal at all
    there is nothing to detect, and the DEP is 1. A DEP of 0 may be a hidden NaN, as from
    `max(0, …)`, so a stronger signal is tried there too.
    """
    result = call_custom(physics, name, *arguments)
    values = result.values
    if name == "rate":
        values[~np.isfinite(values) & (arguments[0] < FAINT_SINR)] = 0
    elif name == "detection_error":
        signal_w, jamming_w = np.broadcast_arrays(*arguments)
        interference_w = noise_w(physics.scenario) + jamming_w
        values[~np.isfinite(values) & (signal_w == 0)] = 1
        for part in _SUBSTITUTE_SIGNALS:
            suspect = ~np.isfinite(values) | (values == 0)
            if not (suspect & (signal_w < _FAINT_SIGNAL * interference_w)).any():
                break
            substitute_w = part * interference_w
            weaker = suspect & (signal_w < substitute_w)
            values[weaker] = call_custom(
                physics, name, substitute_w[weaker], jamming_w[weaker]
            ).values
    return result


def call_custom(physics: Physics, name: str, *arguments: Floats) -> CallResult:
    """Calls a custom function on flat copies of the arrays, or else on one value at a time."""
    function = getattr(physics, name)
    broadcast = np.broadcast_arrays(*arguments)
    shape, size = broadcast[0].shape, broadcast[0].size
    if not size:
        return CallResult(np.zeros(shape), False, {})
    flat = [np.asarray(argument, float).ravel() for argument in broadcast]
    with np.errstate(all="ignore"):  # A branch that np.where discards may divide by 0.
        # A single value is sent twice. A function of plain numbers would accept one, and warn.
        whole = _real_values(function, [np.resize(argument, max(size, 2)) for argument in flat])
        if not isinstance(whole, str):
            return CallResult(whole[:size].reshape(shape), False, {})
        singles = [_real_values(function, values) for values in zip(*flat, strict=True)]
    failures = {index: single for index, single in enumerate(singles) if isinstance(single, str)}
    values = np.array([np.nan if isinstance(single, str) else single for single in singles])
    return CallResult(values.reshape(shape), True, failures)


def _real_values(function: Callable[..., Any], arguments: Any) -> Any:
    """One real number for each input, or a string that says what came instead."""
    try:
        result = function(*arguments)
        if isinstance(result, float) and not arguments[0].shape:
            return result
        values = np.asarray(result)
        if values.dtype == object and result is not None:  # as from np.frompyfunc, or mpmath
            values = values.astype(float)
    except (Exception, SystemExit) as error:
        return f"raises {type(error).__name__} ({' '.join(str(error).split())[:_LONGEST_QUOTE]})"
    if values.dtype.kind not in "fiub":
        return f"returns {'None' if result is None else values.dtype.name}, not a real number,"
    if values.size != arguments[0].size:
        return f"returns {values.size} values, not one,"
    return values.astype(float).reshape(arguments[0].shape)
