"""Whether a user's class fits a scenario, before any work rests on it."""

from collections.abc import Iterator

from covert_cli.errors import Mistake, PhysicsError
from covert_cli.model.physics import Physics, instance, overrides
from covert_cli.model.probe import probe
from covert_cli.own_physics.loading import checked
from covert_cli.scenario.schema import Scenario


def check_physics(scenario: Scenario, physics: type[Physics] | None) -> Physics:
    """The scenario's physics. A user's class must pass the probe, and fit the scenario's keys."""
    if physics is None or physics is Physics:
        return Physics(scenario)
    model = instance(checked(physics), scenario)
    if mistakes := list(_clashes(model)):
        raise PhysicsError(mistakes)
    probe(model)
    return model


def _clashes(physics: Physics) -> Iterator[Mistake]:
    """Keys whose methods rest on one of our own three functions."""
    solver, rule = physics.scenario.solver, physics.scenario.covertness
    for key, value, usual, methods in (
        ("solver.formulation", solver.formulation, "socp", ("gain", "rate", "detection_error")),
        ("covertness.worst_case", rule.worst_case, "separate", ("gain",)),
        ("covertness.horizon", rule.horizon, "slot", ("detection_error",)),
        ("covertness.receiver", rule.receiver, "aligned", ("detection_error",)),
    ):
        if value != usual and (own := [name for name in methods if overrides(physics, name)]):
            method = f"{type(physics).__name__}.{own[0]}"
            yield Mistake(key, f"{value} cannot take a physics' own {method}; use {usual}")
