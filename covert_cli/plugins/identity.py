"""A class is known by its name, and by what its own functions return on a fixed grid."""

import hashlib
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.plugins.loading import instance
from covert_cli.scenario.schema import Scenario

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

_POINTS = 2000  # of each function: a formula that takes one value at a time pays for every one
_STEP = 1e-5  # to which sums are rounded: finer sees smaller edits, and more of a machine's noise
_SURE = 1 - 1e-4  # a DEP above this is mostly rounding


class Identity(NamedTuple):
    """What a run records of a class."""

    name: str
    digest: str


def identify(physics: "type[Physics]", scenario: Scenario | None = None) -> Identity:
    """The digest is that under Table I, then `-` and that under `scenario` if it is another.

    So its first part tells whether runs of different scenarios were made with one class.
    """
    scenario = scenario or Scenario()
    here = digest(physics, scenario)  # first, since a class may keep what it worked out first
    usual = here if scenario == Scenario() else digest(physics, Scenario())
    if usual == here:
        return Identity(physics.__name__, here)
    with suppress(PhysicsError):
        instance(physics, scenario)  # and last, since its __init__ may set a global
    return Identity(physics.__name__, f"{usual}-{here}")


def digest(physics: "type[Physics]", scenario: Scenario) -> str:
    """A hash of the values, which their last digits do not change.

    Of thousands of values, some would lie where rounding tips over. So one sum of them is rounded,
    with weights that point every way in the complex plane, lest two changes cancel.
    """
    from covert_cli.model.physics import custom_functions

    sums = {}
    with suppress(PhysicsError), warnings.catch_warnings(action="ignore"):
        made = instance(physics, scenario)
        for name in custom_functions(made):
            total = _sample(made, name) @ np.exp(1j * np.arange(_POINTS) ** 2) / _STEP
            sums[name] = round(total.real), round(total.imag)
    return hashlib.sha256(repr(sums).encode()).hexdigest()[:16]


def _sample(physics: "Physics", name: str) -> Floats:
    """A function's values, on a scale where rounding errors are alike. Where it fails, -1."""
    from covert_cli.model.guarded import ask

    count = np.arange(_POINTS)
    even, scattered = count / (_POINTS - 1), count * (np.sqrt(5) - 1) / 2 % 1
    if name == "rate":
        values = ask(physics, name, np.exp(40.1 * even - 12)).values / 1e-2
    elif name == "detection_error":
        jamming_w = np.exp(30 * scattered - 42) * (count % 8 > 0)
        signal_w = np.exp(18.1 * even - 9) * (1e-15 + jamming_w)
        values = np.fmin(ask(physics, name, signal_w, jamming_w).values, _SURE)
    else:
        round_m = np.resize([1, 10, 50, 70, 100, 150, 200], _POINTS)  # for a table by height
        height_m = np.where(count % 2, np.exp(7.1 * scattered), round_m)
        values = ask(physics, name, np.expm1(10.1 * even), height_m).values / 1e-25
    return np.where(np.isfinite(values), np.arcsinh(values), -1)
