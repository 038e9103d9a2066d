"""A user's own `Physics`: loading it, checking it, and telling one version of it from another."""

from covert_cli.plugins.identity import Identity, identify
from covert_cli.plugins.loading import checked, instance, load

__all__ = ["Identity", "checked", "identify", "instance", "load"]
