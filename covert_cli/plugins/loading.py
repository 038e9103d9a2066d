"""`--physics FILE.py:CLASS`."""

import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

from covert_cli.errors import PhysicsError
from covert_cli.plugins.origin import is_library_file, is_stable, package_of
from covert_cli.scenario.text import user_path

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics
    from covert_cli.scenario.schema import Scenario

_MODULE = "_covert_own_physics"  # not the file's name, which may be that of another module


def load(spec: str) -> "type[Physics]":
    """Run the file, and give the class. Raises `PhysicsError`."""
    from covert_cli.model.physics import Physics

    text, _, name = spec.rpartition(":")
    if not text or not name.strip().isidentifier():
        text, name = spec.removesuffix(":"), ""
    name = name.strip()
    if not text.strip() or (not name and not text.endswith(".py")):
        raise PhysicsError(f"--physics {spec}: write FILE.py:CLASS, as in model.py:MyPhysics")
    names = vars(_run(_existing(text), text)) if name else {}
    if name not in names:
        offered = [
            key
            for key, value in names.items()
            if isinstance(value, type) and issubclass(value, Physics) and value is not Physics
        ]
        if not name:
            raise PhysicsError(f"--physics {spec}: name the class too, as in {text}:MyPhysics")
        has = f"it has {', '.join(offered)}" if offered else "it has no subclass of Physics"
        raise PhysicsError(f"--physics: {text} has no class {name}; {has}")
    return checked(names[name], f"--physics: {name} in {text}")


def checked(physics: Any, what: str = "physics") -> "type[Physics]":
    """The argument, if it is a subclass of `Physics`."""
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
    """The model's own way to make an instance, for the audit, which imports none of the model."""
    from covert_cli.model import physics as model

    return model.instance(physics, scenario)


def _existing(text: str) -> Path:
    try:
        file = user_path(text).resolve()
        if file.is_file():
            return file
        cause = "is a folder" if file.is_dir() else "is not a file that exists"
    except (OSError, RuntimeError, ValueError) as error:
        cause = f"cannot be read ({getattr(error, 'strerror', error)})"
    raise PhysicsError(f"--physics: {text} {cause}; give a Python file, as in model.py:MyPhysics")


def _run(file: Path, shown: str) -> ModuleType:
    if file.suffix == ".ipynb":
        raise PhysicsError(f"--physics: {shown} is a notebook; save the class in a .py file")
    root, name = file.parent, _MODULE
    while (root / "__init__.py").is_file() and root.name.isidentifier():  # for relative imports
        root, name = root.parent, f"{root.name}.{name}"
    _SIBLINGS.look_in(file.parent, root)
    spec = spec_from_file_location(name, file, loader=_FromSource(name, str(file)))
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = module_from_spec(spec)
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise PhysicsError(f"--physics: {_failure(error, file, shown)}") from error
    return module


def _failure(error: BaseException, file: Path, shown: str) -> str:
    """The error, at the last line of the user's that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    positions = [(frame.filename, frame.lineno) for frame in frames]
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        positions.append((error.filename or str(file), error.lineno))
        cause = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, SystemExit):
        cause = 'it exits as it loads; put a script\'s work under `if __name__ == "__main__":`'
    for name, line in reversed(positions):
        if Path(name) == file or str(name) in _SIBLINGS.found.values():
            where = shown if Path(name) == file else name
            return f"{where}, line {line}: {cause}" if line else f"{where}: {cause}"
    return f"{shown}: {cause}"


class _FromSource(SourceFileLoader):
    """Never uses a .pyc, which misses an edit that keeps the file's size and second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Siblings:
    """Finds the modules beside the file. They come last, so a random.py there hides nothing."""

    def __init__(self) -> None:
        self.folders: list[str] = []
        self.found: dict[str, str | None] = {}

    def look_in(self, *folders: Path) -> None:
        for name in self.found:
            sys.modules.pop(name, None)
        self.folders, self.found = [str(folder) for folder in folders], {}
        invalidate_caches()
        if self not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if is_stable(name) or (path is not None and package_of(name) not in self.found):
            return None
        spec = PathFinder.find_spec(name, path or [*sys.path, *self.folders])
        if spec is None:
            return None
        place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
        if is_library_file(place) or not any(map(place.resolve().is_relative_to, self.folders)):
            return None
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FromSource(name, spec.loader.path)
        elif spec.origin is None:  # a folder with no __init__.py must not look for itself again
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
        self.found[name] = spec.origin
        return spec


_SIBLINGS = _Siblings()
