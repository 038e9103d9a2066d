"""All the radio physics, as four functions that a user may replace."""

from difflib import get_close_matches
from functools import cached_property
from inspect import get_annotations, getattr_static
from typing import Any

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, PhysicsError
from covert_cli.model.channels import PathLoss, channel_of
from covert_cli.model.detectors import Detector, detector_of
from covert_cli.model.rates import Shannon, coding_of
from covert_cli.scenario.schema import Scenario

FUNCTIONS = {  # and their arguments
    "gain": ("ground_m", "height_m"),
    "ground_gain": ("ground_m", "height_m"),
    "rate": ("sinr",),
    "detection_error": ("signal_w", "jamming_w"),
}


class Physics:
    """The channel, the link and the warden. Subclass it, and override any of the four functions.

    Each works element by element on arrays of one shape or, more slowly, on single numbers. Through
    `super()`, each gives what the keys of `self.scenario` select.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The power gain from a UAV to a point on the ground. It must not rise with `ground_m`."""
        return self.__channel.gain(ground_m, height_m)

    def ground_gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The same, where neither end flies: `gain`, unless the ground has its own exponent."""
        if self.scenario.channel.ground_path_loss_exponent is None:
            return self.gain(ground_m, height_m)
        return self.__ground.gain(ground_m, height_m)

    def rate(self, sinr: Floats) -> Floats:
        """A user's rate in bit/s/Hz. It must not fall as `sinr` rises."""
        return self.__coding.rate(sinr)

    def detection_error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        """A warden's false alarm plus miss, from the two powers on one of its antennas.

        It must not rise with the signal, nor fall with the jamming.
        """
        return self.__detector.error(signal_w, jamming_w)

    @cached_property
    def __channel(self) -> PathLoss:
        return channel_of(self.scenario)

    @cached_property
    def __ground(self) -> PathLoss:
        return channel_of(self.scenario, self.scenario.channel.ground_path_loss_exponent)

    @cached_property
    def __coding(self) -> Shannon:
        return coding_of(self.scenario)

    @cached_property
    def __detector(self) -> Detector:
        return detector_of(self.scenario)


def instance(physics: type[Physics], scenario: Scenario) -> Physics:
    """An instance for this scenario, whose attributes have the values of its `physics` keys.

    They have them throughout `__init__`, so what that works out from them is right too.
    """
    name, given = physics.__name__, dict(scenario.physics)
    if physics is Physics and not given:
        return Physics(scenario)
    if physics is Physics:
        how = "give --physics FILE.py:CLASS, or physics= in Python"
        cause = f"sets an attribute of your own class, and there is none; {how}"
        raise PhysicsError(Mistake(f"physics.{key}", cause) for key in given)
    defaults = {key: getattr_static(physics, key) for key in dir(physics)}
    annotated = [key for base in physics.__mro__ for key in get_annotations(base)]
    defaults = dict.fromkeys(annotated) | defaults

    def value(key: str) -> Any:
        whole = type(given[key]) is int and isinstance(defaults.get(key), float)
        return float(given[key] or 0) if whole else given[key]

    def pinned(key: str) -> property:
        return property(lambda _: value(key), lambda _, own: defaults.update({key: own}))

    pins = {key: pinned(key) for key in given if _is_parameter(key, defaults.get(key))}
    try:
        kind = type(name, (physics,), pins | {"__slots__": ()}) if pins else physics
        made: Physics = kind(scenario)
    except (Exception, SystemExit) as error:
        raise PhysicsError(f"{name}(scenario) raised {type(error).__name__}: {error}") from error
    object.__setattr__(made, "__class__", physics)
    if not hasattr(made, "scenario"):  # its own __init__ did not call ours
        vars(made)["scenario"] = scenario
    known = [key for key, held in (defaults | vars(made)).items() if _is_parameter(key, held)]
    if lacking := [key for key in given if key not in known]:
        raise PhysicsError(Mistake(f"physics.{key}", _lacks(name, key, known)) for key in lacking)
    for key in given:
        object.__setattr__(made, key, value(key))
    return made


def _is_parameter(key: str, held: Any) -> bool:
    computed = callable(held) or isinstance(held, classmethod)
    fixed = isinstance(held, property) and held.fset is None
    return not (computed or fixed or key.startswith("_") or key == "scenario")


def _lacks(name: str, key: str, known: list[str]) -> str:
    if nearest := get_close_matches(key, known, 1, 0):
        return f"{name} has no such parameter; the nearest is physics.{nearest[0]}"
    return f"{name} has no parameters; give it one by a line such as `{key} = 3.0` in its body"


def answering(physics: Physics, method: str) -> str:
    """The function that does this one's work: `gain` may do that of `ground_gain`."""
    inherited = method == "ground_gain" and method not in custom_functions(physics)
    same = physics.scenario.channel.ground_path_loss_exponent is None
    return "gain" if inherited and same else method


def overrides(physics: Physics, method: str) -> bool:
    """Whether one of the four functions is the user's own, or is answered by one that is."""
    return answering(physics, method) in custom_functions(physics)


def custom_functions(physics: Physics) -> list[str]:
    """Those of the four functions that the user has replaced."""
    return [
        name
        for name in FUNCTIONS
        if getattr(getattr(physics, name), "__func__", None) is not getattr(Physics, name)
    ]
