"""A user's own `Physics`: loading it from a file, and telling one version of it from another."""

from covert_cli.own_physics.identity import Identity, identify
from covert_cli.own_physics.loading import checked, load

__all__ = ["Identity", "checked", "identify", "load"]
