"""Gathers the rules' proofs that a scenario is impossible. Passing them proves nothing."""

from collections.abc import Iterator
from itertools import combinations

from covert_cli.errors import Mistake
from covert_cli.model import reach
from covert_cli.model.fleet import fleet
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.energy import too_little_energy
from covert_cli.solver.constraints.limits import out_of_reach, too_sharp
from covert_cli.solver.constraints.separation import too_close
from covert_cli.solver.constraints.zones import in_the_way


def obstacles(scenario: Scenario, scheme: str) -> list[Mistake]:
    """Every plain reason why no plan exists under this scheme."""
    flying = [planned_node for planned_node in fleet(scenario, scheme) if planned_node.flies]
    found = list(_jamming(scenario))
    for planned_node in flying:
        path = reach.forced_path(scenario, planned_node.keys, planned_node.motion)
        unreachable = list(out_of_reach(scenario, planned_node))
        found += unreachable or too_little_energy(scenario, planned_node, path)
        if planned_node.motion == "fixed" and planned_node.keys.waypoints and path is not None:
            found += () if unreachable else too_sharp(scenario, planned_node, path)
        found += in_the_way(scenario, planned_node, None if unreachable else path)
    for pair in combinations(flying, 2) if scenario.flight.min_separation_m else ():
        found += too_close(scenario, *pair)
    return found


def _jamming(scenario: Scenario) -> Iterator[Mistake]:
    needed = scenario.covertness.detector == "random-jamming" and scenario.wardens
    if needed and not scenario.has_jammer:
        yield Mistake(
            "covertness.detector",
            "random-jamming hides the source in the jamming alone, and there is no jammer; write "
            "jammer.power_w above 0, or choose another detector",
        )
