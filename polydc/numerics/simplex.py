"""The tolerances of the compiled simplex methods. Their data are scaled to about one."""

from . import EPS

# The sparse method, whose answers are checked afterwards.

WRONG_SIDE = 1e-10
"""A value or a reduced cost may be this far on the wrong side, as in HiGHS."""
LEAST_PIVOT = 1e-8
"""A smaller pivot would cost the inverse half of its digits."""
SOUND_PIVOT = 1e-5
"""A pivot that only returns to an earlier basis is not worth a greater loss of digits."""
PIVOT_MISMATCH = 1e-8
"""If a pivot's row and column disagree by this share, the inverse is computed afresh."""
FIRST_MARGIN = 1e-6
"""The first phase moves the data this far inside their bounds, so that no step is degenerate."""
LAST_MARGIN = 1e-14
"""Each phase has a tenth of the last one's margin. Below this, it would be lost in rounding."""
WEIGHT_FLOOR = 1e-4
"""An update may cancel an edge's weight to this share at most, since the rest would be noise."""
LARGEST_INVERSE = 1e12
"""A basis whose inverse has a larger entry counts as singular."""
INVERSE_NOISE = 1e-15
"""Smaller entries of a fresh inverse are rounding, and zeros are skipped in each pivot."""

# The dense method, whose bounds hold whatever these are.

DENSE_VIOLATION = 1e-13
"""A row that is violated by less counts as met, and a smaller Farkas multiplier as zero."""
DENSE_PIVOT = 1e-11
"""A smaller pivot is taken for the rounding of a zero."""
TILT = 1e-14
"""The cost of the variables that have none, which breaks ties."""
HARRIS_SHARE, HARRIS_SLACK = 1e-12, 1e-17
"""A multiplier may pass zero by this share and this amount, if that allows a larger pivot."""
ROW_ROUNDING = 8 * EPS
"""A sum of a few rows is lowered by this share of its terms."""
