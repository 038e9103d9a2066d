"""The covertness constraint: every DEP is at least 1 − ε (Lei et al., eq. 7)."""

from collections.abc import Callable, Sequence

import numpy as np

from covert_cli.audit.checks import Array, Check, check_each_slot, failed_check
from covert_cli.audit.power import sending_user
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.random_channel import RandomChannelModel
from covert_cli.audit.worst_case import MetricBound, reached_metric
from covert_cli.audit.worst_positions import WorstPositions


def check_worst_positions(worst: WorstPositions) -> Check:
    """Check the exact DEP at the worst positions found. A warden does reach this DEP."""
    radio, covertness = worst.links.radio, worst.links.scenario.covertness
    dep = radio.dep(reached_metric(worst).combined)

    def describe(n: int, sender: int, warden: int) -> str:
        name = warden_name(radio, sender, warden)
        position = worst.positions[n, sender, warden]
        fraction = worst.step_fraction[n, sender, warden]
        if covertness.horizon == "slot" and radio.receiver != "pooled":
            name += f" at ({position.real:.1f}, {position.imag:.1f})"
        if covertness.horizon == "slot" and fraction:
            name += f", {fraction:.0%} of the way to slot {n + 2},"
        return f"{name} has a {dep_noun(radio)} of {dep[n, sender, warden]:.10g}"

    return check_dep("DEP over each disc", radio, dep, describe)


def check_worst_case(radio: RadioModel, bound: MetricBound, options: Sequence[str] = ()) -> Check:
    """Check the scenario's own form of the constraint, which covers every position and instant.

    The check's name lists the `options`, or else those of the scenario.
    """
    dep = radio.constrained_dep(bound.combined)

    def describe(n: int, sender: int, warden: int) -> str:
        name, value = warden_name(radio, sender, warden), max(dep[n, sender, warden], 0)
        if radio.scenario.covertness.between_slots and isinstance(radio, RandomChannelModel):
            name += ", which picks its instant after the channel is drawn,"
        return f"in this worst case, {name} may have a {dep_noun(radio)} of {value:.10g}"

    name = f"covertness rule ({', '.join(options or _options(radio))})"
    return check_dep(name, radio, dep, describe)


def check_dep(name: str, radio: RadioModel, dep: Array, describe: Callable[..., str]) -> Check:
    """Check that DEPs are at least 1 − ε. Their first axis is as from `RadioModel.dep`.

    `describe` takes the indices of the lowest DEP and returns the text for it.
    """
    covertness = radio.scenario.covertness
    target = 1 - covertness.epsilon
    shortfall = target - np.maximum(dep, 0)

    def describe_shortfall(*index: int) -> str:
        return f"{describe(*index)}, below {target:.10g}"

    if covertness.horizon == "slot":
        return check_each_slot(name, shortfall, radio.dep_tolerance, "DEP", describe_shortfall)
    if (shortfall <= radio.dep_tolerance).all():
        return Check(name, True)
    worst = map(int, np.unravel_index(shortfall.argmax(), shortfall.shape))
    detail = f"over the whole flight, {describe_shortfall(*worst)}"
    return failed_check(name, detail, shortfall.max(), "DEP")


def warden_name(radio: RadioModel, sender: int, warden: int) -> str:
    """The warden with this index in a message. On the uplink, the sender is named too."""
    name = "the pool of wardens" if radio.receiver == "pooled" else f"warden {warden + 1}"
    user = sending_user(radio.scenario, sender)
    return f"{name} (listening to user {user})" if user else name


def dep_noun(radio: RadioModel) -> str:
    """What a message calls the constrained quantity."""
    return "mean DEP" if isinstance(radio, RandomChannelModel) else "DEP"


def _options(radio: RadioModel) -> list[str]:
    """The options that shape the constraint. Scripts read these words in the check's name."""
    covertness, channel = radio.scenario.covertness, radio.scenario.channel
    if radio.detector == "energy":
        options = ["pinsker" if radio.uses_pinsker else "exact"]
    else:
        options = ["own detector" if radio.detector == "custom" else radio.detector]
    options.append(covertness.worst_case)
    if radio.receiver != "aligned":
        options.append(radio.receiver)
    if covertness.between_slots:
        options.append("between slots")
    if covertness.horizon == "flight":
        options.append("whole flight")
    if channel.fading != "none":
        options.append(f"{channel.fading} fading")
    if channel.line_of_sight == "random":
        options.append("random sight")
    return options
