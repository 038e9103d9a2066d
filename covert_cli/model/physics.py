"""All the radio physics, as four functions that a user may replace."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import cached_property
from inspect import get_annotations, getattr_static
from typing import Any

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, PhysicsError
from covert_cli.model.channels import PathLoss, channel_of
from covert_cli.model.detectors import Detector, detector_of
from covert_cli.model.rates import rate_of
from covert_cli.scenario.schema import Scenario

FUNCTIONS = {  # with the names of their arguments
    "gain": ("ground_m", "height_m"),
    "ground_gain": ("ground_m", "height_m"),
    "rate": ("sinr",),
    "detection_error": ("signal_w", "jamming_w"),
}


class Physics:
    """The radio physics: the channel gain, the users' rate and the wardens' detector.

    Subclass it, override any of `gain`, `ground_gain`, `rate` and `detection_error`, and pass the
    class as `physics=` or with `--physics`. No derivative is needed. Each function works element by
    element on arrays of one shape or, more slowly, on single numbers. Through `super()`, each gives
    what the scenario's keys select.

    An attribute of the class is a parameter, which the scenario key `physics.NAME` can set.

    Attributes:
        scenario: The scenario that is being solved.

    Example:
        An antenna whose beam points straight down::

            class Beam(Physics):
                order = 4.0

                def gain(self, ground_m, height_m):
                    cosine = height_m / np.hypot(ground_m, height_m)
                    return super().gain(ground_m, height_m) * cosine**self.order
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The power gain of a link with a flying end. It must not rise with `ground_m`.

        `ground_m` is the link's horizontal distance. `height_m` is the difference between the
        heights of its ends, and at least 1 m.
        """
        return self.__channel.gain(ground_m, height_m)

    def ground_gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The power gain of a link where neither end flies.

        By default it is `gain`, unless `channel.ground_path_loss_exponent` is set.
        """
        if self.scenario.channel.ground_path_loss_exponent is None:
            return self.gain(ground_m, height_m)
        return self.__ground.gain(ground_m, height_m)

    def rate(self, sinr: Floats) -> Floats:
        """A user's rate in bit/s/Hz. It must not fall as `sinr` rises."""
        return self.__rate(sinr)

    def detection_error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        """A warden's detection error probability (DEP): false alarm plus missed detection.

        The arguments are the powers on one of its antennas, in watts. The DEP must not rise with
        the signal, nor fall with the jamming.
        """
        return self.__detector.error(signal_w, jamming_w)

    @cached_property
    def __channel(self) -> PathLoss:
        return channel_of(self.scenario)

    @cached_property
    def __ground(self) -> PathLoss:
        return channel_of(self.scenario, self.scenario.channel.ground_path_loss_exponent)

    @cached_property
    def __rate(self) -> Callable[[Floats], Floats]:
        return rate_of(self.scenario)

    @cached_property
    def __detector(self) -> Detector:
        return detector_of(self.scenario)


def instance(physics: type[Physics], scenario: Scenario) -> Physics:
    """An instance for this scenario, whose attributes have the values of its `physics` keys."""
    name, given = physics.__name__, dict(scenario.physics)
    if physics is Physics and not given:
        return Physics(scenario)
    if physics is Physics:
        remedy = "give --physics FILE.py:CLASS, or physics= in Python"
        cause = f"sets an attribute of your own class, and there is none; {remedy}"
        raise PhysicsError(Mistake(f"physics.{key}", cause) for key in given)
    annotated = [key for base in physics.__mro__ for key in get_annotations(base)]
    defaults = dict.fromkeys(annotated) | {
        key: getattr_static(physics, key) for key in dir(physics)
    }

    def value(key: str) -> Any:
        """A whole number becomes a float where the class's default is a float."""
        becomes_float = type(given[key]) is int and isinstance(defaults.get(key), float)
        return float(given[key] or 0) if becomes_float else given[key]

    def fixed(key: str) -> property:
        """An attribute that keeps its given value. What `__init__` assigns becomes its default."""
        return property(lambda _: value(key), lambda _, assigned: defaults.update({key: assigned}))

    # A temporary subclass holds the given values throughout `__init__`, so that whatever `__init__`
    # works out from them is right too.
    properties = {key: fixed(key) for key in given if _is_parameter(key, defaults.get(key))}
    try:
        kind = type(name, (physics,), properties | {"__slots__": ()}) if properties else physics
        made: Physics = kind(scenario)
    except (Exception, SystemExit) as error:
        raise PhysicsError(f"{name}(scenario) raised {type(error).__name__}: {error}") from error
    object.__setattr__(made, "__class__", physics)
    if not hasattr(made, "scenario"):  # The user's __init__ did not call ours.
        vars(made)["scenario"] = scenario
    known = [key for key, held in (defaults | vars(made)).items() if _is_parameter(key, held)]
    if unknown := [key for key in given if key not in known]:
        raise PhysicsError(
            Mistake(f"physics.{key}", _no_such_parameter(name, key, known)) for key in unknown
        )
    for key in given:
        object.__setattr__(made, key, value(key))
    return made


def _is_parameter(key: str, attribute: Any) -> bool:
    """Whether a scenario may set this attribute: it is public, and no method or fixed property."""
    is_method = callable(attribute) or isinstance(attribute, classmethod)
    read_only = isinstance(attribute, property) and attribute.fset is None
    return not (is_method or read_only or key.startswith("_") or key == "scenario")


def _no_such_parameter(name: str, key: str, known: list[str]) -> str:
    if nearest := get_close_matches(key, known, n=1, cutoff=0):
        return f"{name} has no such parameter; the nearest is physics.{nearest[0]}"
    return f"{name} has no parameters; give it one by a line such as `{key} = 3.0` in its body"


def effective_function(physics: Physics, name: str) -> str:
    """The name of the function that does this one's work. `gain` may do that of `ground_gain`."""
    inherited = name == "ground_gain" and name not in custom_functions(physics)
    same_exponent = physics.scenario.channel.ground_path_loss_exponent is None
    return "gain" if inherited and same_exponent else name


def overrides(physics: Physics, name: str) -> bool:
    """Whether one of the four functions is custom, or has its work done by one that is."""
    return effective_function(physics, name) in custom_functions(physics)


def custom_functions(physics: Physics) -> list[str]:
    """The names of those of the four functions that the user has replaced."""
    return [
        name
        for name in FUNCTIONS
        if getattr(getattr(physics, name), "__func__", None) is not getattr(Physics, name)
    ]
