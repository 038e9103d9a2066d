"""Plan covert UAV communication.

The names below are the whole public library; every submodule is private. They load on first use,
so that the command line starts without CVXPY, pandas or Matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covert_cli.errors import CovertError, InfeasibleError, NoStartError, ScenarioError
from covert_cli.version import __version__

if TYPE_CHECKING:
    from covert_cli.plan import Plan
    from covert_cli.scenario.load import load_scenario
    from covert_cli.scenario.schema import Scenario
    from covert_cli.solver.constraints import Constraint
    from covert_cli.solver.planning import solve
    from covert_cli.store.runs import load_run
    from covert_cli.study.library import sweep

__all__ = [
    "Constraint",
    "CovertError",
    "InfeasibleError",
    "NoStartError",
    "Plan",
    "Scenario",
    "ScenarioError",
    "__version__",
    "load_run",
    "load_scenario",
    "solve",
    "sweep",
]

_HOMES = {
    "Constraint": "solver.constraints",
    "Plan": "plan",
    "Scenario": "scenario.schema",
    "load_run": "store.runs",
    "load_scenario": "scenario.load",
    "solve": "solver.planning",
    "sweep": "study.library",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
