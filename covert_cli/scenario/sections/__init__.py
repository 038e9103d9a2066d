"""The sections of a scenario, with the default and the limits of each key."""
