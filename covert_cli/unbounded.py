"""Where no upper bound can be proved, in the user's keys. It needs none of the solver."""

import numpy as np

from covert_cli.model import reach
from covert_cli.model.fleet import fleet
from covert_cli.scenario.schema import Scenario


def why_no_bound(scenario: Scenario, scheme: str, *, own_gain: bool) -> str:
    """The keys that leave this scheme without a bound, or nothing."""
    if scenario.objective not in ("min-rate", "sum-rate"):
        return f"objective: {scenario.objective}; it bounds rates alone"
    if (jammers := sum(craft.flies for craft in fleet(scenario)[1:])) > 1:
        return f"{jammers} jammers that fly; it takes one at most"
    return why_no_region(scenario, scheme, own_gain=own_gain, roaming=False)


def why_no_region(scenario: Scenario, scheme: str, *, own_gain: bool, roaming: bool) -> str:
    """The keys under which a node has no region. With `roaming`, jammers need no ends."""
    crafts = fleet(scenario, scheme)
    free = [
        f"{name}.ends: {uav.ends}"
        for name, uav, motion, _ in (crafts[:1] if roaming else crafts)
        if motion != "hovering" and not reach.kept_ends(uav, motion)
    ]
    if free:
        return f"{' and '.join(free)}; it needs a given start"
    varying = [
        f"{name}.altitude_range_m"
        for name, uav, motion, _ in crafts
        if own_gain and np.ptp(reach.heights(scenario, uav, motion)) > 0
    ]
    return f"your own gain and {' and '.join(varying)}; it needs a fixed height" * bool(varying)
