"""The package version. Result folders are keyed by it: raise it when plans may change."""

__version__ = "0.1.0"
