"""Shapes, map projections, and results for geographic programs."""
