"""Successive convex approximation: the local solve from one start."""
