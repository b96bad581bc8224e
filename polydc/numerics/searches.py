"""The tolerances by which a search judges points and gaps."""

POLYHEDRAL_GAP = 1e-9
"""The default `tol` with a polyhedral part, where finitely many cuts end the search."""
CURVED_GAP = 1e-6
"""The default `tol` otherwise, where each further digit costs several times the work."""
GAP_FLOOR = 1e-3
"""Near a value of zero, `tol` applies to this share of the objective's variation around x."""
WIDEST_FLOOR = 1e-4
"""Even where g and h dwarf a formula, the floor is at most this share of the formula's terms."""
LEVER_FLOOR = 1e-12
"""That cap is never below this share of the sum of |slope * x|, which the point's error moves."""
PROOF_FLOOR = 1e-15
"""The least `tol` of a proof, which cannot close a curved gap entirely."""
PROOF_ROUNDING = 1e-11
"""A result's value may differ from the exact one by this share of the terms that add up to it."""
CUSP = 0.1
"""The share of that variation which the tolerance of the constraints may gain at a cusp."""
FEASIBILITY = 1e-9
"""How far a nonlinear constraint may be violated, relative to its size near the point."""
WIDEST_MISS = 1e-6
"""However steep a formula is, it misses by no more than this share of its terms, or of one."""
MODERATE = 1e3
"""Beyond this size, a coordinate loosens a formula's tolerances only through its terms."""
NOT_ZERO = 1e-9
"""With a polyhedral part, values above this share of their variation are not a rounded zero."""
OUTSIDE = 1e-10
"""How far a linear constraint may be violated, relative to its change over the neighbourhood."""
FAR_REACH = 1e-6
"""Far from zero, a point's neighbourhood is this share of its size, which dwarfs its rounding."""
PINNED = 1e-12
"""A range below this share of its place is the outward rounding of a single value."""
BESIDE_POLE = 1e-7
"""However steep a pole makes a constraint, it misses by no more than this and its terms allow."""
NEAR_POLE = 1e-6
"""Where a denominator is smaller, no part of a formula may have more rounding than this share."""
SLOPE_SPREAD = 1e9
"""A term whose slopes differ by a larger factor has some that an LP takes for zero."""
LEAST_FEASIBILITY = 1e-12
"""`certify` forgives at least this, since an LP decides whether the point is in the region."""
NEGLIGIBLE_AXIS = 1e-12
"""A principal axis below this share of the largest does not count towards a rank."""
CONFINING_ROOM = 1e-9
"""A derived bound is moved out by this share of its size, ten times an LP's tolerance."""
LEVEL_ROOM = 1e-6
"""Bounds are derived for values up to this share above a known one, which keeps that point
inside."""
NO_FORM = 2e-15
"""A singular value below this share of the largest, times the root of the size, is rounding."""
NARROW_VALLEY = 3e-4
"""Forms with a smaller ratio of singular values hide a real fall in the rounding of a slope."""
STIFF = NARROW_VALLEY**2
"""An eigenvalue below this share of the largest is worked out again without that."""
LOST_DIGITS = 1e-5
"""A value that such forms blur by a larger share is not called optimal."""
NO_RISE = 1e-11
"""A change below this share of the terms that cancel in it shows no feature."""
NO_REMAINDER = 1e-14
"""A slope outside h's forms that is below this share of its terms is rounding."""
OPEN_END = 1e-11
"""A direction leaves a variable unbounded if it moves it by this share of its largest entry."""
NO_SLAB = 1e-12
"""Opposite walls make an equation if their distance is this share of that from the origin."""
MAYBE_EQUATION = 1e-7
"""A row this level on the probed hull may be an equation. Whether it is, its dependence decides."""
REPAIR_RANK = 1e-10
"""Rows that are more nearly dependent would move a point far to mend a rounding error."""
STRAY_ENTRY = 1e-12
"""A smaller entry of a direction, relative to the largest, is an enumeration's error."""
ALONG_ROW = 1e-9
"""A direction that leaves a row by less than this share runs along it."""
OFF_CONE = 1e-7
"""Likewise where the rows have further variables, and an LP measures how far it leaves them."""
LEFT_OF_EXCUSE = 1e-3
"""A row that a direction still leaves by this share of what its error excuses counts as met."""
DIRECTION_RANK = 1e-13
"""Rows that a direction runs along count as dependent below this singular value."""
FIRST_LEVELS = 1e-3
"""The semidefinite bound starts this share inside its cone, even for a row of zeros."""
LEAST_CAP = 1e-4
"""A box of slopes whose squared radius is a smaller share of its centre's needs its corners."""
REACH_ROOM = 1e-9
"""The ranges of the slopes are widened by this share for the rounding of their sums."""
FACE_ROOM = 1e-6
"""The faces that are searched are wider by this share, since a root magnifies that rounding."""
