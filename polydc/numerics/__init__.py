"""Floating point: every tolerance with its reason, scaling and frames, and interval arithmetic."""

EPS = 2.0**-52
"""The distance from one to the next float. One operation errs by at most half this share."""
