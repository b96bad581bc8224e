"""Floating point: every tolerance with its reason, scaling and frames, and interval arithmetic."""

EPS = 2.0**-52
"""The distance from one to the next float. One operation errs by at most half this share."""
TINY = 1e-300
"""Keeps a divisor from being zero, and changes no other."""
HUGE = 1e100
"""Stands for infinity where a product must not overflow."""
