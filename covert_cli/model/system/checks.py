"""Tries a user's `System` on sample inputs, so that a mistake is refused before any solve."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import Mistake, PhysicsError
from covert_cli.model.decisions import Decisions
from covert_cli.model.physics import FUNCTIONS, Physics
from covert_cli.model.system import refusals
from covert_cli.model.system.calls import SystemCalls
from covert_cli.model.system.definition import METHODS, System
from covert_cli.model.system.evaluation import SystemModel
from covert_cli.model.system.samples import (
    SAMPLES,
    sample_decisions,
    sample_wardens,
    sampled_values,
)
from covert_cli.model.system.unused import unused_inputs
from covert_cli.scenario.keys import value_at
from covert_cli.scenario.schema import Scenario

# The keys that a system cannot take: the only value that it accepts, and a remedy.
_FIXED_KEYS = {
    "solver.formulation": ("socp", "use socp"),
    "channel.direction": ("downlink", "delete the key, and write the uplink in the class"),
    "channel.fading": ("none", "delete the key, and write the mean over the fading in the class"),
    "channel.line_of_sight": ("mean", "delete the key, and write the mean over it in the class"),
    "covertness.horizon": ("slot", "use slot"),
    "covertness.between_slots": (False, "delete the key, and use shorter slots"),
    "covertness.receiver": ("aligned", "use aligned, and write the combining in at_warden"),
}
_ROUNDING = 1e-6  # of a value or a DEP; single precision passes
_FACTORS = np.append(np.geomspace(1, 1e-12, 49), 0)  # on the covert powers, to try the rule


def check_system(physics: Physics) -> list[str]:
    """Raises `PhysicsError` for a mistake in a `System`, and gives warnings.

    Any other physics is refused only if its scenario needs a system.
    """
    if not isinstance(physics, System):
        return _check_plain_physics(physics)
    if mistakes := list(_refused_keys(physics.scenario)):
        raise PhysicsError(mistakes)
    model = SystemModel(physics)  # This calls every method, and checks what it returns.
    decisions = sample_decisions(model.calls)
    wardens = sample_wardens(model.calls, decisions)
    _check_slots_are_independent(model.calls, decisions, wardens)
    if physics.scenario.wardens:
        _check_scaling_rule(model, decisions, wardens)
    return [
        *_misspelt_methods(physics),
        *_negative_rates(model.calls, decisions),
        *unused_inputs(model.calls, decisions, wardens),
    ]


def _check_plain_physics(physics: Physics) -> list[str]:
    if physics.scenario.uavs:
        cause = (
            "further UAVs need a System that says what they send; give one with --physics "
            "FILE.py:CLASS (physics= in Python), or delete the key"
        )
        raise PhysicsError([Mistake("uavs", cause)])
    kind = type(physics)
    return [
        f"{kind.__name__}.{method} has no effect, as the class derives from Physics and not System"
        for method in METHODS
        if callable(getattr(kind, method, None))
    ]


def _refused_keys(scenario: Scenario) -> Iterator[Mistake]:
    for key, (accepted, remedy) in _FIXED_KEYS.items():
        value = value_at(scenario, tuple(key.split(".")))
        if value != accepted:
            yield Mistake(key, f"{str(value).lower()} cannot be used with a System; {remedy}")


def _check_slots_are_independent(calls: SystemCalls, decisions: Decisions, wardens: Floats) -> None:
    """A slot's values must not depend on the other slots of the call, nor on the arrays' shape."""
    expected = sampled_values(calls, decisions, wardens)
    # Each trial gives the indices of the samples that it takes, in the shape that it gives them.
    every = np.arange(SAMPLES)
    trials = [every[None, 2:3], every[None, 7:8], every[None, 10:13], every[::-2][None]]
    for chosen in trials:
        part = decisions.of_slots(chosen[0]).with_axes(2)
        # The second pair has axes of the length 1, as in the search of a disc.
        pairs = [(part.with_axes(3), np.stack([wardens[chosen]] * 5)), (part, wardens[chosen])]
        repeated = part._replace(power_w=part.power_w.repeat(4, axis=1))
        pairs.append((repeated, wardens[chosen].repeat(4, axis=0)))
        for inputs in pairs:
            for method, values in sampled_values(calls, *inputs).items():
                wanted = expected[method][:, chosen[0]]
                values = values.reshape(
                    len(values), values.size // max(wanted.size, 1), chosen.size
                )
                size = np.abs(wanted) + 1e-6 * np.median(np.abs(expected[method]), axis=1)[:, None]
                wrong = np.abs(values - wanted[:, None]) > _ROUNDING * size[:, None]
                if wrong.any():
                    entry, row, column = np.unravel_index(wrong.argmax(), wrong.shape)
                    where = _described(calls, decisions, wardens, method, chosen[0, column])
                    cause = (
                        f"gives {wanted[entry, column]:.6g} in one call and "
                        f"{values[entry, row, column]:.6g} in another, both at {where}. A value "
                        f"must not depend on chance or on other slots. {refusals.ELEMENTWISE}"
                    )
                    raise refusals.refusal(calls.system, method, cause)


def _check_scaling_rule(model: SystemModel, decisions: Decisions, wardens: Floats) -> None:
    """Scaling the covert powers down must never lower a DEP, and at 0 nothing may be detected."""
    calls = model.calls
    factors = _FACTORS[:, None] * model.headroom(decisions)
    scaled = model.scaled(decisions.with_axes(2), factors)
    signal_w, jamming_w = calls.at_warden(scaled, wardens[None])
    detector = model.wardens.model.selected(np.arange(SAMPLES) % len(calls.scenario.wardens))
    # The DEPs are (phases, factors, samples).
    dep = np.nan_to_num(detector.error(signal_w[None], jamming_w[None, None]))

    def where(factor: int, sample: int) -> str:
        inputs = Decisions(
            decisions.paths, scaled.power_w[:, factor], scaled.variables[:, factor], decisions.slots
        )
        return _described(calls, inputs, wardens, "at_warden", sample)

    detected = (signal_w[:, -1] > 0) & (dep[:, -1] < 1 - _ROUNDING)
    if detected.any():
        phase, sample = np.argwhere(detected)[0]
        cause = (
            f"gives signal_w={signal_w[phase, -1, sample]:.6g} though x.power_w and every Power "
            f"are 0, at {where(-1, sample)}. Nothing may be detected then; declare each power "
            "that must stay covert as Power(max_w)"
        )
        raise refusals.refusal(calls.system, "at_warden", cause)
    # Near a DEP of 1, a custom detector may round coarsely without any harm.
    epsilon = calls.scenario.covertness.epsilon
    lowered = (np.maximum.accumulate(dep, axis=1) - dep > _ROUNDING) & (dep < 1 - epsilon / 2)
    if lowered.any():
        phase, factor, sample = np.argwhere(lowered)[0]
        louder = dep[phase, :factor, sample].argmax()
        cause = (
            f"gives a DEP of {dep[phase, factor, sample]:.6g} at {where(factor, sample)}, and of "
            f"{dep[phase, louder, sample]:.6g} with x.power_w and every Power "
            f"{_FACTORS[louder] / max(_FACTORS[factor], 1e-300):.3g} times as high. Scaling them "
            "down together must never lower a DEP; declare a power that helps to hide as a Variable"
        )
        raise refusals.refusal(calls.system, "at_warden", cause)


def _described(
    calls: SystemCalls, decisions: Decisions, wardens: Floats, method: str, sample: int
) -> str:
    """One sample's input, in words."""
    x, warden = calls.slot(decisions, lowest_w=0), wardens if method == "at_warden" else None
    return refusals.described(*refusals.one_input(x, warden, decisions.shape, sample))


def _negative_rates(calls: SystemCalls, decisions: Decisions) -> Iterator[str]:
    """A warning if a rate is negative at some sample. It may be meant, as for a secrecy rate."""
    users, terms = calls.signed_rates(decisions)
    if terms.min() < -_ROUNDING:
        user = users[int(terms.min(axis=1).argmin())]
        yield (
            f"{type(calls.system).__name__}.rates can be negative, such as {terms.min():.3g} for "
            f"user {user + 1}. A negative rate counts as 0; if that is meant, write "
            "np.maximum(rate, 0)"
        )


def _misspelt_methods(system: System) -> Iterator[str]:
    """Warnings for methods whose names nearly are those of methods that are not overridden."""
    kind = type(system)
    missing = [
        name for name in (*METHODS, *FUNCTIONS) if getattr(kind, name) is getattr(System, name)
    ]
    for name in sorted(set(dir(kind)) - set(dir(System))):
        nearest = get_close_matches(name.lower(), missing, n=1, cutoff=0.85)
        if nearest and not name.startswith("_") and callable(getattr(kind, name)):
            yield f"{kind.__name__}.{name} overrides nothing; did you mean {nearest[0]}?"
