"""The tolerances of linear programs, whose data are scaled to about one."""

TOLERANCE = 1e-10
"""The feasibility tolerance asked of HiGHS, which is the least that it takes."""
LOOSE_TOLERANCE, INTERIOR_TOLERANCE = 1e-7, 1e-8
"""Those of the last two attempts at an LP. Their answers must pass the same check."""
SMALLEST_ENTRY = 1e-12
"""HiGHS drops smaller entries of a matrix. This is the least threshold that it takes."""
ACCEPTED_ERROR = 2e-9
"""An optimum whose conditions are violated by more is refused."""
NOISE = 1e-14
"""An error of an optimum below this is rounding. Above it, the solver has used its tolerance."""
VISIBLE = 1e-7
"""A slope that no solver overlooks, and that changes little else."""
ROUNDED_COST = 1e-13
"""A reduced cost below this share of its terms is the rounding of a zero. It is charged over x
alone, since a bound that stands for "no limit" would magnify it beyond any use."""
ROUNDED_RAY = 1e-11
"""The same for a Farkas ray, which comes from an older factor of the basis."""
LEAST_SECONDS = 1e-3
"""HiGHS gets at least this long, since it refuses a limit that is not positive."""
