"""Channels left to chance: fading, and links that are clear or blocked. See docs/fading.md."""

from covert_cli.model.chance.draws import Sight, is_left_to_chance, sight_of
from covert_cli.model.chance.ear import ChanceEar
from covert_cli.model.chance.rates import ergodic

__all__ = ["ChanceEar", "Sight", "ergodic", "is_left_to_chance", "sight_of"]
