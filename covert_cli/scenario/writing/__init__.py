"""Writing a scenario as YAML, as a commented template, and as a JSON Schema."""
