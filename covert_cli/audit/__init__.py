"""Checks a stored plan against its scenario.

Nothing here imports `solver` or `model`. Every formula is written a second time, by another route
where there is one, so that a fault in the planner cannot hide itself.
"""
