"""The model for learning agents and metaheuristics: many plans at once, or one slot at a time.

Nothing here has a formula of its own. All values come from `model/`.
"""
