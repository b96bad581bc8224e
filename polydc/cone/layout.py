"""The arrays of a cone, as the compiled double-description step sees them.

A ray is a row of `rays` and of `table`. The table points into `pool`, which holds each ray's
sorted list of facets and its list of neighbours.
"""

# Columns of `table`. A newborn ray lies between its parents KEPT and LOST.
FACETS, N_FACETS, EDGES, N_EDGES, STATE, SEEN, KEPT, LOST = range(8)
# Values of STATE.
DEAD, PENDING, CONFIRMED = range(3)
# Entries of `count`.
ALIVE, POOL, FREE, CUTS, STAMP, BORN, NEED_RAYS, NEED_POOL, DAMAGED, DOUBTS, FLAT = range(11)
WORK = 11
"""This entry estimates the nanoseconds that the cuts have taken, and is the same on every run."""
# Rows of `lists`: the walk's queue, the unused rays, and the last cut's newborn rays.
QUEUE, UNUSED, NEWBORN = range(3)
# Columns of `labels`: a facet's random key, and its bit during one cut.
KEY, BIT, BIT_STAMP = range(3)
# Rows of `members`, which describes the rays on the new facet before they are stored.
M_START, M_LENGTH, M_KEPT, M_LOST, M_SLOT, M_DEGREE, M_RAY = range(7)
