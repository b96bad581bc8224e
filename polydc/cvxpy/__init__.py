"""Importing this module lets CVXPY solve any problem globally, with `method="polydc"`.

>>> import cvxpy as cp
>>> x = cp.Variable(2, bounds=[-1, 2])
>>> float(cp.Problem(cp.Maximize(cp.norm1(x)), [cp.sum(x) <= 1]).solve(method="polydc"))
3.0
"""

from .._extras import require

_cvxpy = require("cvxpy", "cvxpy", "polydc.cvxpy")

from .solving import solve  # noqa: E402

__all__ = ["solve"]

_cvxpy.Problem.register_solve("polydc", solve)
