"""The flights over the ground: in plan, in 3-D and in motion."""
