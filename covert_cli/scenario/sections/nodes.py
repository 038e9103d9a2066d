"""Each node of a scenario, under the dotted key by which users know it."""

from collections.abc import Iterator
from typing import Any

from covert_cli.scenario.sections.receivers import User

UAVS = ("source", "jammers", "uavs")
RECEIVERS = ("users", "wardens", "eavesdroppers")


def named(scenario: Any, *lists: str) -> Iterator[tuple[str, Any]]:
    """The keys of `source`, or of each entry of a list such as `jammers`, with their name."""
    for listed in lists:
        nodes = getattr(scenario, listed)
        if listed == "source":
            yield listed, nodes
        elif listed == "jammers" and len(nodes) == 1:
            yield "jammer", nodes[0]
        else:
            for number, node in enumerate(nodes, 1):
                yield f"{listed}.{number}", node.given if isinstance(node, User) else node
