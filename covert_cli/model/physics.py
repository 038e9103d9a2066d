"""All the radio physics, as four functions that a user may replace."""

from functools import cached_property

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.channels import PathLoss, channel_of
from covert_cli.model.detectors import Detector, detector_of
from covert_cli.model.links import Link, link_of
from covert_cli.scenario.schema import Scenario


class Physics:
    """The channel, the link and the warden. Subclass it, and override any of the four functions.

    Each works element by element on arrays of one shape. Through `super()`, each gives what the
    keys of `self.scenario` select.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The power gain from a UAV to a point on the ground. It must not rise with `ground_m`."""
        return self.__channel.gain(ground_m, height_m)

    def ground_gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The same, where neither end flies: `gain`, unless the ground has its own exponent."""
        if _ground_exponent(self.scenario) is None:
            return self.gain(ground_m, height_m)
        return self.__ground.gain(ground_m, height_m)

    def rate(self, sinr: Floats) -> Floats:
        """A user's rate in bit/s/Hz. It must not fall as `sinr` rises."""
        return self.__link.rate(sinr)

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
        return channel_of(self.scenario, _ground_exponent(self.scenario))

    @cached_property
    def __link(self) -> Link:
        return link_of(self.scenario)

    @cached_property
    def __detector(self) -> Detector:
        return detector_of(self.scenario)


def instance(physics: type[Physics], scenario: Scenario) -> Physics:
    """An instance for this scenario, with the values of its `physics` keys."""
    try:
        made = physics(scenario)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PhysicsError(f"{physics.__name__}(scenario) raised {cause}") from error
    if not hasattr(made, "scenario"):  # its own __init__ did not call ours
        made.scenario = scenario
    for name, value in dict(getattr(scenario, "physics", {})).items():
        setattr(made, name, value)
    return made


def answering(physics: Physics, method: str) -> str:
    """The function that does this one's work: `gain` may do that of `ground_gain`."""
    inherited = method == "ground_gain" and not _replaced(physics, method)
    return "gain" if inherited and _ground_exponent(physics.scenario) is None else method


def overrides(physics: Physics, method: str) -> bool:
    """Whether one of the four functions is the user's own, or is answered by one that is."""
    return _replaced(physics, answering(physics, method))


def _replaced(physics: Physics, method: str) -> bool:
    return getattr(getattr(physics, method), "__func__", None) is not getattr(Physics, method)


def _ground_exponent(scenario: Scenario) -> float | None:
    return getattr(scenario.channel, "ground_path_loss_exponent", None)
