"""The tolerances of outer approximations and their subproblems, in units of about one."""

NO_CHANGE = 1e-14
"""A share of the corral that changes by less, relative to the others, does not shrink."""
NO_BEND = 1e-11
"""A combination of edges with a smaller curvature is straight."""
NO_FALL = 1e-12
"""A slope below this share of its terms is level."""
INWARD = 1e-13
"""A vertex that rounding has put outside a function's domain moves inward by this share."""
BEYOND_WALL = 2e-12
"""A wall joins the approximation once a vertex lies this far beyond it: twice the cone's
tolerance."""
BEYOND_CONSTRAINT = 1e-11
"""A constraint's tangent must cut this deep, or the cone might not notice it."""
NEGLIGIBLE_ERROR = 3e-14
"""A cut with less rounding is left unmoved, so that cuts through one vertex still meet there. The
margin on each score covers it."""
NO_WIDTH = 1e-9
"""A range below this share of the problem's scale sets no unit of its own."""
WELL_ABOVE = 1e-9
"""A vertex that lies this far above the best value stays there despite its margin."""
OUTSIDE_H = 1e-9
"""A feasible point must pass a wall of dom h by this share before h counts as infinite there."""
CLEAR_BEND = 1e-8
"""A square that changes by this share along a direction does so beyond the direction's error."""
CLEARLY_STEEPER = 1e-9
"""One rate of growth exceeds another by this share before anything is concluded from it."""
CLEARLY_CONCAVE = 1e-6
"""Only an eigenvalue below minus this share of the largest has a reliable axis."""
EXTREME_ACCURACY = 1e-11
"""The extent of a convex set is found to this share, a little below an LP's tolerance."""
FINEST_ACCURACY = 1e-13
"""Tangents are spread for no finer accuracy, or an LP could not tell them apart."""
NEARLY_ACTIVE = 1e-6
"""A constraint this near a local solver's point gets tangents there."""
LOCAL_TOLERANCE = 1e-16
"""The local solver goes on for as long as it gains anything."""
LOCAL_FEASIBILITY = 1e-12
"""Its point is used if it misses no row by more."""
NO_NORMAL = 1e-13
"""A normal or a direction whose entries are below this share of its height has none."""
ENVELOPE_TOLERANCE = 2e-13
"""That of the cone behind many subproblems, which must be finer than the one that asks them."""
CONE_TOLERANCE = 1e-12
"""A vertex this near a cut lies on it. Each score is lowered by what that can hide."""
LOST_VERTEX = 1e-3
"""A best point this far below every vertex is not one that misses a constraint by rounding."""
CLOSEST_LOOK = 1e-10
"""A close-up spans at least this share of each coordinate, or else it would see only rounding."""
TIE = 1e-11
"""An approximation cannot tell rates of growth apart that differ by less than this share."""
POLYHEDRAL_TIE = 1e-13
"""The same where finitely many cuts give both rates, and exact arithmetic can separate them."""
VERTEX_ERROR = 1e-12
"""The error of a vertex's score, as a share of the objective's change over the whole set."""
NEARLY_LEAST = 1e-9
"""Scores within this share of that change from the least are worked out again from g and h."""
FINEST_DETAIL = 1e-3
"""Features down to this share of the whole set are resolved to any tolerance."""
FINEST_CHECKED_DETAIL = 1e-7
"""The same where subproblem (10) checks the lowest vertices. They only have to be told apart."""
NO_COMMON_POINT = 1e-12
"""Convex constraints whose least excess is above this have no common point."""
DIFFERENCE_STEP = 1e-7
"""Curvature is read from the gradients at points this share of a variable's size apart."""
LEAST_CURVATURE = 1e-9
"""A smaller share of the largest is the error of those differences, and is raised to this."""
LEVEL_STEP = 1e-11
"""A step that nears a wall by less than this share of its length runs along it."""
