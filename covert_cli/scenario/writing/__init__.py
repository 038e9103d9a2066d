"""A scenario as text."""
