"""The two cone solvers, and how accurately each is asked to work."""

from typing import Any

import cvxpy as cp
import scs
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS

from covert_cli.solver.mission import Mission

# Asked of every constraint's margin beyond 0, so that the cone solver's error does not break it.
SAFETY = {"clarabel": 2e-5, "scs": 3e-4}


class _Scs(SCS):  # type: ignore[misc]
    """SCS catches Ctrl-C itself and reports it as a failure. This passes it on."""

    def name(self) -> str:
        return "COVERT_SCS"

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        if solution["info"]["status_val"] == scs.SIGINT:
            raise KeyboardInterrupt
        return super().invert(solution, inverse_data)


_SOLVERS = {"clarabel": cp.CLARABEL, "scs": _Scs()}


def solver_options(mission: Mission, precise: bool) -> dict[str, Any]:
    """Arguments for `Problem.solve`. A quick solve that disappoints is repeated as `precise`."""
    solver = mission.scenario.solver
    # No warm start: each answer depends on its iterate alone, not on the order of the starts.
    options: dict[str, Any] = {"solver": _SOLVERS[solver.backend], "warm_start": False}
    if solver.backend == "scs":
        accuracy = 1e-6 if precise else 1e-5 if mission.constraints else 1e-4
        return options | {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": 20_000}
    options |= {"max_threads": 1}
    if precise:
        return options
    prescaled = solver.formulation == "socp"
    return options | {
        # The objective is the gain, so a relative gap is loose early on and tight at the end.
        "tol_gap_rel": 1e-2,
        "tol_gap_abs": max(solver.tolerance * mission.slots / 30, 1e-8),
        "tol_feas": 1e-7 if mission.constraints else 1e-4 if prescaled else 1e-6,
        "equilibrate_enable": not prescaled or bool(mission.constraints),
        "iterative_refinement_enable": not prescaled,
    }
