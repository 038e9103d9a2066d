"""The scenario: its keys, and how it is read, checked and written.

schema.py and sections/ define every key. load.py reads a file into a `Draft` (reading/), lays the
overrides over it, and checks it (checking/). experiment.py reads `sweep` and `baselines`.
"""
