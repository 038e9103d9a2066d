"""The variables of one convex subproblem: how the flight changes from the iterate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from covert_cli.arrays import Floats

Coefficients = Mapping[str, Floats | float]
Bound = Mapping[str, Any]  # the same numbers, as CVXPY parameters or constants


@dataclass(frozen=True, eq=False)
class Step:
    """Moves are in units of the iterate's `unit_m`. A fixed path's move is the constant 0."""

    source: cp.Expression  # (slots, 2)
    jammer: cp.Expression  # (slots, 2)
    power: cp.Expression  # (slots,), convex and at least the new power over the old


def repeated(rows: cp.Expression, count: int) -> cp.Expression:
    """Each row repeated in place until there are `count`: one for each slot and warden, say."""
    every = np.arange(count)
    return sparse.csr_array((np.ones(count), (every, every // (count // rows.shape[0])))) @ rows
