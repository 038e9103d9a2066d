"""Maps of the trajectories: from above, in 3-D, and as an animation."""
