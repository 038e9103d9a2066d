"""Whose code a module is: the user's, or a library's."""

import sys
import sysconfig
from pathlib import Path

# Every worker has these, and no file of the user's may hide them.
_STABLE = {"covert_cli", "numpy", "pandas", "scipy", *sys.builtin_module_names}
_STANDARD = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}


def package_of(module: str) -> str:
    return module.partition(".")[0]


def file_of(module: str) -> Path | None:
    """The file of an imported module, or the folder of a package that has none."""
    names = getattr(sys.modules.get(module), "__dict__", {})
    file = names.get("__file__") or next(iter(names.get("__path__") or ()), None)
    return Path(file) if isinstance(file, str) else None


def is_library_file(file: Path) -> bool:
    return file.is_relative_to(_STANDARD) or not _INSTALLED.isdisjoint(file.parts)


def is_stable(module: str) -> bool:
    """Whether the module is Python's, or one of the libraries that covert itself rests on."""
    package = package_of(module)
    if package in sys.stdlib_module_names:  # unless a script of the user's has taken the name
        file = file_of(package)
        return package in _STABLE or file is None or is_library_file(file)
    return package in _STABLE


def is_users(module: str, own: object) -> bool:
    """Whether the module is the user's. Those that define `own` are, wherever they lie."""
    if is_stable(module):
        return False
    homes = (getattr(part, "__module__", None) or "" for part in getattr(own, "__mro__", [own]))
    if package_of(module) in {"__main__", *map(package_of, homes)}:
        return True
    file = file_of(module) or file_of(package_of(module))
    return file is None or not is_library_file(file)
