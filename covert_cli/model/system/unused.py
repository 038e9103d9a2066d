"""Warnings for keys, nodes and variables that a `System`'s equations do not use.

An input counts as unused if changing it changes none of the class's values at the samples.
"""

from collections.abc import Iterator

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import fleet
from covert_cli.model.physics import instance
from covert_cli.model.system.calls import SystemCalls
from covert_cli.model.system.definition import System
from covert_cli.model.system.samples import sampled_values
from covert_cli.scenario.schema import Channel, Scenario, User

# The keys of `channel` that have an effect only through the class's methods.
_CHANNEL_KEYS = (
    "reference_gain_db",
    "path_loss_exponent",
    "ground_path_loss_exponent",
    "environment",
    "rician_k_db",
    "jamming_cancellation_db",
    "decoding_error",
)
_SHIFT_M = np.array([13.0, 7.0, 0.0])


def unused_inputs(calls: SystemCalls, decisions: Decisions, wardens: Floats) -> Iterator[str]:
    """A warning for each input that is given and has no effect."""
    system, scenario = calls.system, calls.scenario
    name = type(system).__name__
    values = sampled_values(calls, decisions, wardens)

    def changed_methods(other_calls: SystemCalls, other_decisions: Decisions) -> list[str]:
        others = sampled_values(other_calls, other_decisions, wardens)
        return [method for method in values if not np.array_equal(values[method], others[method])]

    if scenario.covertness.worst_case == "joint":
        yield "covertness.worst_case: has no effect with a System, where each disc is searched"
    for key, other in _without_each_key(scenario):
        try:
            other_system = instance(type(system), other)
            assert isinstance(other_system, System)
            if not changed_methods(SystemCalls(other_system, other), decisions):
                yield f"{key}: has no effect, as the equations of {name} do not use it"
        except PhysicsError:  # The class cannot do without the key.
            continue
    for row, node in enumerate(fleet(scenario)):
        paths = decisions.paths.copy()
        paths[row] += _SHIFT_M
        is_off = getattr(node.keys, "power_w", None) == 0
        if row and not is_off and not changed_methods(calls, decisions._replace(paths=paths)):
            yield f"{node.name}: has no effect, as the equations of {name} do not use its position"
    power_w = decisions.power_w.copy()
    power_w[0] = power_w[0, ::-1]
    methods = changed_methods(calls, decisions._replace(power_w=power_w))
    if not methods:  # An uplink may have no use for the source's power.
        for word in ("max_power_w", "mean_power_w"):
            if getattr(scenario.source, word) != getattr(Scenario().source, word):
                yield f"source.{word}: has no effect, as {name} does not use x.power_w"
    elif scenario.wardens and "at_warden" not in methods:
        yield f"{name}.at_warden does not use x.power_w, so no warden receives the source"
    for row, variable in enumerate(calls.names):
        variables = decisions.variables.copy()
        variables[row] = variables[row, ::-1]
        methods = changed_methods(calls, decisions._replace(variables=variables))
        if not methods:
            yield f"{name}.variables: {variable} has no effect, as no equation uses x.{variable}"
        elif calls.is_power[row] and scenario.wardens and "at_warden" not in methods:
            yield f"{name}.at_warden does not use x.{variable}, so no warden receives that Power"


def _without_each_key(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    """Each key that is set and that a class may ignore, with the scenario that lacks it."""
    for word in _CHANNEL_KEYS:
        default = Channel.model_fields[word].default
        if getattr(scenario.channel, word) != default:
            channel = scenario.channel.model_copy(update={word: default})
            yield f"channel.{word}", scenario.model_copy(update={"channel": channel})
    noisy = [number for number, user in enumerate(scenario.users, 1) if user.noise_dbm is not None]
    if noisy:
        users = tuple(
            User(user.given.model_copy(update={"noise_dbm": None})) for user in scenario.users
        )
        yield f"users.{noisy[0]}.noise_dbm", scenario.model_copy(update={"users": users})
    if scenario.eavesdroppers:
        yield "eavesdroppers", scenario.model_copy(update={"eavesdroppers": ()})
