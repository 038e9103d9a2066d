"""The output folder of `covert plot`, and its page."""
