"""The tables of `covert table`.

`records` computes the numbers, `cells` rounds and arranges them, and `plain` and `latex` write
them as text.
"""
