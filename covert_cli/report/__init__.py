"""Comparisons, tables and figures, all made from stored results."""
