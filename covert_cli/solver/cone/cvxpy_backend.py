"""Solves a cone programme through CVXPY, so that rows written in CVXPY can be added to it."""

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
from covert_cli.solver.cone.backends import Accuracy, as_backend_error, checked_solution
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
    """Solve the programme, with the further rows that `more` states on its variables."""
    options = accuracy.settings() | {"solver": _SOLVERS[accuracy.backend]}
    options.pop("equilibrate_enable", None)  # the further rows may be badly scaled
    options.pop("iterative_refinement_enable", None)
    with _LOCK, warnings.catch_warnings():
        # The caller judges the point by its true value, not by the solver's status.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        x = cp.Variable(len(matrices.q))
        rows = _rows(matrices, x)
        problem = cp.Problem(cp.Minimize(_cost(matrices, x)), rows + more(x))
        with as_backend_error():
            problem.solve(**options, canon_backend="COO")
    return checked_solution(x.value, rows[0].dual_value, problem.status)


def pick(x: cp.Variable, columns: Indices) -> cp.Expression:
    """The variables in these columns, in their shape, with 0 for each that is FIXED."""
    flat = columns.ravel()
    free = np.flatnonzero(flat != FIXED)
    if not free.size:
        return cp.Constant(np.zeros(columns.shape))
    selection = sparse.csr_array((np.ones(len(free)), (free, flat[free])), (len(flat), x.size))
    return cp.reshape(selection @ x, columns.shape, order="C")


def _rows(matrices: Matrices, x: cp.Variable) -> list[cp.Constraint]:
    """The linear rows as one constraint, and then each run of second-order cones."""
    a, b, first = matrices.a.scipy().tocsr(), matrices.b, matrices.rows
    rows = [a[:first] @ x <= b[:first]]
    for count, width in matrices.cones:
        run = slice(first, first + count * width)
        cones = cp.reshape(b[run] - a[run] @ x, (count, width), order="C")
        rows.append(cp.SOC(cones[:, 0], cones[:, 1:], axis=1))
        first = run.stop
    return rows


def _cost(matrices: Matrices, x: cp.Variable) -> cp.Expression:
    upper = matrices.p.scipy()
    if not upper.nnz:
        return matrices.q @ x
    symmetric = upper + sparse.triu(upper, 1).T
    return matrices.q @ x + cp.quad_form(x, symmetric, assume_PSD=True) / 2
