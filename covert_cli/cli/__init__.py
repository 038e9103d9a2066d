"""The commands, one file for each. This is the only package that prints."""
