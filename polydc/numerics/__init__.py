"""Floating point: every tolerance with its reason, and interval arithmetic."""
