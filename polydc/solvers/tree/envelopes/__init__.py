"""Branch and bound on a sparse LP with a column for each part of the formulas.

A node costs far more than a compiled box in a few variables, but that cost grows only with the
size of the formulas. It also takes ranges without an end, and branches on the parts themselves,
which is how it passes poles.
"""
