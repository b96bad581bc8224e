"""The tolerances of location problems and of the geometric models."""

STRAIGHT_ANGLE = 1e-14
"""A ring that turns back by less than this angle has a rounded straight corner."""
FINEST_EXIT = 1e-9
"""The nearest exit is found to no finer share, since a whole arc may be equally near."""
ONE_TIP = 1e-6
"""Sites within this share of the region count as one cone. Their spread is charged to the bound."""
BALANCED = 1e-14
"""Total weights that agree to this share differ by the order of their summation."""
CLOSED_CURVE = 1e-9
"""A curve may miss its start by this share of its size. The gap widens each arc's band."""
SHORTEST_ARC = 1e-15
"""A shorter range of t holds too few floats to be halved."""
PROBE = 1e-6
"""A probe lies this share of the size from a border: clear of rounding, and of other features."""
FLAT_HULL = 1e-8
"""A hull with a smaller share of its box's area has walls that meet too flatly to be trusted."""
BELOW_BREAK_EVEN = 1e-7
"""The last weight stays this share below the one from which the problem is unbounded."""
SAME_TOTALS = 1e-12
"""Two sites whose totals agree to this share are equally good."""
CONSTANT_CRITERION = 1e-13
"""A criterion whose range is below this share of its value is constant."""
ON_EDGE = 1e-9
"""A corner within this share of a shape's width from a wall lies on it."""
NO_SHIFT = 1e-9
"""A change of datum that moves points by fewer degrees, about 0.1 mm, is none."""
TOTALS_ROW = 1e-6
"""A last row that equals the sum of the others to this share was written as their total."""
NEARLY_CROSSING = 1e-9
"""Borders that miss each other by this share are taken to cross, since a spare point does no
harm."""
HAIR = 8e-6
"""The widest seam that is closed, as a share of the longer side. A side that was projected in
pieces sags by up to 7e-6."""
WIDEST_SEAM = 1e-4
"""The same as a share of the sites' extent, which keeps a corridor between vast areas open."""
STRAIGHT_SIDE = 0.001
"""The metres by which a side may bend without more corners."""
UTM_DISTORTION = 0.001
"""What UTM keeps within its zones. Beyond that a projection around the sites does better."""
REPROJECTED = 1e-6
"""The metres by which two builds of the projection library may differ."""
SUMMED = 1e-14
"""A bound is lowered by this share, for the rounding of its sum over the sites."""
GROUPING = 0.0005
"""A group of sites may lose this share of what a square's own size costs its bound."""
POLISHED = 1e-13
"""A closed gap is narrowed to this share while that is cheap, which sharpens the site."""
RIDGE = 1e-11
"""This share is added to the diagonal of the master's matrix, whose columns may be dependent."""
DISPUTED = 1e-9
"""Two readings of a polygon that differ by less than this share of it differ by rounding."""
BUFFER_ROOM = 1e-4
"""A buffer is wider by this share, so that rounding does not fail its test."""
