"""The probe: tries a user's custom functions over the scenario's range, before a plan uses them."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask
from covert_cli.errors import PhysicsError
from covert_cli.model.channels import noise_w
from covert_cli.model.guarded import FAINT_SINR, call_custom, call_with_safe_limits, described_input
from covert_cli.model.link_ranges import LinkRange, farthest_m, link_ranges, receivers, thinned
from covert_cli.model.physics import Physics, custom_functions, effective_function
from covert_cli.model.system.checks import check_system
from covert_cli.model.system.definition import System

# How many values of a function's first and second argument are tried. A function that takes one
# value at a time gets the smaller grid.
_GRID, _SLOW_GRID = (1000, 68), (250, 9)
_WEAKEST = 1e-9  # the lowest positive power that is tried, over the noise or the strongest power
_FADING_PEAK, _LOS_PEAK = 1e2, 3e3  # how far fading and a line of sight lift a power over its mean
_ROUNDING = 5e-7  # of a gain, a rate or a probability of 1; single precision passes
_FAINT_ROUNDING = 0.1  # of ε, for a DEP within ε/2 of 1, where a square root magnifies rounding
_NEGLIGIBLE_SINR = 1e-6  # Up to this, a rate of 0 in place of NaN is not worth a warning.


def probe(physics: Physics) -> list[str]:
    """Checks a physics against its scenario, and gives the texts of any warnings.

    Raises `PhysicsError`, with the method and the input, where a function is invalid. Only a few
    thousand inputs are tried, so a mistake between them can pass.
    """
    function_warnings = list(_probe_functions(physics))
    return check_system(physics) + function_warnings


def _probe_functions(physics: Physics) -> Iterator[str]:
    """Tries those of the four functions that are custom, and gives warnings."""
    custom = custom_functions(physics)
    if not custom:
        return
    scenario, name = physics.scenario, type(physics).__name__
    links = list(link_ranges(scenario))
    signals_w: list[Floats] = []
    jamming_w: list[Floats] = []
    for link in links:
        (jamming_w if link.is_jamming else signals_w).append(link.power_w * _gains(physics, link))
    peak_factor = _FADING_PEAK if scenario.channel.fading != "none" else 1.0
    if scenario.channel.line_of_sight == "random":
        peak_factor *= _LOS_PEAK
    noises_w = [noise_w(scenario), *(noise_w(scenario, n.noise_dbm) for n in receivers(scenario))]
    strongest_w = peak_factor * max(each.max() for each in signals_w) or min(noises_w)
    weakest_w = _WEAKEST * min(*noises_w, strongest_w)

    for method in custom:
        if _takes_single_values(physics, method):
            yield (
                f"{name}.{method} does not take NumPy arrays, so it is called value by value, "
                "which is slower"
            )
    may_use_ground = isinstance(physics, System) or any(link.on_ground for link in links)
    if "ground_gain" in custom and not may_use_ground:
        yield f"{name}.ground_gain has no effect: every link has an end that flies"
    if "rate" in custom:
        yield from _probe_rate(physics, weakest_w / max(noises_w), strongest_w / min(noises_w))
    if "detection_error" in custom:
        tried_w = _jamming_to_try(physics, jamming_w or [np.zeros(1)], peak_factor)
        _probe_detection_error(physics, weakest_w, strongest_w, tried_w)


def _takes_single_values(physics: Physics, method: str) -> bool:
    """Whether the function fails on a small array, but not on that array's values."""
    usual_link = 10, max(physics.scenario.source.altitude_m, 1)
    usual = {"rate": (1.0,), "detection_error": (1e-14, 1e-12)}.get(method, usual_link)
    result = call_custom(physics, method, *(np.full(2, value) for value in usual))
    return result.by_value and not result.failures


def _grid(physics: Physics, method: str) -> tuple[int, int]:
    return _SLOW_GRID if _takes_single_values(physics, method) else _GRID


def _gains(physics: Physics, link: LinkRange) -> Floats:
    """Checks the gains of one kind of link, wherever its ends can be, and returns them."""
    scenario = physics.scenario
    method = effective_function(physics, "ground_gain" if link.on_ground else "gain")
    distances, heights = _grid(physics, method)
    heights_m = thinned(link.heights_m, heights)[:, None]
    low, high = heights_m.min(), heights_m.max()
    farthest = max(farthest_m(scenario), low)
    ground_m = np.union1d(
        np.linspace(0, farthest, distances), np.geomspace(low / 1e3, farthest, distances)
    )
    gains = _Trial(physics, method, ground_m, heights_m)
    # Under a System the wardens' discs are searched, so the nearest point need not be the worst.
    if scenario.eavesdroppers or not isinstance(physics, System):
        gains.require_order("must not rise with ground_m", -1, axis=1)
    if scenario.covertness.between_slots and link.climbs:
        rays = _Trial(physics, method, ground_m * heights_m / high, heights_m)
        requirement = (
            "must not rise along a ray from the ground, under covertness.between_slots with an "
            "altitude_range_m"
        )
        rays.require_order(requirement, -1, axis=0)
    return gains.values


def _probe_rate(physics: Physics, lowest_sinr: float, highest_sinr: float) -> Iterator[str]:
    sinr = np.append(0, np.geomspace(lowest_sinr, highest_sinr, _grid(physics, "rate")[0]))
    rates = _Trial(physics, "rate", sinr)
    rates.rounding[sinr < FAINT_SINR] = _ROUNDING
    rates.require_order("must not fall as sinr rises", +1, axis=None)
    undefined_up_to = sinr[~np.isfinite(call_custom(physics, "rate", sinr).values)].max(initial=0)
    if undefined_up_to > _NEGLIGIBLE_SINR:
        yield (
            f"{type(physics).__name__}.rate gives no number up to about "
            f"sinr={undefined_up_to:.1g}, and counts as 0 there"
        )


def _jamming_to_try(physics: Physics, received_w: list[Floats], peak_factor: float) -> Floats:
    """Jamming powers that cover what a warden can receive. `received_w` is for each jammer."""
    every_w = np.concatenate(received_w, axis=None)
    if not every_w.any():
        return np.zeros(1)
    controlled = any(jammer.plans_power for jammer in physics.scenario.jammers)
    lowest_w = every_w[every_w > 0].min()
    if controlled or peak_factor > 1:  # The jamming can then be arbitrarily weak.
        lowest_w *= _WEAKEST
    highest_w = peak_factor * sum(each.max() for each in received_w)
    spread_w = np.geomspace(lowest_w, highest_w, _grid(physics, "detection_error")[1])
    return np.union1d(spread_w, 0 if controlled else every_w.min())


def _probe_detection_error(
    physics: Physics, weakest_w: float, strongest_w: float, jamming_w: Floats
) -> None:
    epsilon = physics.scenario.covertness.epsilon
    count = _grid(physics, "detection_error")[0]
    signal_w = np.append(0, np.geomspace(weakest_w, strongest_w, count))
    deps = _Trial(physics, "detection_error", signal_w, jamming_w[:, None])
    deps.rounding[deps.values >= 1 - epsilon / 2] = max(_FAINT_ROUNDING * epsilon, _ROUNDING)
    deps.refuse_any(deps.values > 1 + deps.rounding, "a probability is at most 1")
    deps.require_order("must not rise with signal_w", -1, axis=1)
    deps.require_order("must not fall as jamming_w rises", +1, axis=0)
    deps.refuse_any(
        (deps.values < 1 - epsilon) & (signal_w == 0),
        f"covertness.epsilon asks for {1 - epsilon:.10g}, so not even silence is covert",
    )


class _Trial:
    """One function's values on a grid. They are real, finite, not negative and repeatable."""

    def __init__(self, physics: Physics, method: str, *arguments: Floats) -> None:
        self.physics, self.method = physics, method
        self.arguments = np.array(np.broadcast_arrays(*arguments))
        self.values, _, failures = call_with_safe_limits(physics, method, *self.arguments)
        invalid = ~np.isfinite(self.values)
        first = int(invalid.argmax())
        if invalid.any() and first in failures:
            self._refuse(f"{failures[first]} at {described_input(method, self.arguments, first)}")
        self.refuse_any(invalid, "it must be a finite number")
        # A probability is rounded relative to 1. So is a rate that is worked out from 1 + sinr.
        floor = {"rate": 1e-14, "detection_error": _ROUNDING}.get(method, 1e-300)
        self.rounding = np.maximum(_ROUNDING * np.abs(self.values), floor)
        self.refuse_any(self.values < -floor, "it must not be negative; use np.maximum(…, 0)")
        self._require_repeatable()

    def refuse_any(self, wrong: Mask, cause: str) -> None:
        """Refuses the function at the first of the marked inputs, if there is one."""
        if wrong.any():
            self._refuse(f"gives {self._value_at(int(wrong.argmax()))}: {cause}")

    def require_order(self, requirement: str, sign: int, axis: int | None) -> None:
        """Along `axis`, sign × value must never fall below an earlier one by more than rounding."""
        indices = np.arange(self.values.size).reshape(self.values.shape)
        lines: Indices = indices.reshape(1, -1) if axis is None else indices.swapaxes(axis, 1)
        rising = sign * self.values.flat[lines]
        wrong = np.maximum.accumulate(rising, axis=1) - rising > self.rounding.flat[lines]
        if wrong.any():
            line, last = np.unravel_index(wrong.argmax(), wrong.shape)
            highest = last - 1 - rising[line, :last][::-1].argmax()
            before, after = self._value_at(lines[line, highest]), self._value_at(lines[line, last])
            self._refuse(f"{requirement}, but gives {before} and {after}")

    def _require_repeatable(self) -> None:
        """Calls the function again, on every third input in reverse order."""
        repeated = np.arange(self.values.size)[-2:0:-3]
        inputs = self.arguments.reshape(len(self.arguments), -1)[:, repeated]
        again = self.values.copy()
        again.flat[repeated] = call_with_safe_limits(self.physics, self.method, *inputs).values
        self.refuse_any(
            ~(np.abs(again - self.values) <= self.rounding),
            "another call gave another value; it must depend on that input alone, not on chance or "
            "on the rest of the array",
        )

    def _value_at(self, index: int) -> str:
        value = f"{self.values.flat[index]:.8g}".replace("nan", "NaN")
        return f"{value} at {described_input(self.method, self.arguments, index)}"

    def _refuse(self, cause: str) -> NoReturn:
        raise PhysicsError(f"{type(self.physics).__name__}.{self.method} {cause}")
