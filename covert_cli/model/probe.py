"""Tries a user's own functions over the scenario's range, before a plan rests on them."""

from typing import NoReturn

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask
from covert_cli.errors import PhysicsError
from covert_cli.model.channels import noise_w
from covert_cli.model.guarded import FAINT_SINR, ask, mended, place
from covert_cli.model.link_ranges import LinkRange, farthest_m, receivers, spans, thinned
from covert_cli.model.physics import Physics, answering, custom_functions
from covert_cli.model.system.checks import check_system
from covert_cli.model.system.definition import System

# Values of a function's first argument, and of its second: on arrays, and one value at a time.
_GRID, _SLOW_GRID = (1000, 68), (250, 9)
_WEAKEST = 1e-9  # of the noise, or of the strongest power: the least that is tried, but for 0
_FADE, _CLEAR = 1e2, 3e3  # how far above its mean a fade lifts a power, and how far a clear view
_ROUNDING = 5e-7  # of a gain, a rate or a probability of 1: single precision passes
_FAINT_ROUNDING = 0.1  # of ε, for a DEP within ε/2 of 1, where a root magnifies rounding
_NO_LOSS_SINR = 1e-6  # up to which a rate of 0, in place of no number, is not worth a warning


def probe(physics: Physics) -> list[str]:
    """Raises `PhysicsError`, naming the method and the input, where a function breaks a rule.

    It tries a few thousand inputs, so a fault between them can pass. Gives warnings.
    """
    warning_texts = check_system(physics)
    return warning_texts + _probe_functions(physics)


def _probe_functions(physics: Physics) -> list[str]:
    if not (own := custom_functions(physics)):
        return []
    scenario, name = physics.scenario, type(physics).__name__
    links, channel = list(spans(scenario)), scenario.channel
    heard = [(link, link.power_w * _gains(physics, link)) for link in links]
    lift = _FADE ** (channel.fading != "none") * _CLEAR ** (channel.line_of_sight == "random")
    noises = [noise_w(scenario)]
    for node in receivers(scenario):
        noises += [] if node.noise_dbm is None else [10 ** ((node.noise_dbm - 30) / 10)]
    strongest_w = lift * max(w.max() for link, w in heard if not link.jams) or min(noises)
    signals_w = _WEAKEST * min(*noises, strongest_w), strongest_w
    warning_texts = [
        f"{name}.{method} does not take NumPy arrays, so it is called value by value, which is "
        "slower"
        for method in own
        if _by_value(physics, method)
    ]
    if (
        "ground_gain" in own
        and not isinstance(physics, System)
        and not any(link.on_ground for link in links)
    ):
        warning_texts.append(f"{name}.ground_gain has no effect: every link has an end that flies")
    if "rate" in own:
        warning_texts += _try_rate(physics, signals_w[0] / max(noises), strongest_w / min(noises))
    if "detection_error" in own:
        jammed_w = [w for link, w in heard if link.jams] or [np.zeros(1)]
        _try_detection(physics, signals_w, jammed_w, lift)
    return warning_texts


def _by_value(physics: Physics, method: str) -> bool:
    """Whether the function fails on a small array, but not on its values."""
    link = 10, max(physics.scenario.source.altitude_m, 1)
    usual = {"rate": (1.0,), "detection_error": (1e-14, 1e-12)}.get(method, link)
    answer = ask(physics, method, *(np.full(2, value) for value in usual))
    return answer.by_value and not answer.faults


def _grid(physics: Physics, method: str) -> tuple[int, int]:
    return _SLOW_GRID if _by_value(physics, method) else _GRID


def _gains(physics: Physics, link: LinkRange) -> Floats:
    """The gains of a kind of link, wherever its ends can be, once they have passed."""
    method = answering(physics, "ground_gain" if link.on_ground else "gain")
    many, few = _grid(physics, method)
    heights = thinned(link.heights_m, few)[:, None]
    low, high = heights.min(), heights.max()
    farthest = max(farthest_m(physics.scenario), low)
    ground = np.union1d(np.linspace(0, farthest, many), np.geomspace(low / 1e3, farthest, many))
    gains = _Trial(physics, method, ground, heights)
    if physics.scenario.eavesdroppers or not isinstance(physics, System):
        gains.require_order("must not rise with ground_m", -1, axis=1)
    if physics.scenario.covertness.between_slots and link.climbs:
        rays = _Trial(physics, method, ground * heights / high, heights)
        rule = (
            "must not rise along a ray from the ground, under covertness.between_slots with an "
            "altitude_range_m"
        )
        rays.require_order(rule, -1, axis=0)
    return gains.values


def _try_rate(physics: Physics, least: float, most: float) -> list[str]:
    sinr = np.append(0, np.geomspace(least, most, _grid(physics, "rate")[0]))
    rates = _Trial(physics, "rate", sinr)
    rates.rounding[sinr < FAINT_SINR] = _ROUNDING
    rates.require_order("must not fall as sinr rises", +1, axis=None)
    lost = sinr[~np.isfinite(ask(physics, "rate", sinr).values)].max(initial=0)
    warning = f"gives no number up to about sinr={lost:.1g}, and counts as 0 there"
    return [f"{type(physics).__name__}.rate {warning}"] * bool(lost > _NO_LOSS_SINR)


def _try_detection(
    physics: Physics, signals_w: tuple[float, float], jammed_w: list[Floats], lift: float
) -> None:
    """`jammed_w` is what may be heard of each jammer, and `lift` what chance may add."""
    scenario, (many, few) = physics.scenario, _grid(physics, "detection_error")
    each_w = np.concatenate(jammed_w, axis=None)
    jamming_w, planned = each_w.min(keepdims=True), any(j.plans_power for j in scenario.jammers)
    if each_w.any():
        least_w = each_w[each_w > 0].min() * (_WEAKEST if planned or lift > 1 else 1)
        most_w = lift * sum(one.max() for one in jammed_w)
        jamming_w = np.union1d(np.geomspace(least_w, most_w, few), 0 if planned else jamming_w)
    signal_w, jamming_w = np.append(0, np.geomspace(*signals_w, many)), jamming_w[:, None]
    errors, epsilon = (
        _Trial(physics, "detection_error", signal_w, jamming_w),
        scenario.covertness.epsilon,
    )
    errors.rounding[errors.values >= 1 - epsilon / 2] = max(_FAINT_ROUNDING * epsilon, _ROUNDING)
    errors.refuse_any(errors.values > 1 + errors.rounding, "a probability is at most 1")
    errors.require_order("must not rise with signal_w", -1, axis=1)
    errors.require_order("must not fall as jamming_w rises", +1, axis=0)
    errors.refuse_any(
        (errors.values < 1 - epsilon) & (signal_w == 0),
        f"covertness.epsilon asks for {1 - epsilon:.10g}, so not even silence is covert",
    )


class _Trial:
    """One function's values on a grid. They are real, finite, not negative and repeatable."""

    def __init__(self, physics: Physics, method: str, *arguments: Floats) -> None:
        self.physics, self.method = physics, method
        self.arguments = np.array(np.broadcast_arrays(*arguments))
        self.values, _, faults = mended(physics, method, *self.arguments)
        if (lost := ~np.isfinite(self.values)).any() and (at := int(lost.argmax())) in faults:
            self._refuse(f"{faults[at]} at {place(method, self.arguments, at)}")
        self.refuse_any(lost, "it must be a finite number")
        # A probability's rounding is of 1. So is a rate's where it is worked out from 1 + sinr.
        floor = {"rate": 1e-14, "detection_error": _ROUNDING}.get(method, 1e-300)
        self.rounding = np.maximum(_ROUNDING * np.abs(self.values), floor)
        self.refuse_any(self.values < -floor, "it must not be negative; use np.maximum(…, 0)")
        some = np.arange(self.values.size)[-2:0:-3]
        again = self.values.copy()
        inputs = self.arguments.reshape(len(arguments), -1)[:, some]
        again.flat[some] = mended(physics, method, *inputs).values
        self.refuse_any(
            ~(np.abs(again - self.values) <= self.rounding),
            "another call gave another value; it must depend on that input alone, not on chance or "
            "on the rest of the array",
        )

    def refuse_any(self, wrong: Mask, cause: str) -> None:
        """Refuse the function at the first input of those marked."""
        if wrong.any():
            self._refuse(f"gives {self._value_at(int(wrong.argmax()))}: {cause}")

    def require_order(self, rule: str, sign: int, axis: int | None) -> None:
        """Along `axis`, sign × value never comes below an earlier one by more than rounding."""
        grid = np.arange(self.values.size).reshape(self.values.shape)
        positions: Indices = grid.reshape(1, -1) if axis is None else grid.swapaxes(axis, 1)
        rising = sign * self.values.flat[positions]
        lost = np.maximum.accumulate(rising, axis=1) - rising
        wrong = lost > self.rounding.flat[positions]
        if wrong.any():
            row, last = np.unravel_index(wrong.argmax(), wrong.shape)
            first = last - 1 - rising[row, :last][::-1].argmax()
            before, after = (self._value_at(positions[row, each]) for each in (first, last))
            self._refuse(f"{rule}, but gives {before} and {after}")

    def _value_at(self, index: int) -> str:
        value = f"{self.values.flat[index]:.8g}".replace("nan", "NaN")
        return f"{value} at {place(self.method, self.arguments, index)}"

    def _refuse(self, cause: str) -> NoReturn:
        raise PhysicsError(f"{type(self.physics).__name__}.{self.method} {cause}")
