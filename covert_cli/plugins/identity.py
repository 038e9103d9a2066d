"""Identifies a user's class by its name, and by what its functions return on a fixed grid.

The code itself would be a poor identity: it may read a data file, and the same formula can be
written in many ways.
"""

import hashlib
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.errors import PhysicsError
from covert_cli.plugins.physics import instance
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.schema import Scenario

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

_SAMPLES = 2000  # of each function; a formula that takes one value at a time pays for every one
_ROUNDING = 1e-5  # a finer step would see smaller edits, but also more of a machine's own noise
_HIGHEST_DEP = 1 - 1e-4  # above this, a DEP is mostly rounding error


class Identity(NamedTuple):
    """What a run records of a class."""

    name: str
    digest: str


def identify(physics: "type[Physics]", scenario: Scenario | None = None) -> Identity:
    """The class's name, and the hash of its values under the paper's Table I.

    If the values under `scenario` are others, `-` and their hash follow. The first part thus tells
    whether the runs of different scenarios were made with the same class.
    """
    scenario = scenario or Scenario()
    # This scenario comes first, since a class may keep what it has worked out first.
    here = digest(physics, scenario)
    reference = _reference_scenario(physics, scenario)
    table_one = here if scenario == reference else digest(physics, reference)
    if table_one == here:
        return Identity(physics.__name__, here)
    with suppress(PhysicsError):
        instance(physics, scenario)  # it also comes last, since __init__ may set a global
    return Identity(physics.__name__, f"{table_one}-{here}")


def _reference_scenario(physics: "type[Physics]", scenario: Scenario) -> Scenario:
    """Table I. A System that does not fit it, such as a relay, gets the nodes that it needs."""
    from covert_cli.model.system.definition import System

    if not issubclass(physics, System) or _system_values(physics, Scenario()):
        return Scenario()
    keys: dict[str, Any] = {
        "layout": {"users": len(scenario.users), "eavesdroppers": len(scenario.eavesdroppers)},
        "jammers": [{}] * len(scenario.jammers),
        "uavs": [{}] * len(scenario.uavs),
    }
    return Draft.of_mapping(keys).scenario()


def digest(physics: "type[Physics]", scenario: Scenario) -> str:
    """A hash of the values that the class gives. A change in their last digits leaves it alone."""
    from covert_cli.model.physics import custom_functions

    checksums = {}
    with suppress(PhysicsError), warnings.catch_warnings(action="ignore"):
        model = instance(physics, scenario)
        for name in custom_functions(model):
            checksums[name] = _checksum(_sample(model, name))
    for name, values in _system_values(physics, scenario).items():
        checksums[name] = _checksum(_in_units_of_each_row(values))
    return hashlib.sha256(repr(checksums).encode()).hexdigest()[:16]


def _system_values(physics: "type[Physics]", scenario: Scenario) -> dict[str, Floats]:
    """A System's bounds and its values at fixed inputs. Empty for a class that has none here."""
    from covert_cli.model.system.definition import System
    from covert_cli.model.system.samples import fingerprint

    if not issubclass(physics, System):
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):
            return fingerprint(cast(System, instance(physics, scenario)))
    except PhysicsError:  # the class does not fit this scenario
        return {}


def _in_units_of_each_row(values: Floats) -> Floats:
    """Values in the user's unknown units, shape (..., samples), as one flat array for `_checksum`.

    Each row is measured in a millionth of its largest value, and that value is appended.
    """
    rows = np.reshape(values, (-1, np.shape(values)[-1] or 1))
    largest = np.abs(rows).max(axis=1, keepdims=True, initial=TINY)
    return np.append(rows / largest * 1e6, largest / TINY)


def _checksum(values: Floats) -> tuple[int, int]:
    """A rounded, weighted sum of values, shape (count,). One that is not finite counts as −1.

    If each of thousands of values were rounded, some would lie just where rounding tips over. So
    only their sum is rounded. Its weights point every way in the complex plane, so that two changes
    are unlikely to cancel. arcsinh makes large values count by their relative change.
    """
    scaled = np.where(np.isfinite(values), np.arcsinh(values), -1)
    total = scaled @ np.exp(1j * np.arange(len(scaled)) ** 2) / _ROUNDING
    return round(total.real), round(total.imag)


def _sample(physics: "Physics", name: str) -> Floats:
    """One function's values on the grid, in units of the smallest value that matters."""
    from covert_cli.model.guarded import call_custom

    index = np.arange(_SAMPLES)
    rising = index / (_SAMPLES - 1)  # from 0 to 1
    scattered = index * (np.sqrt(5) - 1) / 2 % 1  # evenly over 0 to 1, by the golden ratio
    if name == "rate":
        sinr = np.exp(40.1 * rising - 12)  # 6e-6 to 1e12
        return call_custom(physics, name, sinr).values / 1e-2
    if name == "detection_error":
        jamming_w = np.where(index % 8 > 0, np.exp(30 * scattered - 42), 0)  # 6e-19 to 6e-6 W
        signal_w = np.exp(18.1 * rising - 9) * (1e-15 + jamming_w)
        return np.fmin(call_custom(physics, name, signal_w, jamming_w).values, _HIGHEST_DEP)
    ground_m = np.expm1(10.1 * rising)  # 0 to 24 km
    round_heights_m = np.resize([1, 10, 50, 70, 100, 150, 200], _SAMPLES)  # for a table by height
    height_m = np.where(index % 2, np.exp(7.1 * scattered), round_heights_m)  # 1 to 1,200 m
    return call_custom(physics, name, ground_m, height_m).values / 1e-25
