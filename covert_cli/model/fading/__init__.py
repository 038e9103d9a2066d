"""Channels left to chance: fading, and links that are clear or blocked. See docs/how-to/fading.md."""

from covert_cli.model.fading.draws import Sight, is_left_to_chance, sight_of
from covert_cli.model.fading.ear import ChanceEar
from covert_cli.model.fading.rates import ergodic

__all__ = ["ChanceEar", "Sight", "ergodic", "is_left_to_chance", "sight_of"]
