"""Finite differences."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats


class Stencil(NamedTuple):
    """Where a function is asked: at the point itself, above it, and if `curved` below it."""

    sides: Floats
    width: float  # relative to a length
    log_width: float  # in a logarithm, where the functions are nearly straight

    @property
    def curved(self) -> bool:
        return len(self.sides) > 2

    def first(self, values: Floats | Sequence[Floats]) -> Floats:
        """The first derivative, times the width."""
        return (values[1] - values[2]) / 2 if self.curved else values[1] - values[0]

    def second(self, values: Floats | Sequence[Floats]) -> Floats:
        """The second, times the width's square."""
        return values[1] + values[2] - 2 * values[0]


# Wider ones bias the slope by their square, and narrower ones see a kink in a user's function as a
# wall. Screening needs only a direction, and takes the cheaper kind.
CENTRAL = Stencil(np.array([0.0, 1, -1]), 4e-3, 0.03)
FORWARD = Stencil(np.array([0.0, 1]), 1e-4, 1e-4)


def in_log(
    function: Callable[[Floats], Floats], at: Floats, stencil: Stencil = CENTRAL
) -> tuple[Floats, Floats, Floats]:
    """A function's value, and its first two derivatives in the logarithm of its argument."""
    width = stencil.log_width
    values = function(np.multiply.outer(np.exp(width * stencil.sides), at))
    bend = stencil.second(values) / width**2 if stencil.curved else np.zeros(())
    return values[0], stencil.first(values) / width, bend
