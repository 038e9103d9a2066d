"""Figures, from stored tables alone: no solver, no display and no LaTeX."""
