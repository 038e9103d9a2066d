"""A user's code: loading it from a file, checking it, identifying it and sending it to workers."""

from covert_cli.plugins.identity import Identity, identify
from covert_cli.plugins.physics import checked, instance, load

__all__ = ["Identity", "checked", "identify", "instance", "load"]
