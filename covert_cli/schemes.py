"""The former path of scenario/schemes.py."""

from covert_cli.scenario.schemes import (
    SCHEMES,
    Motion,
    in_order,
    judged_as,
    rank,
    read_scheme,
    read_schemes,
    squeezed,
)

__all__ = [
    "SCHEMES",
    "Motion",
    "in_order",
    "judged_as",
    "rank",
    "read_scheme",
    "read_schemes",
    "squeezed",
]
