"""Reads a plan that was made elsewhere. `table.read_table` runs these steps.

1. `formats/` opens a file or an object as a `raw.RawTable`: headings, and cells on demand.
2. `matching` selects the cells of each of our columns, by heading or as the user requests.
3. `rows` checks that there is one row for each slot, and `clocks` that the times agree.
4. `numbers` and `units` turn the selected cells into metres and watts.
5. `table` puts them together as paths, powers and shares.
"""
