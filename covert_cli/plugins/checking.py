"""Whether a user's class fits a scenario, before any work rests on it."""

import re
import warnings
from collections.abc import Iterator
from difflib import SequenceMatcher
from inspect import Parameter, signature

from covert_cli.errors import Mistake, PhysicsError, ScenarioWarning
from covert_cli.model.physics import FUNCTIONS, Physics, custom_functions, instance
from covert_cli.model.probe import probe
from covert_cli.plugins.identity import digest
from covert_cli.plugins.loading import checked
from covert_cli.scenario.schema import Scenario

_FIELDS_WORDS = {  # by which a method of another name shows what it was meant to be
    "detection_error": r"detect|(^|_)(dep|xi)($|_)",
    "ground_gain": r"ground.*(gain|loss)",
    "gain": r"gain|path_?loss",
    "rate": r"(^|_)rates?($|_)|capacity|throughput",
}
_ALIKE = 0.75  # how near a name comes to one of ours to be taken for a slip of the hand


def check_physics(scenario: Scenario, physics: type[Physics] | None) -> Physics:
    """The scenario's physics. A user's class must pass the probe, and fit the scenario's keys.

    What is accepted but probably not meant gives a `ScenarioWarning`.
    """
    if physics is None or physics is Physics:
        return instance(Physics, scenario)
    taken = list(signature(checked(physics)).parameters.values())
    first, rest = next(iter(taken), None), taken[1:]
    if first is None or (first.name != "scenario" and first.default not in (first.empty, None)):
        raise _no_scenario(physics, first)
    try:
        model = instance(physics, scenario)
        if mistakes := list(_clashes(model)):
            raise PhysicsError(mistakes)
        warning_texts = probe(model)
    except PhysicsError as error:
        if first.name != "scenario" and re.search("'[Ss]cenario'", str(error)):
            raise _no_scenario(physics, first) from error
        if rest and "__init__() missing" in str(error):
            raise _no_scenario(physics, rest[0]) from error
        raise
    for warning in (*_misnamed(model), *warning_texts, *_idle_keys(physics, scenario)):
        warnings.warn(warning, ScenarioWarning, stacklevel=3)
    return model


def _no_scenario(physics: type[Physics], first: Parameter | None) -> PhysicsError:
    plain = first and first.kind not in (first.VAR_POSITIONAL, first.VAR_KEYWORD)
    name = first.name if first and plain else "alpha"
    value = first.default if first and isinstance(first.default, int | float | str) else 2.2
    return PhysicsError(
        f"{physics.__name__}.__init__ is given the scenario alone, to hand to "
        f"super().__init__. A parameter needs no __init__: write `{name} = {value!r}` in the "
        f"class's body, use it as self.{name}, and change it with --set physics.{name}=VALUE"
    )


def _clashes(physics: Physics) -> Iterator[Mistake]:
    """Keys whose methods rest on one of our own functions."""
    scenario = physics.scenario
    solver, rule, channel = scenario.solver, scenario.covertness, scenario.channel
    for key, value, usual, methods in (
        ("solver.formulation", solver.formulation, "socp", ("gain", "rate", "detection_error")),
        ("covertness.worst_case", rule.worst_case, "separate", ("gain",)),
        ("covertness.horizon", rule.horizon, "slot", ("detection_error",)),
        ("covertness.receiver", rule.receiver, "aligned", ("detection_error",)),
        ("channel.line_of_sight", channel.line_of_sight, "mean", ("gain", "ground_gain")),
    ):
        if value != usual and (own := [n for n in custom_functions(physics) if n in methods]):
            methods_said = " or ".join(f"{type(physics).__name__}.{name}" for name in own)
            yield Mistake(key, f"{value} cannot take a physics' own {methods_said}; use {usual}")


def _misnamed(physics: Physics) -> Iterator[str]:
    """A class that overrides nothing, and methods that look meant to."""
    kind, own = type(physics), custom_functions(physics)
    others = [n for n in dir(kind) if n[0] != "_" and n not in FUNCTIONS]
    meant = {name: _nearest(name) for name in others if callable(getattr(kind, name, None))}
    if not own:
        best = max(meant, key=lambda name: meant[name][0], default=None)
        hint = f"; the nearest to its {best} is {meant[best][1]}" if best else ""
        yield (
            f"{kind.__name__} overrides nothing, so the built-in physics is used{hint}. The "
            f"functions are {', '.join(FUNCTIONS)}"
        )
    for name, (likeness, ours) in meant.items():
        helper = ours.endswith("gain") and "ground_gain" in own
        if own and likeness >= _ALIKE and ours not in own and not helper:
            yield f"{kind.__name__}.{name} overrides nothing; did you mean {ours}?"


def _nearest(name: str) -> tuple[float, str]:
    """How like one of our names this is, from 0 to 1, and which."""
    for ours, words in _FIELDS_WORDS.items():
        if re.search(words, name, re.IGNORECASE):
            return 1, ours
    return max((SequenceMatcher(None, name.lower(), ours).ratio(), ours) for ours in FUNCTIONS)


def _idle_keys(physics: type[Physics], scenario: Scenario) -> Iterator[str]:
    """Parameters that are changed, and change none of the class's values."""
    given = dict(scenario.physics)
    for key, value in given.items():
        rest = scenario.model_copy(update={"physics": {k: given[k] for k in given if k != key}})
        try:
            changed = getattr(instance(physics, rest), key, value) != value
        except PhysicsError:  # it cannot do without
            continue
        if changed is True and digest(physics, rest) == digest(physics, scenario):
            yield (
                f"physics.{key}: changes none of the values that were tried; {physics.__name__} "
                f"must read it as self.{key}"
            )
