"""Finds the class that `--physics FILE.py:CLASS` or `physics=` names.

The model is imported only inside the functions, so that a command without a class never loads it.
"""

from typing import TYPE_CHECKING, Any

from covert_cli.errors import PhysicsError
from covert_cli.plugins.loading import LoadError, UserFile
from covert_cli.scenario.text import user_path

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics
    from covert_cli.scenario.schema import Scenario


def load(flag: str) -> "type[Physics]":
    """Run the file in the text `FILE.py:CLASS`, and give the class. Raises `PhysicsError`."""
    file, _, name = flag.rpartition(":")
    name = name.strip()
    if not file.strip() or not name.isidentifier():
        file = flag.removesuffix(":")
        if file.endswith(".py"):
            raise PhysicsError(f"--physics {flag}: name the class too, as in {file}:MyPhysics")
        raise PhysicsError(f"--physics {flag}: write FILE.py:CLASS, as in model.py:MyPhysics")
    try:
        defined = vars(UserFile.read(user_path(file)).run())
    except LoadError as error:
        raise PhysicsError(f"--physics: {error}") from error
    if name not in defined:
        offered = ", ".join(key for key, value in defined.items() if _is_custom_physics(value))
        raise PhysicsError(
            f"--physics: {file} has no class {name}; it has {offered or 'no subclass of Physics'}"
        )
    return checked(defined[name], f"--physics: {name} in {file}")


def checked(physics: Any, what: str = "physics") -> "type[Physics]":
    """Give the argument back if it is a subclass of `Physics`. `what` names it in the error."""
    from covert_cli.model.physics import Physics

    if isinstance(physics, type) and issubclass(physics, Physics):
        return physics
    if isinstance(physics, Physics):
        raise PhysicsError(f"{what} is an instance; give the class, {type(physics).__name__}")
    raise PhysicsError(
        f"{what} is not a subclass of Physics; write `from covert_cli import Physics` and "
        "`class MyPhysics(Physics):`"
    )


def instance(physics: "type[Physics]", scenario: "Scenario") -> "Physics":
    """Make an instance as the model does. This is for the audit, which may not import the model."""
    from covert_cli.model import physics as model

    return model.instance(physics, scenario)


def _is_custom_physics(value: Any) -> bool:
    from covert_cli.model.physics import Physics

    is_physics = isinstance(value, type) and issubclass(value, Physics)
    return is_physics and not value.__module__.startswith("covert_cli.")
