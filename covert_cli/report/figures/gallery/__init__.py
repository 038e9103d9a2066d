"""The output folder of `covert plot`, and its web page."""
