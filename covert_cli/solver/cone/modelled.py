"""The same matrices in CVXPY, for rows that are written in its language."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scs
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
from scipy import sparse

from covert_cli.arrays import Indices
from covert_cli.solver.cone.backends import Accuracy, checked, failures
from covert_cli.solver.cone.program import FIXED, Matrices, Solution

_LOCK = threading.RLock()  # CVXPY keeps global state while it compiles


class _Scs(SCS):  # type: ignore[misc]
    """SCS catches Ctrl-C itself and reports it as a failure. This passes it on."""

    def name(self) -> str:
        return "COVERT_SCS"

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        if solution["info"]["status_val"] == scs.SIGINT:
            raise KeyboardInterrupt
        return super().invert(solution, inverse_data)


_SOLVERS = {"clarabel": cp.CLARABEL, "scs": _Scs()}


def solve(
    matrices: Matrices, accuracy: Accuracy, more: Callable[[cp.Variable], list[cp.Constraint]]
) -> Solution:
    """The programme with the rows that `more` states on its variables."""
    with _LOCK, warnings.catch_warnings():
        # Accuracy is judged by the true rate of the point, not by the solver's word.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        x = cp.Variable(len(matrices.q))
        a, first = matrices.a.scipy().tocsr(), matrices.rows
        constraints = [a[:first] @ x <= matrices.b[:first]]
        for count, width in matrices.cones:
            rows = slice(first, first := first + count * width)
            cones = cp.reshape(matrices.b[rows] - a[rows] @ x, (count, width), order="C")
            constraints.append(cp.SOC(cones[:, 0], cones[:, 1:], axis=1))
        cost = matrices.q @ x
        if (upper := matrices.p.scipy()).nnz:
            cost += cp.quad_form(x, upper + sparse.triu(upper, 1).T, assume_PSD=True) / 2
        problem = cp.Problem(cp.Minimize(cost), constraints + more(x))
        options = accuracy.settings() | {"solver": _SOLVERS[accuracy.backend]}
        options.pop("equilibrate_enable", None)  # other people's rows need not come scaled
        options.pop("iterative_refinement_enable", None)
        with failures():
            problem.solve(**options, canon_backend="COO")
    return checked(x.value, constraints[0].dual_value, problem.status)


def pick(x: cp.Variable, columns: Indices) -> cp.Expression:
    """The variables in these columns, with 0 for each that is fixed."""
    flat = columns.ravel()
    if not (free := np.flatnonzero(flat != FIXED)).size:
        return cp.Constant(np.zeros(columns.shape))
    choice = sparse.csr_array((np.ones(len(free)), (free, flat[free])), (len(flat), x.size))
    return cp.reshape(choice @ x, columns.shape, order="C")
