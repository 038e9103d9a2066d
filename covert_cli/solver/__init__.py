"""The optimiser. `planning.solve` is its entry point, and `sca/loop.py` is Algorithm 1."""
