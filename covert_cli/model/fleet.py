"""The planned nodes, which are those whose paths a plan holds.

The source comes first, then each jammer that the source does not carry, then the further `uavs`.
A node's index in this order is its *row*.
"""

from typing import NamedTuple

from covert_cli.scenario.schema import Scenario, Uav
from covert_cli.scenario.schemes import SCHEMES, Motion
from covert_cli.scenario.sections.nodes import named


class PlannedNode(NamedTuple):
    """One planned node under one scheme."""

    name: str  # its dotted key in the scenario
    keys: Uav
    motion: Motion
    flies: bool  # If not, it stands still or is off, and no flight constraint applies to it.


def fleet(scenario: Scenario, scheme: str = "proposed") -> list[PlannedNode]:
    """The planned nodes, in the order of their rows. The further UAVs move as the source does."""
    motions = SCHEMES[scheme]
    nodes = [_planned_node("source", scenario.source, motions.source, is_on=True)]
    for name, jammer in named(scenario, "jammers"):
        if not jammer.carried:
            nodes.append(_planned_node(name, jammer, motions.jammer, is_on=jammer.power_w > 0))
    for name, uav in named(scenario, "uavs"):
        nodes.append(_planned_node(name, uav, motions.source, is_on=True))
    return nodes


def carriers(scenario: Scenario) -> list[int]:
    """For each jammer, the row of the node that it is on. A carried jammer is on the source."""
    rows = iter(range(1, len(scenario.jammers) + 1))
    return [0 if jammer.carried else next(rows) for jammer in scenario.jammers]


def _planned_node(name: str, keys: Uav, motion: Motion, *, is_on: bool) -> PlannedNode:
    """A node that does not fly gets a fixed path: its position, or else its straight line."""
    if is_on and keys.flies:
        return PlannedNode(name, keys, motion, True)
    ends = {"start": keys.position or keys.start, "end": keys.position or keys.end}
    fixed = keys.model_copy(update=ends | {"waypoints": (), "altitude_range_m": None})
    return PlannedNode(name, fixed, "fixed", False)
