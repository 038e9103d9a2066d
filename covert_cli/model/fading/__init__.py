"""Random channels: fading, and random line of sight. See docs/how-to/fading.md."""

from covert_cli.model.fading.draws import LineOfSight, has_random_channel, line_of_sight_of
from covert_cli.model.fading.rates import ergodic
from covert_cli.model.fading.warden import FadingWarden

__all__ = ["FadingWarden", "LineOfSight", "ergodic", "has_random_channel", "line_of_sight_of"]
