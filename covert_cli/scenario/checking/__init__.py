"""What is wrong, suspect or without effect in a scenario, in the user's own terms."""
