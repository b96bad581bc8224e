"""The tolerances of vertex enumeration. Cones and frames are of about unit size."""

UNDERFLOW = 1e-290
"""Products that underflow have lost at most this much."""
INDEPENDENT = 1e-8
"""A row that elimination shrinks to this share depends on the earlier ones."""
EXPLICIT = 1e-11
"""The tolerance of a cone whose rows are data, and so carry no error of an LP."""
NO_ENTRY = 1e-13
"""A smaller height of a ray, or entry of a normal, is what rounding has left of a zero."""
NO_STEP = 1e-14
"""The same for an entry of a direction, which fewer operations have gone into."""
SHORT_DECIMAL = 2e-13
"""A number this near a short decimal, relative to its scale, is reported as that decimal."""
LEVEL_ROW = 1e-9
"""A row whose slope on the affine hull is below this share of its own is constant there."""
OPEN_WIDTH = 1e-3
"""Along an axis without end, points that span less than this share of a unit set no scale."""
PROBED = 1e-4
"""Generators that miss an axis's extreme by this share of the set's size contradict its LP."""
TWIN_CORNERS = 1e-12
"""Two corners this close are one that two cells have reported."""
TWIN_DIRECTIONS = 1e-9
"""The same for directions, which are known less well."""
DISTINCT_PIECES = 1e-6
"""Slopes that differ by this share are meant to, so a frame must not hide their kink."""
HIDDEN_KINK = 1e-10
"""A kink that a frame shrinks to this share of its pieces would be lost in the tolerance."""
COARSEST_CELLS = 1e-7
"""If a far origin forces a larger tolerance, the cells are left to the general method."""
ON_PIECE = 1e-6
"""A ray of an epigraph lies on a piece or is upward, so any small threshold tells them apart."""
WELL_BALANCED = 1e-4
"""Units fit a set of kinks if they leave no entry below this share of its row."""
NEARLY_PARALLEL = 1e-4
"""Kinks at a smaller angle meet far away, which must not draw the frame's centre there."""
THROUGH_CENTRE = 1e-11
"""A plane whose distance from a point is below this share of its terms passes through it."""
ROUNDED_ZERO = 1e-13
"""A number this far below its neighbours, such as cos(pi / 2), sets no scale."""
FARTHEST_SET = 1e15
"""A scaled set lies at most this far from the origin. HiGHS takes 1e20 for infinity."""
GENEROUS = 1e6
"""From this size on, a limit as it is written looks like a stand-in for infinity."""
ROUNDED_LIMIT = 1e-12
"""The same for the limit of a row, which is usually a sum."""
ROUNDED_ENTRY = 1e-14
"""The same for an entry of a matrix that is already scaled."""
DUST = 1e-10
"""In a matrix that no scaling evens out, an entry this far below its neighbours sets no scale."""
WELL_SCALED = 1e-5
"""If scaling leaves no smaller entry, there is no rounded zero to look for."""
SAME_QUOTIENT = 1e-15
"""Bounds from different rows that agree to this share differ by the rounding of a division."""
IN_FACE = 1e-12
"""A generator of the ordering cone lies in a facet if their product cancels to this share."""
POSITIVE_PRODUCT = 1e-9
"""A product of a normal and a direction counts as positive from this share of its terms on."""
SAME_VERTEX = 1e-11
"""A vertex this near the objective vector of its solution is kept as it is."""
ATTAINED = 1e-7
"""A vertex may miss the objective vector of its solution by this share of the terms."""
ATTAINED_FLOOR = 1e-9
"""It may miss by this share of the largest product too, since any column can carry the error."""
OTHER_COLUMNS = 1e-5
"""The share of a solution's largest entry that counts towards the terms of every row."""
DISTANCE_ERROR = 1e-13
"""An LP may give this distance for a point that lies in the set."""
DRAWING = 1e-9
"""Details below this share of a picture are merged."""
DRAWN_FACET = 1e-7
"""A facet of the drawn part is the set's own if no generator passes it by more."""
CELL_TOLERANCES = (2e-13, 2e-11, 2e-14)
"""Tried in turn while some corner lies too near a wall to be classed with confidence."""
CLEAR_KINK = 1e-2
"""A tolerance tells two pieces apart if it is below this share of their relative difference."""
FAR_VERTEX = 1e-6
"""A vertex whose homogeneous coordinate is below this may be a direction."""
ON_FACET = 1e-9
"""A generator this near a facet of the upper image lies on it."""
PASSABLE_BLUR = 7e-12
"""A run of Benson's algorithm with no more blur than this stands if no other one is clear."""
OFF_FACE = 1e-6
"""A direction of the upper image lies on the face or is an axis, whose coordinates sum to one."""
LEVEL_FACET = 1e-9
"""On the face, a facet whose entries all agree to within this says nothing."""
PRECISION = 5e-13
"""In an enumeration, an error up to this is rounding. It lies well below every tolerance."""
CROSSING = 1e-13
"""Bounds that cross by this share of their size count as equal: their rows were rounded."""
SOLUTION_FEASIBILITY = 1e-8
"""The share of a row's terms by which a reported solution may miss it."""
USUAL_BENSON, FINEST_BENSON, WIDEST_BENSON = 2e-10, 3e-12, 1e-8
"""Benson's algorithm has a tolerance just above that of its LPs, one that tells closer vertices
apart, and one that gets past accidents."""
