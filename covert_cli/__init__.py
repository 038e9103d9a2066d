"""Plan covert UAV communication.

The names below are the whole public library; every submodule is private. They load on first use,
so that the command line starts without CVXPY, pandas or Matplotlib.
"""

from importlib import import_module

TYPE_CHECKING = False  # even `typing` loads slowly enough for Ctrl-C to find no handler yet
if TYPE_CHECKING:
    from typing import Any

    from covert_cli.audit.library import verify
    from covert_cli.errors import (
        CovertError,
        InfeasibleError,
        NoStartError,
        PhysicsError,
        ScenarioError,
        ScenarioWarning,
    )
    from covert_cli.learning.evaluator import Evaluator
    from covert_cli.model.physics import Physics
    from covert_cli.model.system.definition import Power, System, Variable
    from covert_cli.plan import Plan
    from covert_cli.report.figures.library import plot
    from covert_cli.run.library import sweep
    from covert_cli.run.scoring.library import score
    from covert_cli.scenario.load import load_scenario
    from covert_cli.scenario.schema import Scenario
    from covert_cli.solver.constraints import Constraint
    from covert_cli.solver.planning import solve
    from covert_cli.store.runs import load_run
    from covert_cli.version import __version__

__all__ = [
    "Constraint",
    "CovertError",
    "Evaluator",
    "InfeasibleError",
    "NoStartError",
    "Physics",
    "PhysicsError",
    "Plan",
    "Power",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "System",
    "Variable",
    "__version__",
    "load_run",
    "load_scenario",
    "plot",
    "score",
    "solve",
    "sweep",
    "verify",
]

_HOMES = {
    "CovertError": "errors",
    "InfeasibleError": "errors",
    "NoStartError": "errors",
    "PhysicsError": "errors",
    "ScenarioError": "errors",
    "ScenarioWarning": "errors",
    "__version__": "version",
    "Constraint": "solver.constraints",
    "Evaluator": "learning.evaluator",
    "Physics": "model.physics",
    "Power": "model.system.definition",
    "System": "model.system.definition",
    "Variable": "model.system.definition",
    "Plan": "plan",
    "Scenario": "scenario.schema",
    "load_run": "store.runs",
    "load_scenario": "scenario.load",
    "plot": "report.figures.library",
    "score": "run.scoring.library",
    "solve": "solver.planning",
    "sweep": "run.library",
    "verify": "audit.library",
}


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
