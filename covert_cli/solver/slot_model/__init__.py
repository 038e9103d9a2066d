"""One interface to the radio equations of a slot, for the built-in model and for a `System`."""
