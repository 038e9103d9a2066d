"""The results folder: its layout, its tables, and writes that happen whole or not at all.

A run is the folder with one scheme's plan for one scenario. runs.py saves and loads one, and
sweeps.py keeps the table of a sweep's runs. docs/reference/results.md describes the files.
"""
