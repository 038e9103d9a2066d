"""Why no upper bound can be proved for a scenario, in the user's keys.

The command line needs this without loading the solver, so it is not in solver/certificate/.
"""

import numpy as np

from covert_cli.model import reach
from covert_cli.model.fleet import fleet
from covert_cli.scenario.schema import Scenario


def why_no_bound(
    scenario: Scenario, scheme: str, *, custom_gain: bool, system: bool = False
) -> str:
    """What leaves this scheme without a bound. It is empty if there is a bound.

    The two flags tell whether the physics has a custom `gain`, and whether it is a `System`.
    """
    if system:
        return "a System; the bound holds only for the built-in equations"
    if scenario.objective not in ("min-rate", "sum-rate"):
        return f"objective: {scenario.objective}; it bounds rates alone"
    jammers = sum(node.flies for node in fleet(scenario)[1:])
    if jammers > 1:
        return f"{jammers} jammers that fly; it takes one at most"
    return why_no_region(scenario, scheme, custom_gain=custom_gain, free_jammers=False)


def why_no_region(scenario: Scenario, scheme: str, *, custom_gain: bool, free_jammers: bool) -> str:
    """The keys under which a node's positions cannot be bounded. It is empty if there are none.

    With `free_jammers`, a jammer need not keep an end.
    """
    nodes = fleet(scenario, scheme)
    free_ends = [
        f"{node.name}.ends: {node.keys.ends}"
        for node in (nodes[:1] if free_jammers else nodes)
        if node.motion != "hovering" and not reach.kept_ends(node.keys, node.motion)
    ]
    if free_ends:
        return f"{' and '.join(free_ends)}; it needs a given start"
    free_heights = [
        f"{node.name}.altitude_range_m"
        for node in nodes
        if np.ptp(reach.heights(scenario, node.keys, node.motion)) > 0
    ]
    if custom_gain and free_heights:
        return f"a custom gain and {' and '.join(free_heights)}; it needs a fixed height"
    return ""
