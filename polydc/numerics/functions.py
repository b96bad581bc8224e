"""The tolerances of functions and formulas."""

from . import EPS

OTHER_ENTRIES = 1e-3
"""Rounding in one entry of a direction can stem from any other, so this share of the largest
counts towards the size of each."""
LEVEL_ARGUMENT = 1e-11
"""Along a direction, the argument of a curve is constant if it cancels to this share."""
ON_BORDER = 1e-12
"""The argument of a root or a logarithm is zero if it is negative by this share of its terms."""
RANGE_NOISE = 16 * EPS
"""A range that passes zero by this share of its constant term does so by rounding."""
SAME_EXPONENT = 1e-15
"""Exponents such as 3 * (1 / 3) miss one by less than this."""
VERTICAL = 1e-9
"""A curve that is vertical at zero has its tangents no nearer than this, which keeps them
finite."""
BOX_SLACK = 1e-9
"""A function that is convex on a box may be asked this share of the box outside it."""
BOX_ROUNDING = 1e-14
"""The same as a share of the box's distance from zero."""
THINNEST = 1e-12
"""A smaller residual of the least-distance problem means that the set is empty within rounding."""
SYMMETRIC = 1e-15
"""A unit ball whose opposite corners agree to this share is symmetric."""
ACTIVE_ROW = 1e-14
"""Far from zero, a row is tight within this share of its terms."""
WELL_CONDITIONED = 1e-6
"""With a smaller ratio of singular values, the inverse of Q would keep too few digits."""
OTHER_COORDINATES = 1e-4
"""Like `OTHER_ENTRIES`, for a point that is tested against a domain."""
BALANCED_TERM = 1e-15
"""A lack of convexity below this share of the term is the rounding of its coefficient."""
VALUE_PRECISION = 1e-13
"""Values are compared with bounds, so they must be far better than the LP's tolerance."""
IN_DOMAIN = 1e-9
"""How far a point may violate a row, relative to the row's terms, and still count as inside."""
