"""The tolerances by which a search judges points and gaps."""

POLYHEDRAL_GAP = 1e-9
"""The default `tol` with a polyhedral part, where finitely many cuts end the search."""
CURVED_GAP = 1e-6
"""The default `tol` otherwise, where each further digit costs several times the work."""
GAP_FLOOR = 1e-3
"""Near a value of zero, `tol` applies to this share of the objective's variation around x."""
CUSP = 0.1
"""The share of that variation which the tolerance of the constraints may gain at a cusp."""
FEASIBILITY = 1e-9
"""How far a nonlinear constraint may be violated, relative to its size near the point."""
LEAST_FEASIBILITY = 1e-12
"""`certify` forgives at least this, since an LP decides whether the point is in the region."""
NEGLIGIBLE_AXIS = 1e-12
"""A principal axis below this share of the largest does not count towards a rank."""
