"""What lies behind a `Polyhedron`: all that the rest of polydc may read of one.

Users see only the public methods. Other modules call `definition_of(P)` for the `Definition`, and
`polyhedron_of` to wrap a definition or rows that need no checking. Both are in polyhedron.py.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .. import _budget
from .._arrays import Array, dense
from ..cone.exact import rounded
from ..molp import explicit
from ..molp.benson import Projection
from ..molp.description import Description
from ..molp.generous import lean
from ..molp.lifting import by_molp
from ..molp.program import Program
from ..molp.support import Support
from ..numerics import HUGE
from . import cdd
from .rows import Rows

METHODS = ("auto", "outer", "inner", "molp", "cdd")


class Definition:
    """A set in R^n as it was given: by rows, as a box or by generators. The other forms are
    derived when they are first asked for."""

    def __init__(
        self,
        n: int,
        *,
        rows: Rows | None = None,
        box: tuple[Array, Array] | None = None,
        points: Array | None = None,
        exact: Array | None = None,
    ) -> None:
        self.n = n
        self.box = box
        """The bounds, if the set was given as a box."""
        self.points = points
        """Points (y, 1) and directions (y, 0), if the set was given by them."""
        self.exact = exact
        """The homogeneous generators or inequalities in fractions, if a file gave them so."""
        if rows is not None:
            self.rows = rows
        self._descriptions: dict[str, Description] = {}

    @staticmethod
    def from_fractions(exact: Array, are_generators: bool) -> Definition:
        """From exact generators (y, t), or exact rows (w, w0) that say w'y + w0 >= 0."""
        n = exact.shape[1] - 1
        if are_generators:
            return Definition(n, points=exact.astype(float), exact=exact)
        close = exact.astype(float) if _are_moderate(exact) else rounded(exact)
        return Definition(n, rows=Rows.plain(close[:, :-1], -close[:, -1]), exact=exact)

    @cached_property
    def rows(self) -> Rows:
        """The P-representation."""
        if self.box is not None:
            return Rows.box(*self.box)
        assert self.points is not None
        return Rows.generated(self.points)

    @cached_property
    def program(self) -> Program:
        """The set for an LP solver, presolved."""
        if self.box is None:
            return lean(self.rows.program().presolved())
        n, none = self.n, np.zeros(0)
        identity = sparse.eye_array(n, format="csr")
        return Program(identity, np.zeros(n), sparse.csr_array((0, n)), none, none, *self.box)

    def support(self) -> Support:
        """A new optimising oracle. It holds LP state, so it is never shared between threads."""
        return Support(self.program)

    def is_empty(self) -> bool:
        if self.points is not None:
            return not self.points[:, -1].any()
        return self.support().point is None

    def description(self, method: str = "auto") -> Description:
        """The generators and the inequalities, enumerated once by each of the `METHODS`."""
        if method not in self._descriptions:
            self._descriptions[method] = self._enumerated(method)
        return self._descriptions[method]

    def _enumerated(self, method: str) -> Description:
        exact = self.exact
        if self.points is not None and method in ("auto", "cdd"):
            points = self.points if exact is None else exact
            if method == "cdd":
                return cdd.from_generators(explicit.fractions(points))
            return explicit.from_generators(points)
        rows = self.rows
        if method == "cdd":
            if exact is None:
                exact = explicit.fractions(np.column_stack([dense(rows.B), dense(rows.C), -rows.c]))
            return cdd.from_inequalities(exact, rows.n)
        if method == "auto" and rows.is_plain:
            plain = np.column_stack([dense(rows.B), -rows.c]) if exact is None else exact
            return explicit.from_inequalities(plain)
        if method == "molp" or (method == "auto" and not _budget.current().takes_shortcuts):
            return by_molp(rows.program())
        return Projection(rows.program(), method).run()


def _are_moderate(rows: Array) -> bool:
    """Whether the fractions are well within the range of floats."""
    return all(1 / HUGE < abs(entry) < 1e100 for entry in rows.ravel() if entry)
