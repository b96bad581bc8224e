"""Convex functions, their calculus, and their differences."""
