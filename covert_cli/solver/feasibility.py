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
    flying = [craft for craft in fleet(scenario, scheme) if craft.flies]
    found = list(_jamming(scenario))
    for craft in flying:
        path = reach.forced_path(scenario, craft.keys, craft.motion)
        unreachable = list(out_of_reach(scenario, craft))
        found += unreachable or too_little_energy(scenario, craft, path)
        if craft.motion == "fixed" and craft.keys.waypoints and path is not None:
            found += () if unreachable else too_sharp(scenario, craft, path)
        found += in_the_way(scenario, craft, None if unreachable else path)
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
