"""Going through the nodes of a scenario, each under the dotted key by which users know it."""

from collections.abc import Iterator
from typing import Any

from covert_cli.scenario.sections.receivers import User

UAVS = ("source", "jammers", "uavs")
RECEIVERS = ("users", "wardens", "eavesdroppers")


def named(scenario: Any, *groups: str) -> Iterator[tuple[str, Any]]:
    """Yield the name and the keys of each node in these groups: ("wardens.2", Warden), say."""
    for group in groups:
        nodes = getattr(scenario, group)
        if group == "source":
            yield group, nodes
        elif group == "jammers" and len(nodes) == 1:
            yield "jammer", nodes[0]
        else:
            for number, node in enumerate(nodes, 1):
                yield f"{group}.{number}", node.given if isinstance(node, User) else node
