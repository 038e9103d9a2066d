"""Which software this is."""

# Result folders are keyed by the version: raise it whenever plans may change.
__version__ = "0.2.0"


def software() -> dict[str, str]:
    """The versions that a plan depends on."""
    import platform
    from importlib import import_module

    own = {"package_version": __version__, "python_version": platform.python_version()}
    libraries = ("cvxpy", "clarabel", "scs", "numpy", "scipy")
    return own | {f"{name}_version": import_module(name).__version__ for name in libraries}
