"""Reads what a `System`'s methods return, and refuses a result of the wrong kind or shape."""

import keyword
import math
import re
from collections.abc import Mapping
from inspect import get_annotations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.system import refusals
from covert_cli.model.system.definition import Slot, System, Variable
from covert_cli.model.system.refusals import refusal

# Names that `x` has, or that the stored tables and `score` use.
_TAKEN = re.compile(
    "|".join([*get_annotations(Slot), "slot", "share", "jammer", "variables", "convergence"])
    + r"|(source|jammer\d*|uav\d*)_(x_m|y_m|altitude_m|paths?)"
)

Layout = tuple[Any, ...]  # for each entry of a result, the index of its user or else its name


class Entries(NamedTuple):
    """A method's result as a flat list."""

    layout: Layout
    labels: list[str]  # the words for each entry in a refusal
    values: list[Any]


def read_entries(system: System, method: str, result: object) -> Entries:
    """The entries of the result of `rates`, `at_warden` or one of the two kinds of constraint."""
    if method == "rates":
        return _rate_terms(system, result)
    if method == "at_warden":
        return _received_powers(system, result)
    result = {} if result is None else result
    if not isinstance(result, Mapping) or not all(isinstance(name, str) for name in result):
        cause = f'returns {_kind(result)}; return a dict, such as {{"sensing": value}}'
        raise refusal(system, method, cause)
    return Entries(tuple(result), [f'"{name}"' for name in result], list(result.values()))


def stacked(system: System, method: str, entries: Entries, shape: tuple[int, ...]) -> Floats:
    """The entries as one array of real numbers, (entries, *shape)."""
    values = np.empty((len(entries.values), *shape))
    for row, (result, label) in enumerate(zip(entries.values, entries.labels, strict=True)):
        array = np.asarray(None if isinstance(result, list | tuple) else result)
        if array.dtype.kind not in "fiu":
            raise refusal(system, method, f"gives {_not_real(result, array)} for {label}")
        try:
            values[row] = np.broadcast_to(array, shape) if array.ndim > len(shape) else array
        except ValueError:
            cause = f"gives the shape {array.shape} for {label}, where {shape} is expected"
            raise refusal(system, method, f"{cause}. {refusals.ELEMENTWISE}") from None
    return values


def _rate_terms(system: System, result: object) -> Entries:
    """Each user's rate, or each entry of it if it is a tuple."""
    users = len(system.scenario.users)
    if not isinstance(result, list):
        cause = f"returns {_kind(result)}; return a list with one rate for each user"
        raise refusal(system, "rates", cause)
    if len(result) != users:
        cause = (
            f"returns a list of length {len(result)}, and the scenario has {users} "
            f"user{'s' if users > 1 else ''}; return one rate for each, or change the key users"
        )
        raise refusal(system, "rates", cause)
    owners, terms = [], []
    for user, entry in enumerate(result):
        if isinstance(entry, list) or (isinstance(entry, tuple) and not entry):
            cause = f"gives {_kind(entry)} for user {user + 1}; write a minimum as a tuple (a, b)"
            raise refusal(system, "rates", cause)
        for term in entry if isinstance(entry, tuple) else (entry,):
            owners.append(user)
            terms.append(term)
    return Entries(tuple(owners), [f"the rate of user {user + 1}" for user in owners], terms)


def _received_powers(system: System, result: Any) -> Entries:
    """The signal and the jamming of the first phase, then those of the second, and so on."""
    phases = result if isinstance(result, list) else [result]
    if not phases or not all(_is_pair(phase) for phase in phases):
        cause = (
            f"returns {_kind(result)}; return the tuple (signal_w, jamming_w), or a list with "
            "one such tuple for each phase of the slot"
        )
        raise refusal(system, "at_warden", cause)
    labels = ["signal_w", "jamming_w"] * len(phases)
    return Entries(tuple(labels), labels, [power_w for phase in phases for power_w in phase])


def read_variables(system: System) -> Mapping[str, Variable]:
    """The result of `variables()`, once it has been checked."""
    try:
        variables = system.variables()
    except (Exception, SystemExit) as error:
        raise refusals.refusal_of_exception(system, "variables", error, None) from error
    variables = {} if variables is None else variables
    if not isinstance(variables, Mapping):
        cause = f'returns {_kind(variables)}; return a dict, such as {{"split": Variable(0, 1)}}'
        raise refusal(system, "variables", cause)
    for name, variable in variables.items():
        if cause := _mistake_in_variable(name, variable):
            raise refusal(system, "variables", cause)
    return variables


def _mistake_in_variable(name: object, variable: object) -> str:
    if (
        not isinstance(name, str)
        or not name.isidentifier()
        or keyword.iskeyword(name)
        or name[0] == "_"
    ):
        return f"has the name {name!r}; use a name that can follow `x.`, such as relay_w"
    if _TAKEN.fullmatch(name):
        return f"has the name {name}, which is taken; choose another, such as my_{name}"
    if not isinstance(variable, Variable):
        return f"gives {_kind(variable)} for {name}; write Variable(low, high) or Power(max_w)"
    low, high = variable.low, variable.high
    if not all(isinstance(bound, Real) and math.isfinite(bound) for bound in (low, high)):
        return f"gives the bounds {low!r} and {high!r} for {name}; each must be one finite number"
    if low >= high:
        return f"gives the bounds {low:g} and {high:g} for {name}; the second must be the higher"
    return ""


def _is_pair(phase: object) -> bool:
    if not isinstance(phase, tuple | list) or len(phase) != 2:
        return False
    return not any(isinstance(entry, tuple | list) for entry in phase)


def _kind(result: object) -> str:
    """What a wrong result is, in words."""
    if isinstance(result, tuple | list):
        return f"a {type(result).__name__} of length {len(result)}"
    if isinstance(result, np.ndarray):
        return "an array"
    return "None" if result is None else f"a value of the type {type(result).__name__}"


def _not_real(result: object, array: Any) -> str:
    if array.dtype.kind == "c":
        return "a complex number (the power of an amplitude a is np.abs(a) ** 2)"
    if array.dtype.kind == "b":
        return "True or False (write a >= b as the value a - b)"
    return f"{_kind(result)}, not real numbers,"
