"""All the radio physics, as three functions that a user may replace."""

from functools import cached_property

from covert_cli.arrays import Floats
from covert_cli.model.channels import PathLoss, channel_of
from covert_cli.model.detectors import Detector, detector_of
from covert_cli.model.links import Link, link_of
from covert_cli.scenario.schema import Scenario


class Physics:
    """The channel, the link and the warden. Subclass it, and override any of the three functions.

    Each works element by element on arrays of one shape. Through `super()`, each gives what the
    keys of `self.scenario` select.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The power gain from a UAV to a point on the ground. It must not rise with `ground_m`."""
        return self.__channel.gain(ground_m, height_m)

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
    def __link(self) -> Link:
        return link_of(self.scenario)

    @cached_property
    def __detector(self) -> Detector:
        return detector_of(self.scenario)


def overrides(physics: Physics, method: str) -> bool:
    """Whether one of the three functions is the user's own."""
    return getattr(getattr(physics, method), "__func__", None) is not getattr(Physics, method)
