"""The former home of two functions, until `covert score` imports them from storing.py."""

from covert_cli.run.storing import located, outdated

__all__ = ["located", "outdated"]
