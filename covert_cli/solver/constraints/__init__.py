"""The optional constraints: one small unit each, which the step knows only as a `Rule`."""

from covert_cli.model.flight import horizontal_separation
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.base import Constraint, Rule
from covert_cli.solver.constraints.energy import Energy
from covert_cli.solver.constraints.keep_out import NoFly, Separation
from covert_cli.solver.constraints.mean_power import MeanPower

__all__ = ["Constraint", "Rule", "rules_of"]


def rules_of(scenario: Scenario) -> list[Rule]:
    """The rules that the scenario switches on. None applies to a jammer that is absent."""
    found: list[Rule] = []
    for uav in ("source", "jammer") if scenario.has_jammer else ("source",):
        if (budget_j := getattr(scenario, uav).max_energy_j) is not None:
            found.append(Energy(uav, budget_j))
        if scenario.flight.no_fly_zones:
            found.append(NoFly(uav))
    if scenario.has_jammer and scenario.flight.min_separation_m:
        level = not (scenario.source.altitude_range_m or scenario.jammer.altitude_range_m)
        if not level or horizontal_separation(scenario):
            found.append(Separation(level))
    if scenario.source.mean_power_w is not None:
        found.append(MeanPower(scenario.source.mean_power_w))
    return found
