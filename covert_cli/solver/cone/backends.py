"""The calls to the cone solvers Clarabel and SCS, and how accurately each is asked to work."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np

from covert_cli.solver.cone.program import Matrices, Solution, Sparse

# A step asks each constraint for this margin, so that the cone solver's error cannot violate it.
SAFETY = {"clarabel": 2e-5, "scs": 3e-4}

# A step's objective is its gain, so this relative gap is loose early on and tight at the end.
_RELATIVE_GAP = 3e-2
_DIVERGED = 1e30  # variables that sum to more than this come from a solve that diverged
_SCS_ITERATIONS = 20_000  # beyond these, its point hardly improves


class BackendError(Exception):
    """The cone solver gave no usable point."""


@dataclass(frozen=True)
class Accuracy:
    """How accurate one solve must be. A quick solve that disappoints is repeated as `precise`."""

    backend: str
    gap: float  # the absolute duality gap that is good enough
    constrained: bool = False  # whether the point itself must keep constraints, with no repair
    precise: bool = False

    def settings(self) -> dict[str, Any]:
        """The settings, under the back end's own names."""
        if self.backend == "scs":
            residual = 1e-5 if self.constrained else 1e-4
            if self.precise:
                residual = 1e-6
            return {"eps_abs": residual, "eps_rel": residual, "max_iters": _SCS_ITERATIONS}
        if self.precise:
            return {"max_threads": 1}
        return {
            "max_threads": 1,
            "tol_gap_rel": _RELATIVE_GAP,
            "tol_gap_abs": max(self.gap, 1e-8),
            "tol_feas": 1e-6 if self.constrained else 1e-4,
            "equilibrate_enable": False,  # the rows are scaled already
            "iterative_refinement_enable": False,
            "static_regularization_enable": self.constrained,  # otherwise the damping does its work
        }


def solve(matrices: Matrices, accuracy: Accuracy) -> Solution:
    """The cone solver's last point. The caller judges it by its true value, not by its status."""
    run = _run_scs if accuracy.backend == "scs" else _run_clarabel
    with as_backend_error():
        x, duals, status = run(matrices, accuracy.settings())
    return checked_solution(x, duals, status)


def solve_linear(matrices: Matrices) -> Solution:
    """Solve a linear programme with Clarabel, to about seven digits."""
    settings = {
        "tol_gap_rel": 1e-7,
        "tol_feas": 1e-7,
        "iterative_refinement_enable": False,
        "max_threads": 1,
    }
    with as_backend_error():
        x, duals, status = _run_clarabel(matrices, settings)
    return checked_solution(x, duals, status)


def solve_linear_at_vertex(matrices: Matrices) -> Solution:
    """Solve a linear programme by the simplex method, whose solution has few nonzero variables."""
    from scipy.optimize import linprog

    free = (None, None)
    result = linprog(matrices.q, matrices.a.scipy(), matrices.b, bounds=free, method="highs-ds")
    if not result.success:
        raise BackendError(result.message)
    return checked_solution(result.x, -result.ineqlin.marginals, "solved")


def checked_solution(x: Any, duals: Any, status: str) -> Solution:
    """The solution. Raises `BackendError` if the programme was infeasible or the solve diverged."""
    x, duals = np.array(x, float), np.array(duals, float)
    is_finite = np.abs(x).sum() + duals.sum() < _DIVERGED  # False for NaN too
    if "infeasible" in status.lower() or not is_finite:
        raise BackendError(f"it returned no point, with status {status}")
    return Solution(x, np.maximum(duals, 0))


@contextmanager
def as_backend_error() -> Iterator[None]:
    """Turn whatever a cone solver raises into a `BackendError`, even a panic in its Rust code."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise BackendError(str(error).partition(" Try another")[0]) from error


def _run_clarabel(matrices: Matrices, options: dict[str, Any]) -> tuple[Any, Any, str]:
    """Returns the variables, the linear rows' multipliers and the status."""
    settings = clarabel.DefaultSettings()
    for name, value in (options | {"verbose": False, "direct_solve_method": "qdldl"}).items():
        setattr(settings, name, value)
    cones = [clarabel.NonnegativeConeT(matrices.rows)]
    for count, width in matrices.cones:
        cones += [clarabel.SecondOrderConeT(width)] * count
    q, b = matrices.q.tolist(), matrices.b.tolist()
    try:
        p, a = _as_lists(matrices.p), _as_lists(matrices.a)
        solver = clarabel.DefaultSolver(p, q, a, b, cones, settings)
    except (AttributeError, TypeError):  # this version of Clarabel needs real SciPy matrices
        p, a = matrices.p.scipy(), matrices.a.scipy()
        solver = clarabel.DefaultSolver(p, q, a, b, cones, settings)
    result = solver.solve()
    return result.x, result.z[: matrices.rows], str(result.status)


def _as_lists(matrix: Sparse) -> SimpleNamespace:
    """Clarabel copies a matrix number by number, which is several times as fast from lists."""
    return SimpleNamespace(
        data=matrix.data.tolist(),
        indices=matrix.indices.tolist(),
        indptr=matrix.indptr.tolist(),
        shape=matrix.shape,
        nnz=len(matrix.data),
        has_canonical_format=True,
    )


def _run_scs(matrices: Matrices, options: dict[str, Any]) -> tuple[Any, Any, str]:
    """Returns the variables, the linear rows' multipliers and the status."""
    import scs

    data = {"P": matrices.p.scipy(), "c": matrices.q, "A": matrices.a.scipy(), "b": matrices.b}
    widths = [width for count, width in matrices.cones for _ in range(count)]
    result = scs.solve(data, {"l": matrices.rows, "q": widths}, verbose=False, **options)
    if result["info"]["status_val"] == scs.SIGINT:  # SCS catches Ctrl-C itself
        raise KeyboardInterrupt
    return result["x"], result["y"][: matrices.rows], result["info"]["status"]
