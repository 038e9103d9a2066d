"""The starts of the local solves: guesses, screening, restoration, neighbours and refinement."""
