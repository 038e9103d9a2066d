"""The model's one root finder. It solves many equations at once, each in a bracket of its own.

Every function here rises with its argument, and is safe where it is at most 0. So the lower end of
a bracket is always a value that was tried and found safe, whatever the accuracy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices

# From the arguments, and the indices of the equations that are still unsolved, to their values.
Function = Callable[[Floats, Indices], Floats]

_MAX_TRIALS = 120  # Two to five are usual, and a function with a jump takes about sixty.
_FIRST_STRIDE = 3.0  # the longest step while a bracket is open; it doubles each time that it binds
_TRUSTED_TRIALS = 6  # After this many secant steps, every other step halves the bracket.
_NARROW = 1e-9  # A bracket this narrow holds a jump, and its search ends.


class Roots(NamedTuple):
    """The last trials below and above each root, and an estimate one step past the last trial.

    A trial within the tolerance counts for both sides. A side without a trial is infinite.
    """

    below: Floats
    above: Floats
    estimate: Floats


def safe_roots(
    function: Function, guess: Floats, limits: tuple[float, float], tolerance: float
) -> Floats:
    """Arguments at which the functions are at most 0, and about `tolerance` below it.

    The result is the upper limit if a function is still safe there, and −∞ if it is nowhere safe.
    """
    return find_roots(function, guess, limits, -tolerance, tolerance).below


def find_roots(
    function: Function, guess: Floats, limits: tuple[float, float], aim: float, tolerance: float
) -> Roots:
    """Takes secant steps, safeguarded by bisection, until each value is near enough to `aim`.

    `guess` is (equations,). The first step assumes a derivative of 1, which suits a logarithm of a
    ratio as a function of the logarithm of a power.
    """
    found = Roots(*np.empty((3, len(guess))))
    unsolved, trial = np.arange(len(guess)), np.clip(guess, *limits)
    first_state = [-np.inf, np.inf, 1, _FIRST_STRIDE]
    below, above, derivative, stride = np.outer(first_state, np.ones(len(trial)))
    last_trial, last_error = trial, trial
    for count in range(_MAX_TRIALS):
        error = function(trial, unsolved) - aim
        below = np.where(error <= tolerance, trial, below)
        above = np.where(error >= -tolerance, trial, above)
        if count:
            derivative = np.maximum((error - last_error) / (trial - last_trial), 1e-12)
        step = np.minimum(np.maximum(-error / derivative, -stride), stride)
        stride = np.where(np.abs(step) < stride, stride, 2 * stride)
        following = np.minimum(np.maximum(trial + step, limits[0]), limits[1])

        is_open = above - below > _NARROW
        bisects = (following <= below) | (following >= above)
        if count >= _TRUSTED_TRIALS and count % 2 == 0:
            bisects[:] = True
        middle = (below + above) / 2
        following = np.where(bisects & is_open & np.isfinite(middle), middle, following)
        is_open &= following != trial

        found.below[unsolved], found.above[unsolved] = below, above
        found.estimate[unsolved] = np.where(np.abs(error) <= tolerance, following, trial)
        if not is_open.any():
            break
        unsolved = unsolved[is_open]
        state = np.array([following, trial, error, below, above, stride])[:, is_open]
        trial, last_trial, last_error, below, above, stride = state
    return found
