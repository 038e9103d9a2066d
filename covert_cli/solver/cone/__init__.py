"""A cone programme as sparse matrices, and the solvers for it. Nothing here knows about UAVs."""
