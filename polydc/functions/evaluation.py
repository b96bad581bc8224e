"""Values and subgradients of a bare P-representation, by a hot-started LP."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, fastest
from ..lp.program import LinearProgram, Outcome
from ..molp.support import Support
from ..numerics import EPS
from ..numerics.functions import ACTIVE_ROW, VALUE_PRECISION
from ..numerics.lps import TOLERANCE
from ..numerics.scaling import power_of_two
from ..polyhedra.rows import Rows


class Evaluator:
    """Minimises r over an epigraph with x fixed. The reduced costs of x are a subgradient."""

    def __init__(self, rows: Rows) -> None:
        n = rows.n - 1
        support = Support(rows.program().tightened())
        self._lp = None
        if support.point is None:
            return
        p, self._rows, self._scaling = support.program, rows, support.scaling
        self._units, self._shift = support.scaling.columns[: n + 1], support.scaling.shift[: n + 1]
        self._limits = p.lower[:n], p.upper[:n]
        self._of_x = fastest(p.A[:, :n].T.tocsr())
        self._x = np.arange(n, dtype=np.int32)
        self._lp = LinearProgram(p.A, p.row_lower, p.row_upper, p.lower, p.upper)
        self._lp.set_cost(np.eye(1, len(p.lower), n)[0])
        self._lp.require(VALUE_PRECISION)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        """The values and a subgradient at each row. The slope is zero where a value is infinite."""
        values, slopes = np.full(len(X), np.inf), np.zeros(X.shape)
        if (lp := self._lp) is None:
            return values, slopes
        units, shift = self._units, self._shift
        asked = (X - shift[:-1]) / units[:-1]
        clipped = np.clip(asked, *self._limits)
        digits = 4 * EPS * np.abs(X) / units[:-1]
        inside = np.abs(asked - clipped) <= TOLERANCE * (1 + np.abs(clipped)) + digits
        for i in np.flatnonzero(inside.all(axis=1)):
            x = clipped[i]
            lp.set_bounds(self._x, x, x)
            outcome = lp.solve()
            # Far from the origin, a flat domain may hold no floating-point number at all.
            is_rounded = outcome is Outcome.INFEASIBLE and 1024 * digits[i].max() > TOLERANCE
            if is_rounded:
                lp.set_bounds(self._x, *np.clip([x - digits[i], x + digits[i]], *self._limits))
                outcome = lp.solve()
            if outcome is Outcome.UNBOUNDED:
                values[i] = -np.inf
            elif outcome is Outcome.OPTIMAL:
                slope = -(self._of_x @ lp.duals)
                rise = slope @ (x - lp.x[: len(x)]) if is_rounded else 0.0
                values[i] = (lp.value + rise) * units[-1] + shift[-1]
                slopes[i] = slope * (units[-1] / units[:-1])
        return values, slopes

    def active_rows(self, x: Array) -> Array | None:
        """The rows that are tight at (x, f(x)) and one of its u. None if f(x) is infinite."""
        if self._lp is None or np.isinf(self.tangents(x[None])[0][0]):
            return None
        A, c, scaling = self._rows.program().A, self._rows.c, self._scaling
        v = scaling.shift + scaling.columns * self._lp.x
        noise = abs(A) @ (ACTIVE_ROW * np.abs(v) + TOLERANCE * scaling.columns)
        return np.flatnonzero(A @ v - c <= noise)

    def rates(self, D: Array) -> Array:
        """The values of a positively homogeneous function, each found at a length of one."""
        lengths = power_of_two(np.abs(D / self._units[:-1]).max(axis=1, initial=0.0))
        return self.tangents(D / lengths[:, None])[0] * lengths
