"""The few pairs of options that cannot be used together. Each refusal names both keys."""

from operator import attrgetter

from covert_cli.scenario.sections.fields import RuleError, Section

_BEYOND_SDP = (
    "source.altitude_range_m",
    "source.ends",
    "jammer.altitude_range_m",
    "jammer.ends",
    "channel.access",
    "channel.path_loss_exponent",
    "channel.environment",
    "channel.jamming_cancellation_db",
    "channel.decoding_error",
    "covertness.worst_case",
    "covertness.detector",
    "covertness.between_slots",
    "covertness.horizon",
    "covertness.receiver",
)
_CLASHES = {  # a key -> what it is, once changed, and the keys that must then keep their defaults
    "solver.formulation": ("the paper's form", _BEYOND_SDP),
    "covertness.worst_case": (
        "a formula for one instant in open air",
        ("channel.environment", "covertness.between_slots"),
    ),
    "covertness.horizon": ("a sum of energy tests", ("covertness.detector",)),
    "covertness.receiver": ("a model of the energy detector", ("covertness.detector",)),
}


def first_clash(scenario: Section) -> RuleError | None:
    """The refusal of the first such pair in the scenario, if there is one."""
    for key, (what, others) in _CLASHES.items():
        value, default = _value_and_default(scenario, key)
        if value == default:
            continue
        pairs = {other: _value_and_default(scenario, other) for other in others}
        if used := [f"{other}: {now}" for other, (now, usual) in pairs.items() if now != usual]:
            cause = f"{value}, {what}, cannot take {' or '.join(used)}; use {default}"
            return RuleError(tuple(key.split(".")), cause)
    return None


def _value_and_default(scenario: Section, key: str) -> tuple[str, str]:
    section, word = key.split(".")
    default = type(getattr(scenario, section)).model_fields[word].default
    value = attrgetter(key)(scenario)
    return str(list(value) if isinstance(value, tuple) else value).lower(), str(default).lower()
