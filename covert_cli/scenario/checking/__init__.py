"""Finding the mistakes, the suspicious values and the unused keys of a scenario."""
