"""Custom methods: a user's functions from a scenario to a table of paths."""
