"""Derivatives of the model's values, by differences: once, for the step and for the screening."""
