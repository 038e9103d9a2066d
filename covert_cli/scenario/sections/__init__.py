"""The parts of a scenario: each key with its default and limits. `schema` puts them together."""
