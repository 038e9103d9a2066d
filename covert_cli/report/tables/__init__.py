"""`covert table`: the numbers of a comparison, and the forms in which they are written."""
