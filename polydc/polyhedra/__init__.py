"""Polyhedra in P-representation, their calculus, and the cross-check with cdd."""
