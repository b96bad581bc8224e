"""Formulas, and the calculus that splits them into g and h.

A formula is a graph of atoms (`graph`), evaluated by a `tape`. To decompose it on a box,
`lowering` rewrites it in atoms of known curvature, `balance` finds the least h that makes both
h and g = f + h convex, and `parts` turns the two into the solvers' structured functions.
"""
