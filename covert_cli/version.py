"""Which software this is."""

import sys
from functools import cache

# Result folders are keyed by the version: raise it whenever plans may change.
__version__ = "0.4.0"


def software() -> dict[str, str]:
    """The versions that a plan depends on."""
    import platform

    own = {"package_version": __version__, "python_version": platform.python_version()}
    libraries = ("cvxpy", "clarabel", "scs", "numpy", "scipy")
    return own | {f"{name}_version": _installed(name) for name in libraries}


@cache
def _installed(library: str) -> str:
    """A library's version, found without importing it."""
    from importlib import metadata

    if loaded := getattr(sys.modules.get(library), "__version__", None):
        return str(loaded)
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"
