"""The forms in which people keep a table. Each is opened as a `Sheet`, whatever the scenario."""
