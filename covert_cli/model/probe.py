"""Tries a user's own three functions over the scenario's range, before a plan rests on them."""

from typing import NoReturn

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask
from covert_cli.errors import PhysicsError
from covert_cli.model.channels import noise_w
from covert_cli.model.flight import Uav
from covert_cli.model.physics import Physics, overrides
from covert_cli.model.reach import flying_time
from covert_cli.scenario.schema import Scenario

_ARGUMENTS = {
    "gain": ("ground_m", "height_m"),
    "rate": ("sinr",),
    "detection_error": ("signal_w", "jamming_w"),
}
_MANY, _FEW = 1000, 17  # values of a function's first argument, and of its second
_WEAKEST = 1e-9  # of the noise, or of the strongest signal: the least that is tried, but for 0
_ROUNDING = 5e-7  # of a gain, a rate or a probability of 1: single precision passes
_LONGEST_QUOTE = 160  # characters of an exception's own message


def probe(physics: Physics) -> None:
    """Raises `PhysicsError`, naming the method and the input, where a function breaks a rule.

    It tries a few thousand inputs, so a fault between them can pass.
    """
    if not any(overrides(physics, name) for name in _ARGUMENTS):
        return
    scenario = physics.scenario
    strongest_w = scenario.source.max_power_w * float(_gains(physics, scenario.source).max())
    jamming_w = np.zeros(1)
    if scenario.has_jammer:
        heard_w = scenario.jammer.power_w * _gains(physics, scenario.jammer)
        if heard_w.any():
            jamming_w = np.geomspace(heard_w[heard_w > 0].min(), heard_w.max(), 4 * _FEW)
        jamming_w = np.union1d(jamming_w, heard_w.min())
    noise = noise_w(scenario)
    strongest_w = strongest_w or noise
    signal_w = np.geomspace(_WEAKEST * min(noise, strongest_w), strongest_w, _MANY - 1)
    signal_w = np.append(0, signal_w)
    if overrides(physics, "rate"):
        rates = _Trial(physics, "rate", (signal_w / noise).reshape(2, -1))
        rates.require_order("must not fall as sinr rises", +1, axis=None)
    if overrides(physics, "detection_error"):
        errors = _Trial(physics, "detection_error", signal_w, jamming_w[:, None])
        errors.refuse_any(errors.values > 1 + _ROUNDING, "a probability is at most 1")
        errors.require_order("must not rise with signal_w", -1, axis=1)
        errors.require_order("must not fall as jamming_w rises", +1, axis=0)
        least = 1 - scenario.covertness.epsilon
        errors.refuse_any(
            (errors.values < least) & (signal_w == 0),
            f"covertness.epsilon asks for {least:.10g}, so not even silence is covert",
        )


def _gains(physics: Physics, uav: Uav) -> Floats:
    """The gains from wherever this UAV can be, once they have passed."""
    scenario = physics.scenario
    low, high = uav.altitude_range_m or (uav.altitude_m, uav.altitude_m)
    heights = np.union1d(np.linspace(low, high, _FEW), uav.altitude_m)[:, None]
    farthest = max(_farthest_m(scenario), low)
    near = np.geomspace(low / _MANY, farthest, _MANY)
    ground = np.union1d(np.linspace(0, farthest, _MANY), near)
    gains = _Trial(physics, "gain", ground, heights)
    gains.require_order("must not rise with ground_m", -1, axis=1)
    if scenario.covertness.between_slots and low < high:
        rays = _Trial(physics, "gain", ground * heights / high, heights)
        rule = (
            "must not rise along a ray from the ground, under covertness.between_slots with an "
            "altitude_range_m"
        )
        rays.require_order(rule, -1, axis=0)
    return gains.values


def _farthest_m(scenario: Scenario) -> float:
    """No UAV gets farther than this from a user or a warden, over the ground."""
    uavs: list[Uav] = [scenario.source, *[scenario.jammer] * scenario.has_jammer]
    points = [point for uav in uavs for point in (uav.start, uav.end, *uav.waypoints)]
    points += [*scenario.users, *(warden.position for warden in scenario.wardens)]
    radius = max((warden.radius_m for warden in scenario.wardens), default=0)
    flown = max(uav.max_speed_mps for uav in uavs) * flying_time(scenario)
    return float(np.hypot(*np.ptp(points, axis=0))) + radius + flown


class _Trial:
    """One function's values on a grid. They are real, finite, not negative and repeatable."""

    def __init__(self, physics: Physics, method: str, *arguments: Floats) -> None:
        self.physics, self.method = physics, method
        self.arguments = np.array(np.broadcast_arrays(*arguments))
        self.values = self._values(self.arguments)
        # A probability's rounding is of 1. So is a rate's where it is worked out from 1 + sinr.
        floor = {"gain": 1e-300, "rate": 1e-14, "detection_error": _ROUNDING}[method]
        self.rounding = np.maximum(_ROUNDING * np.abs(self.values), floor)
        self.refuse_any(~np.isfinite(self.values), "it must be a finite number")
        self.refuse_any(self.values < -floor, "it must not be negative; use np.maximum(…, 0)")
        some = np.arange(self.values.size)[-2:0:-3]
        again = self.values.copy()
        again.flat[some] = self._values(self.arguments.reshape(len(arguments), -1)[:, some])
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
        places: Indices = grid.reshape(1, -1) if axis is None else grid.swapaxes(axis, 1)
        rising = sign * self.values.flat[places]
        lost = np.maximum.accumulate(rising, axis=1) - rising
        wrong = lost > self.rounding.flat[places]
        if wrong.any():
            row, last = np.unravel_index(wrong.argmax(), wrong.shape)
            first = last - 1 - rising[row, :last][::-1].argmax()
            before, after = (self._value_at(places[row, each]) for each in (first, last))
            self._refuse(f"{rule}, but gives {before} and {after}")

    def _values(self, arguments: Floats) -> Floats:
        result = self._call(arguments)
        if isinstance(result, BaseException):
            self._refuse_exception(arguments, result)
        given = f"for input of shape {arguments.shape[1:]}, from {self._input(arguments, 0)} on"
        if result.dtype.kind not in "fiub":
            what = "None" if result.shape == () and result.item() is None else result.dtype.name
            self._refuse(f"returns {what} {given}: it must return an array of real numbers")
        if result.shape != arguments.shape[1:]:
            self._refuse(f"returns shape {result.shape} {given}: it must keep the shape")
        return result.astype(float)

    def _call(self, arguments: Floats) -> Floats | BaseException:
        try:
            with np.errstate(all="ignore"):  # a branch that np.where discards may divide by 0
                return np.asarray(getattr(self.physics, self.method)(*arguments.copy()))
        except (Exception, SystemExit) as error:
            return error

    def _refuse_exception(self, arguments: Floats, error: BaseException) -> NoReturn:
        """Halve the input for as long as the function still fails."""
        failing, halves = arguments, [arguments.reshape(len(arguments), -1)]
        while failures := [
            (half, result)
            for half in halves
            if isinstance(result := self._call(half), BaseException)
        ]:
            failing, error = failures[0]
            halves = np.array_split(failing, 2, axis=1) if failing.shape[1] > 1 else []
        where = f"at {self._input(failing, 0)}"
        if failing[0].size > 1 or "scalar" in str(error):
            where += f" in an array of shape {failing.shape[1:]}; it must take NumPy arrays"
        quote = " ".join(str(error).split())[:_LONGEST_QUOTE]
        self._refuse(f"raises {type(error).__name__} ({quote}) {where}")

    def _input(self, arguments: Floats, index: int) -> str:
        named = zip(_ARGUMENTS[self.method], arguments, strict=True)
        return ", ".join(f"{name}={values.flat[index]:.6g}" for name, values in named)

    def _value_at(self, index: int) -> str:
        value = f"{self.values.flat[index]:.8g}".replace("nan", "NaN")
        return f"{value} at {self._input(self.arguments, index)}"

    def _refuse(self, cause: str) -> NoReturn:
        raise PhysicsError(f"{type(self.physics).__name__}.{self.method} {cause}")
