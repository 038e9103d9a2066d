"""A cone programme as sparse matrices, and the solvers that take it. It knows no UAV."""
