"""Checks that a user's class fits a scenario, before any work rests on it."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher
from inspect import Parameter, signature

from covert_cli.errors import Mistake, PhysicsError, ScenarioWarning
from covert_cli.model.physics import FUNCTIONS, Physics, custom_functions, instance
from covert_cli.model.probe import probe
from covert_cli.model.system.definition import System
from covert_cli.plugins.identity import digest
from covert_cli.plugins.physics import checked
from covert_cli.scenario.schema import Scenario

# A method whose name has one of these words was probably meant to override that function.
_TELLING_WORDS = {
    "detection_error": r"detect|(^|_)(dep|xi)($|_)",
    "ground_gain": r"ground.*(gain|loss)",
    "gain": r"gain|path_?loss",
    "rate": r"(^|_)rates?($|_)|capacity|throughput",
}
_TYPO_SIMILARITY = 0.75  # from 0 to 1; a name that is this close to one of ours is a typing error

# Keys whose other values rest on our own formulas: the section, the key, the one value that works
# with any physics, and the functions that the other values need to be ours.
_KEYS_THAT_NEED_BUILT_INS = (
    ("solver", "formulation", "socp", ("gain", "rate", "detection_error")),
    ("covertness", "worst_case", "separate", ("gain",)),
    ("covertness", "horizon", "slot", ("detection_error",)),
    ("covertness", "receiver", "aligned", ("detection_error",)),
    ("channel", "line_of_sight", "mean", ("gain", "ground_gain")),
)


def check_physics(scenario: Scenario, physics: type[Physics] | None) -> Physics:
    """Make the scenario's physics, from the user's class or else from the built-in one.

    Raises `PhysicsError` if the class cannot be made, clashes with a key, or fails the probe. What
    is accepted but probably not meant gives a `ScenarioWarning`.
    """
    if physics is None or physics is Physics:
        model = instance(Physics, scenario)
        probe(model)
        return model
    with _hints_about_init(checked(physics)):
        model = instance(physics, scenario)
        if clashes := list(_clashing_keys(model)):
            raise PhysicsError(clashes)
        from_probe = probe(model)
    for warning in (*_misnamed_methods(model), *from_probe, *_unused_parameters(physics, scenario)):
        warnings.warn(warning, ScenarioWarning, stacklevel=3)
    return model


@contextmanager
def _hints_about_init(physics: type[Physics]) -> Iterator[None]:
    """Explain the errors that come from an `__init__` that wants parameters, not the scenario."""
    parameters = list(signature(physics).parameters.values())
    if not parameters:
        raise _wrong_init(physics, None)
    first, *others = parameters
    if first.name != "scenario" and first.default not in (first.empty, None):
        raise _wrong_init(physics, first)
    try:
        yield
    except PhysicsError as error:
        if first.name != "scenario" and re.search("'[Ss]cenario'", str(error)):
            raise _wrong_init(physics, first) from error
        if others and "__init__() missing" in str(error):
            raise _wrong_init(physics, others[0]) from error
        raise


def _wrong_init(physics: type[Physics], parameter: Parameter | None) -> PhysicsError:
    """The refusal of an `__init__`, with `parameter` as its example where that is possible."""
    name = "alpha"
    value: float | str = 2.2
    if parameter and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        name = parameter.name
    if parameter and isinstance(parameter.default, int | float | str):
        value = parameter.default
    return PhysicsError(
        f"{physics.__name__}.__init__ is given the scenario alone, to hand to "
        f"super().__init__. A parameter needs no __init__: write `{name} = {value!r}` in the "
        f"class's body, use it as self.{name}, and change it with --set physics.{name}=VALUE"
    )


def _clashing_keys(physics: Physics) -> Iterator[Mistake]:
    """The scenario's keys that need one of the built-in functions that the class has replaced."""
    for section, key, general_value, needed in _KEYS_THAT_NEED_BUILT_INS:
        value = getattr(getattr(physics.scenario, section), key)
        replaced = [name for name in custom_functions(physics) if name in needed]
        is_searched = key == "worst_case" and isinstance(physics, System)  # it searches each disc
        if value != general_value and replaced and not is_searched:
            methods = " or ".join(f"{type(physics).__name__}.{name}" for name in replaced)
            cause = f"{value} does not work with the custom {methods}; use {general_value}"
            yield Mistake(f"{section}.{key}", cause)


def _misnamed_methods(physics: Physics) -> Iterator[str]:
    """Warn of a class that overrides nothing, and of methods that look as if they were meant to."""
    if isinstance(physics, System):  # the probe has looked at its names
        return
    cls, overridden = type(physics), custom_functions(physics)
    nearest = {}
    for name in dir(cls):
        if not name.startswith("_") and name not in FUNCTIONS and callable(getattr(cls, name, 0)):
            nearest[name] = _nearest_function(name)
    if not overridden:
        hint = ""
        if nearest:
            best = max(nearest, key=lambda name: nearest[name][0])
            hint = f"; the nearest to its {best} is {nearest[best][1]}"
        yield (
            f"{cls.__name__} overrides nothing, so the built-in physics is used{hint}. The "
            f"functions are {', '.join(FUNCTIONS)}"
        )
        return
    for name, (similarity, function) in nearest.items():
        may_be_helper = function.endswith("gain") and "ground_gain" in overridden
        if similarity >= _TYPO_SIMILARITY and function not in overridden and not may_be_helper:
            yield f"{cls.__name__}.{name} overrides nothing; did you mean {function}?"


def _nearest_function(name: str) -> tuple[float, str]:
    """The similarity of a name to the nearest of the four functions, from 0 to 1, and that one."""
    for function, words in _TELLING_WORDS.items():
        if re.search(words, name, re.IGNORECASE):
            return 1, function
    return max((SequenceMatcher(None, name.lower(), ours).ratio(), ours) for ours in FUNCTIONS)


def _unused_parameters(physics: type[Physics], scenario: Scenario) -> Iterator[str]:
    """Warn of each key under `physics` that changes a parameter, but none of the class's values."""
    for key, value in dict(scenario.physics).items():
        others = {name: held for name, held in dict(scenario.physics).items() if name != key}
        without_key = scenario.model_copy(update={"physics": others})
        try:
            default = getattr(instance(physics, without_key), key, value)
        except PhysicsError:  # the class cannot do without it
            continue
        is_changed = (default != value) is True  # an array as the default gives an array here
        if is_changed and digest(physics, without_key) == digest(physics, scenario):
            yield (
                f"physics.{key}: changes none of the values that were tried; {physics.__name__} "
                f"must read it as self.{key}"
            )
