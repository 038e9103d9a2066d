"""A user's own `Physics`: loading it, checking it, and telling one version of it from another."""

from covert_cli.own_physics.identity import Identity, identify
from covert_cli.own_physics.loading import checked, instance, load

__all__ = ["Identity", "checked", "identify", "instance", "load"]
