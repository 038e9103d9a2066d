"""The physical model in plain NumPy: one function for each equation of the paper."""
