"""Successive convex approximation. The only package that knows CVXPY."""
