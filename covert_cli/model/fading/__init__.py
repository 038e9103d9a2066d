"""Random channels: fading, and random line of sight. See docs/how-to/fading.md."""

from covert_cli.model.fading.draws import LineOfSight, has_random_channel, line_of_sight_of
from covert_cli.model.fading.ear import FadingWarden
from covert_cli.model.fading.rates import ergodic

__all__ = ["FadingWarden", "LineOfSight", "ergodic", "has_random_channel", "line_of_sight_of"]
