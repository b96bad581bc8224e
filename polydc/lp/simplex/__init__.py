"""Compiled simplex methods. `Basis` re-solves a sparse LP after its cost or its bounds have
changed, and `dense` solves tiny new LPs inside other kernels."""

from .basis import Basis, SavedBasis

__all__ = ["Basis", "SavedBasis"]
