"""Successive convex approximation (SCA). The paper's Algorithm 1 is in loop.py."""
