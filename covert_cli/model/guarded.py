"""Calling the functions of a `Physics`, which may be written as a paper prints them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.channels import noise_w
from covert_cli.model.physics import FUNCTIONS, Physics, answering, overrides

# Near no signal, formulas cancel or overflow. These say how near that is forgiven.
FAINT_SINR = 1e-2  # exp(1/γ)·E1(1/γ) overflows below 1/709
_FAINT_SIGNAL = 1e-3  # of a warden's noise and jamming; single precision cancels below 5e-4
_STAND_INS = _FAINT_SIGNAL * 10.0 ** np.arange(-6, 1)
_LONGEST_QUOTE = 160  # characters of an exception's own message


class Answer(NamedTuple):
    """A function's values. Where it gave no real number there is NaN, and `faults` may say why."""

    values: Floats
    by_value: bool
    faults: dict[int, str]  # by flat index


def guarded(physics: Physics, name: str) -> Callable[..., Floats]:
    """One of the four functions, ready to call on arrays that broadcast."""
    name = answering(physics, name)
    plain: Callable[..., Floats] = getattr(physics, name)
    return partial(_checked, physics, name) if overrides(physics, name) else plain


def _checked(physics: Physics, name: str, *arguments: Floats) -> Floats:
    """The probe sees only samples, so a fault between or beyond them is refused here.

    A DEP that is no number stays NaN, which is not covert.
    """
    answer = mended(physics, name, *arguments)
    lost = ~np.isfinite(answer.values)
    if name == "detection_error":
        return np.where(lost, np.nan, answer.values)
    if lost.any():
        at = int(lost.argmax())
        fault = answer.faults.get(at, f"gives {answer.values.flat[at]}, which is no finite number,")
        where = place(name, np.array(np.broadcast_arrays(*arguments)), at)
        raise PhysicsError(f"{type(physics).__name__}.{name} {fault} at {where}")
    return answer.values


def place(name: str, arguments: Floats, index: int) -> str:
    """One input of a function, in words."""
    named = zip(FUNCTIONS[name], arguments, strict=True)
    return ", ".join(f"{word}={values.flat[index]:.6g}" for word, values in named)


def mended(physics: Physics, name: str, *arguments: Floats) -> Answer:
    """`ask`, with a value that errs on the safe side where a faint signal gave no number.

    A rate is then 0. A DEP is that of a stronger signal, which by its rule is no higher. With no
    signal at all there is nothing to tell apart, and it is 1. A DEP of 0 may be a NaN in disguise,
    as from `max(0, …)`, so a stronger signal is asked there too.
    """
    answer = ask(physics, name, *arguments)
    values = answer.values
    if name == "rate":
        values[~np.isfinite(values) & (arguments[0] < FAINT_SINR)] = 0
    elif name == "detection_error":
        signal_w, jamming_w = np.broadcast_arrays(*arguments)
        floor_w = noise_w(physics.scenario) + jamming_w
        values[~np.isfinite(values) & (signal_w == 0)] = 1
        for part in _STAND_INS:
            doubtful = ~np.isfinite(values) | (values == 0)
            if not (doubtful & (signal_w < _FAINT_SIGNAL * floor_w)).any():
                break
            at = doubtful & (signal_w < part * floor_w)
            values[at] = ask(physics, name, (part * floor_w)[at], jamming_w[at]).values
    return answer


def ask(physics: Physics, name: str, *arguments: Floats) -> Answer:
    """The function on flat arrays that it is free to change, or else on one value at a time."""
    given, function = np.broadcast_arrays(*arguments), getattr(physics, name)
    shape, flat = given[0].shape, [np.asarray(each, float).ravel() for each in given]
    if not flat[0].size:
        return Answer(np.zeros(shape), False, {})
    with np.errstate(all="ignore"):  # a branch that np.where discards may divide by 0
        # One value is sent twice: a function of plain numbers would take it for one, and warn.
        whole = _real(function, [np.resize(each, max(each.size, 2)) for each in flat])
        if not isinstance(whole, str):
            return Answer(whole[: flat[0].size].reshape(shape), False, {})
        each = [_real(function, values) for values in zip(*flat, strict=True)]
    faults = {at: one for at, one in enumerate(each) if isinstance(one, str)}
    values = np.array([np.nan if isinstance(one, str) else one for one in each])
    return Answer(values.reshape(shape), True, faults)


def _real(function: Callable[..., Any], arguments: Any) -> Any:
    """One real number for each input, or the words for what came instead."""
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
