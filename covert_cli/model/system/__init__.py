"""A researcher's own system model: its public classes, its exact evaluation and its checks."""
