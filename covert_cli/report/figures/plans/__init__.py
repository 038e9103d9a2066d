"""The figures of one scenario's plans."""
