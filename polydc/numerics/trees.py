"""The tolerances of the branch and bound and of its relaxations."""

from . import EPS

PRUNING = 0.9
"""A node is closed within this share of the allowed gap, so that rounding cannot reopen it."""

# Boxes

ON_CONSTRAINT = 1e-12
"""A distance from a constraint below this share of the neighbourhood counts as none."""
LEAST_RADIUS = 1e-20
"""A probe in a smaller share of the domain could not change any digit of the point."""
POLISH = 1e-6
"""Probes go on to this share of the allowed gap, which settles the digits of the point."""
LEAST_WIDTH = 1e-30
"""Near zero, where floating point would let splitting go on, it ends at this share of a range."""
LEAST_BLAME = 1e-200
"""Every variable has this much blame, so that the widest one is split if none has more."""
LEAST_STAKE = 1e-100
"""Before any point is known, a violated constraint weighs at least this in the blame."""
LEAST_UNIT = 1e-3
"""The LP's unit for the objective is at least this share of its range, to keep rows in scale."""
USEFUL_SLOPE = 1e-3
"""A minorant yields to the constant bound if that is higher by this share of its fall."""
SHORT_CHORD = 1e-8
"""Over a shorter share of its place, the slope of a chord would be mostly rounding."""
OFF_VERTICAL = 1e-9
"""Where a curve is vertical at zero, its tangent is taken this share of the range away."""
EXTENT_ROOM = 1e-9
"""The box around the linear constraints is widened by this share, ten times an LP's tolerance."""
CURVATURE_NOISE, CONSTANT_NOISE = 1e-7, 1e-12
"""A formula counts as curved only beyond these shares of its values and of its constant."""

# Envelopes, and the local solver

WIDE_RANGE = 1e7
"""A range this many times wider than its point is large does not set its column's unit."""
FAINT_ENTRY = 1e-9
"""A smaller share of a row is taken out of it, since the LP solver would not heed it."""
CUT_DEPTH = 1e-5
"""A tangent that cuts off less, in the LP's units, is not worth another solve."""
LOGARITHM_ROOM = 1e-12
"""A product may differ by this share from the exponential of its rounded logarithm."""
PROBE_ROOM = 1e-7
"""A range that an LP has narrowed is widened by this share, far more than the LP's tolerance."""
LEAST_RANGE = 1e-14
"""A range is not split below this share of its first width."""
FARTHEST_SPLIT = 1e15
"""Nor is one split that begins this far from zero, where steps of one are lost in rounding."""
ENDLESS_STEP, ENDLESS_FALL = 1e150, 1e30
"""An objective counts as unbounded along a ray if it stays below minus the second number, times
its first size, beyond a step of the first."""
LOCAL_ACCURACY = 1e-9
"""A descent ends this near its constraints, and Newton's steps then take it onto them."""
RESTORABLE = 1e-2
"""Farther from the constraints, those steps are not worth a try."""
FIRST_DAMPING, MOST_PENALTY = 1.0, 1e11
"""A descent's first steps are about one unit long. With a larger penalty they are rounding."""

# Chords of quadratics, in units in which the objective is about one

TANGENT_GAP = 2e-10
"""A square this near its tangents gets no new one, whose violation the LP solver would not see."""
CHORD_GAP = 1e-15
"""A square this near its chord differs from it by rounding, so a split would gain nothing."""
RANGE_ROOM = 1e-12
"""The range of an axis is widened by this, for the rounding in the rows that define it."""
LEAST_RATE = 1e-9
"""A smaller reduced cost may have its sign from rounding, and narrows no range."""

# Shifts of the diagonal, on a unit cube and in units in which the objective is about one

LEAST_SHIFT = 1e-13
"""A shift that rounding has left too small grows by this share at first."""
NEWTON_RIDGE = 1e-11
"""Newton's system has its diagonal raised by this share, since equations may be dependent."""
LEAST_SPAN = 1e-9
"""A narrower range is not split: its shift then costs less than rounding."""
NEARLY_FEASIBLE = 1e-7
"""A relaxed point that misses the rows by no more is worth the search's repair."""
EQUATION_PENALTY = 16.0
"""The weight of the equations' squares. A larger one gains little, and adds its rounding."""

# Kinks

MIP_FEASIBILITY, STRICT_MIP_FEASIBILITY = 1e-7, 1e-9
"""HiGHS's tolerance in the first attempt, and in the second, which is slower."""
MIP_GAP = 1e-9
"""Before any point is known, the gap is taken to be this share of the largest cost."""
LEAST_MIP_UNIT = 1e-7
"""The objective's unit is at least this share of the largest cost, or HiGHS's LPs fail."""
MIP_PROGRESS_MARGIN = 1e-6
"""HiGHS's bounds during a run are lowered by this, which is ten times its tolerance."""
RESOLUTION = 1e-5
"""Kinks that lie closer together than this share of their range blur in HiGHS's tolerances."""
BLUR = 1e-6
"""Where kinks blur, HiGHS's bound may be too high by this share of the costs' sum."""
CLEARLY_WORSE = 1e-5
"""A value that is higher by this share of the costs' sum is so despite any blur."""
SAME_PIECE, SAME_PIECE_IN_RANGE = 1e-12, 1e-15
"""Two pieces tie if they differ by these shares of their size and of their range."""

# Simplices and cones

BOX_ROOM = 1e-6
"""A box that stands in for missing bounds is wider by this share, lest it cut off a sliver."""
LEVEL_WALL = 1e-11
"""A wall whose slope on the affine hull is below this share of its own is level there."""
LEVEL_RATE = 1e-9
"""A wall or a coordinate that changes by less than this share along an edge stays constant."""
OFF_HULL = 1e-12
"""Rounding may put a vertex this share of the scale off the affine hull, or off a facet."""
NUDGE = 1e-14
"""A point that rounding has put outside a function's domain moves inward by this share."""
LEAST_CELL = 1e-22
"""Near zero, where floating point would let division go on, it ends at this share of the scale."""
LEAST_WEIGHT = 1e-9
"""A smaller barycentric weight is the LP's rounding, and dividing by it would leave a sliver."""
LEAST_SECANT_STEP = 1e-9
"""A shorter step along an edge gives a difference quotient that is mostly rounding."""
LEAST_DEPTH = 1e-9
"""A cut that is less deep may fail to remove its vertex."""
RESTORED = 1e-13
"""A point this share of the scale from a constraint is offered, and the search then judges it."""
VALUE_ROUNDING = 18 * EPS
"""The error in a constraint's value, as a share of its terms."""
