"""Where the local solves begin: initial guesses, their screening and repair, coarse slots."""
