"""Applications, each stated as a DC program: those of Horst and Thoai's Section 3, and Blanquero
and Carrizosa's goal and compromise programming.

Every model takes the options of `minimize`, such as `method`, `tol` and `time_limit`.
"""

from .criteria import compromise_programming, goal_programming, ideal_and_worst
from .efficient import over_efficient_set
from .equilibria import complementarity
from .geometry import attraction, bridge, bridge_to_shore, design_centering, packing
from .shapes import Ball

__all__ = [
    "Ball",
    "attraction",
    "bridge",
    "bridge_to_shore",
    "complementarity",
    "compromise_programming",
    "design_centering",
    "goal_programming",
    "ideal_and_worst",
    "over_efficient_set",
    "packing",
]
