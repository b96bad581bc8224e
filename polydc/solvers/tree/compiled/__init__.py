"""The inner loops of the branch-and-bound methods, in the subset of Python that Numba compiles.

Numbers come from arrays and functions from NumPy, so that an overflow or a division by zero gives
the same result when the code is interpreted.
"""
