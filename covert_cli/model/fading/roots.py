"""Where many rising functions cross 0, each inside a bracket of its own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices

_MOST_TRIALS = 120  # two to five are the rule; a jump takes about sixty
_FIRST_STRIDE = 3.0  # the longest step while a bracket is open; it doubles each time that it binds
_TRUSTED = 6  # secant steps; after these, every other step halves the bracket
_NARROW = 1e-9  # a bracket that holds a jump


class Roots(NamedTuple):
    """The last tries on each side, or infinity, and an estimate one step past the last of all.

    A try that is within the tolerance counts for both sides.
    """

    below: Floats
    above: Floats
    estimate: Floats


def find_roots(
    function: Callable[[Floats, Indices], Floats],
    guess: Floats,
    limits: tuple[float, float],
    aim: float,
    tolerance: float,
) -> Roots:
    """Secant steps towards the value `aim`, until each is within `tolerance` of it.

    `function` takes the arguments, and the numbers of the functions that are still searched. Its
    slope should be near 1.
    """
    found = Roots(*np.empty((3, len(guess))))
    which, at = np.arange(len(guess)), np.clip(guess, *limits)
    below, above, slope, stride = np.outer([-np.inf, np.inf, 1, _FIRST_STRIDE], np.ones(len(at)))
    before, earlier = at, at
    for trial in range(_MOST_TRIALS):
        miss = function(at, which) - aim
        below = np.where(miss <= tolerance, at, below)
        above = np.where(miss >= -tolerance, at, above)
        if trial:
            slope = np.maximum((miss - earlier) / (at - before), 1e-12)
        step = np.minimum(np.maximum(-miss / slope, -stride), stride)
        stride = np.where(np.abs(step) < stride, stride, 2 * stride)
        after = np.minimum(np.maximum(at + step, limits[0]), limits[1])
        going = above - below > _NARROW
        astray = (after <= below) | (after >= above) | (trial >= _TRUSTED and trial % 2 == 0)
        middle = (below + above) / 2
        after = np.where(astray & going & np.isfinite(middle), middle, after)
        going &= after != at
        found.below[which], found.above[which] = below, above
        found.estimate[which] = np.where(np.abs(miss) <= tolerance, after, at)
        if not going.any():
            break
        state = np.array([after, at, miss, below, above, stride])[:, going]
        which, (at, before, earlier, below, above, stride) = which[going], state
    return found
