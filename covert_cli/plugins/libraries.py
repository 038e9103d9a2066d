"""Tells a user's modules from those of Python and of installed libraries."""

import sys
import sysconfig
from pathlib import Path

# Every worker has these, and no file of the user's may hide them.
_CORE_PACKAGES = {"covert_cli", "numpy", "pandas", "scipy", *sys.builtin_module_names}
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}


def package_of(module: str) -> str:
    """The top-level package in a module's dotted name."""
    return module.partition(".")[0]


def file_of(module: str) -> Path | None:
    """The file of an imported module, or the folder of a package that has no file."""
    attributes = getattr(sys.modules.get(module), "__dict__", {})
    file = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)
    return Path(file) if isinstance(file, str) else None


def is_library_file(file: Path) -> bool:
    """Whether the file belongs to Python or to an installed library."""
    return file.is_relative_to(_STANDARD_LIBRARY) or not _INSTALL_FOLDERS.isdisjoint(file.parts)


def is_reserved(package: str) -> bool:
    """Whether the name belongs to Python, or to a library that covert itself needs."""
    return package in _CORE_PACKAGES or package in sys.stdlib_module_names


def is_user_module(module: str, code: object) -> bool:
    """Whether an imported module is the user's, so that a worker may not have it.

    `code` is the user's class or function. The packages that define it, or one of its base
    classes, count as the user's even if they are installed.
    """
    package = package_of(module)
    if package in _CORE_PACKAGES:
        return False
    if package in sys.stdlib_module_names:  # unless a script of the user's has taken the name
        file = file_of(package)
        return file is not None and not is_library_file(file)
    if package == "__main__":
        return True
    for definition in getattr(code, "__mro__", [code]):
        if package == package_of(getattr(definition, "__module__", None) or ""):
            return True
    file = file_of(module) or file_of(package)
    return file is None or not is_library_file(file)
