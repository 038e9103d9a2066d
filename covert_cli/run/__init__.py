"""Experiments: solving what is not yet stored, for one scenario or for a grid of them."""
