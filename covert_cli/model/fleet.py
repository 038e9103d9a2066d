"""The nodes whose paths a plan holds: the source first, then each jammer that is not carried."""

from typing import NamedTuple

from covert_cli.model.flight import Uav
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.sections.nodes import named
from covert_cli.schemes import SCHEMES, Motion


class PlannedNode(NamedTuple):
    """One planned node under one scheme."""

    name: str  # its dotted key
    keys: Uav
    motion: Motion
    flies: bool  # if not, it stays or is absent: its path is fixed, and no rule applies to it


def fleet(scenario: Scenario, scheme: str = "proposed") -> list[PlannedNode]:
    """The planned nodes, in the order of their rows in a flight."""
    planned_nodes = [_craft("source", scenario.source, SCHEMES[scheme].source, present=True)]
    for name, jammer in named(scenario, "jammers"):
        if not jammer.carried:
            planned_nodes.append(
                _craft(name, jammer, SCHEMES[scheme].jammer, present=jammer.power_w > 0)
            )
    for name, uav in named(scenario, "uavs"):
        planned_nodes.append(_craft(name, uav, SCHEMES[scheme].source, present=True))
    return planned_nodes


def carriers(scenario: Scenario) -> list[int]:
    """For each jammer, the row of the node that it is on."""
    rows = iter(range(1, len(scenario.jammers) + 1))
    return [0 if jammer.carried else next(rows) for jammer in scenario.jammers]


def _craft(name: str, keys: Uav, motion: Motion, *, present: bool) -> PlannedNode:
    if present and keys.flies:
        return PlannedNode(name, keys, motion, True)
    ends = {"start": keys.position or keys.start, "end": keys.position or keys.end}
    idle = keys.model_copy(update=ends | {"waypoints": (), "altitude_range_m": None})
    return PlannedNode(name, idle, "fixed", False)
