"""A compiled simplex method that re-solves an LP after its cost or its bounds have changed."""

from .basis import Basis

__all__ = ["Basis"]
