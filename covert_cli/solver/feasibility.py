"""Collects the proofs that a scenario is infeasible. A scenario without one may still be."""

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

from covert_cli.errors import Mistake
from covert_cli.model import reach
from covert_cli.model.fleet import PlannedNode, fleet
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.energy import too_little_energy
from covert_cli.solver.constraints.limits import out_of_reach, too_sharp
from covert_cli.solver.constraints.separation import too_close
from covert_cli.solver.constraints.zones import in_the_way

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


def obstacles(
    scenario: Scenario, scheme: str, physics: "type[Physics] | None" = None
) -> list[Mistake]:
    """Every simple reason why no plan can exist under this scheme, each with a remedy."""
    flying = [node for node in fleet(scenario, scheme) if node.flies]
    found = list(_missing_jammer(scenario))
    if found and physics:
        from covert_cli.model.system.definition import System  # It loads SciPy, which is slow.

        if issubclass(physics, System):  # A system may jam by means of its own.
            found = []
    for node in flying:
        found += _obstacles_of(scenario, node)
    if scenario.flight.min_separation_m:
        for one, other in combinations(flying, 2):
            found += too_close(scenario, one, other)
    return found


def _obstacles_of(scenario: Scenario, node: PlannedNode) -> Iterator[Mistake]:
    """The reasons that concern one UAV alone."""
    if unreachable := list(out_of_reach(scenario, node)):
        yield from unreachable
        yield from in_the_way(scenario, node, None)
        return
    path = reach.forced_path(scenario, node.keys, node.motion)
    yield from too_little_energy(scenario, node, path)
    if node.motion == "fixed" and node.keys.waypoints and path is not None:
        yield from too_sharp(scenario, node, path)
    yield from in_the_way(scenario, node, path)


def _missing_jammer(scenario: Scenario) -> Iterator[Mistake]:
    needs_jammer = scenario.covertness.detector == "random-jamming" and scenario.wardens
    if needs_jammer and not scenario.has_jammer:
        yield Mistake(
            "covertness.detector",
            "random-jamming hides the source in the jamming alone, and there is no jammer; write "
            "jammer.power_w above 0, or choose another detector",
        )
