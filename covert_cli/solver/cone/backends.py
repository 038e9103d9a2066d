"""The two cone solvers, and how accurately each is asked to work."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np

from covert_cli.solver.cone.program import Matrices, Solution, Sparse

# Asked of every constraint's margin beyond 0, so that the cone solver's error does not break it.
SAFETY = {"clarabel": 2e-5, "scs": 3e-4}

# A step's objective is its gain, so this relative gap is loose early on and tight at the end.
_RELATIVE_GAP = 3e-2
_WILD = 1e30  # variables that sum to more belong to a solve that diverged
_SCS_ITERATIONS = 20_000  # beyond these its point hardly improves


class BackendError(Exception):
    """The cone solver gave no usable point."""


@dataclass(frozen=True)
class Accuracy:
    """What one solve needs. A quick solve that disappoints is repeated as `precise`."""

    backend: str
    gap: float  # of the objective
    constrained: bool = False  # some rule has no exact repair, so the point itself must keep it
    precise: bool = False

    def settings(self) -> dict[str, Any]:
        """The back end's own names and values."""
        if self.backend == "scs":
            residual = 1e-6 if self.precise else 1e-5 if self.constrained else 1e-4
            return {"eps_abs": residual, "eps_rel": residual, "max_iters": _SCS_ITERATIONS}
        if self.precise:
            return {"max_threads": 1}
        return {
            "max_threads": 1,
            "tol_gap_rel": _RELATIVE_GAP,
            "tol_gap_abs": max(self.gap, 1e-8),
            "tol_feas": 1e-6 if self.constrained else 1e-4,
            "equilibrate_enable": False,  # the rows come scaled
            "iterative_refinement_enable": False,
            "static_regularization_enable": self.constrained,  # the damping does that work
        }


def solve(matrices: Matrices, accuracy: Accuracy) -> Solution:
    """The solver's last point. Its worth is judged by the caller, not by the solver's word."""
    with failures():
        run = _scs if accuracy.backend == "scs" else _clarabel
        x, duals, status = run(matrices, accuracy.settings())
    return checked(x, duals, status)


def solve_linear(matrices: Matrices) -> Solution:
    """A linear programme, on Clarabel, to about seven digits."""
    options = {"tol_gap_rel": 1e-7, "tol_feas": 1e-7, "iterative_refinement_enable": False}
    with failures():
        return checked(*_clarabel(matrices, options | {"max_threads": 1}))


def solve_linear_at_vertex(matrices: Matrices) -> Solution:
    """A linear programme by the simplex method, whose solution has as many zeros as it can."""
    from scipy.optimize import linprog

    result = linprog(
        matrices.q, matrices.a.scipy(), matrices.b, bounds=(None, None), method="highs-ds"
    )
    if not result.success:
        raise BackendError(result.message)
    return checked(result.x, -result.ineqlin.marginals, "solved")


def checked(x: Any, duals: Any, status: str) -> Solution:
    """The solution, if it is one."""
    x, duals = np.array(x, float), np.array(duals, float)
    if "feasible" in status.lower() or not np.abs(x).sum() + duals.sum() < _WILD:
        raise BackendError(f"it returned no point, with status {status}")
    return Solution(x, np.maximum(duals, 0))


@contextmanager
def failures() -> Iterator[None]:
    """Whatever a cone solver raises becomes a `BackendError`. A panic in Rust is no `Exception`."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise BackendError(str(error).partition(" Try another")[0]) from error


def _clarabel(matrices: Matrices, options: dict[str, Any]) -> tuple[Any, Any, str]:
    settings = clarabel.DefaultSettings()
    for name, value in (options | {"verbose": False, "direct_solve_method": "qdldl"}).items():
        setattr(settings, name, value)
    cones = [clarabel.NonnegativeConeT(matrices.rows)]
    for count, width in matrices.cones:
        cones += [clarabel.SecondOrderConeT(width)] * count
    q, b = matrices.q.tolist(), matrices.b.tolist()
    try:
        solver = clarabel.DefaultSolver(
            _listed(matrices.p), q, _listed(matrices.a), b, cones, settings
        )
    except (AttributeError, TypeError):  # a Clarabel that wants more of a matrix than we know
        solver = clarabel.DefaultSolver(
            matrices.p.scipy(), q, matrices.a.scipy(), b, cones, settings
        )
    result = solver.solve()
    return result.x, result.z[: matrices.rows], str(result.status)


def _listed(matrix: Sparse) -> SimpleNamespace:
    """Clarabel copies a matrix number by number, and from lists several times as fast."""
    data, indices, indptr = (array.tolist() for array in matrix[:3])
    parts = {"data": data, "indices": indices, "indptr": indptr, "shape": matrix.shape}
    return SimpleNamespace(**parts, nnz=len(data), has_canonical_format=True)


def _scs(matrices: Matrices, options: dict[str, Any]) -> tuple[Any, Any, str]:
    import scs

    data = {"P": matrices.p.scipy(), "c": matrices.q, "A": matrices.a.scipy(), "b": matrices.b}
    widths = [width for count, width in matrices.cones for _ in range(count)]
    result = scs.solve(data, {"l": matrices.rows, "q": widths}, verbose=False, **options)
    if result["info"]["status_val"] == scs.SIGINT:  # SCS catches Ctrl-C itself
        raise KeyboardInterrupt
    return result["x"], result["y"][: matrices.rows], result["info"]["status"]
