"""The canonical form of a DC program, from Horst and Thoai's Section 2.2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..formulas import atoms, graph
from ..formulas.constraint import Constraint
from ..formulas.declaring import variables
from ..formulas.formula import Formula
from ..formulas.ranges import Ranges
from ..formulas.rules import decompose
from ..formulas.space import Space
from ..formulas.symbolic import root_of
from ..functions.interface import wrapped
from ..polyhedra.polyhedron import Polyhedron, definition_of
from .minimize import listed
from .model.translate import translated


@dataclass(frozen=True, eq=False)
class Canonical:
    """Minimise the linear `objective` over the convex set `convex`, subject to `psi` <= 0.

    `psi` is concave. `z` holds the problem's own variables, its value, and one more.
    """

    z: Formula
    objective: Formula
    convex: tuple[Constraint | Polyhedron, ...]
    psi: Formula

    @property
    def subject_to(self) -> list[Constraint | Polyhedron]:
        """All constraints, for `minimize`."""
        return [*self.convex, self.psi <= 0]


def canonical(f: Any, subject_to: Any = ()) -> Canonical:
    """The minimisation of f as a linear objective, a convex set and one reverse-convex constraint.

    >>> from polydc import minimize, variables
    >>> x = variables(1, -1, 2)
    >>> form = canonical(-abs(x[0]))
    >>> minimize(form.objective, form.subject_to).x[:2].round(6).tolist()
    [2.0, -2.0]
    """
    problem = translated(f, listed(subject_to), 1)
    n, model = problem.n, problem.source
    if model is None:  # No point is feasible.
        z = variables({"z": n + 2})
        return Canonical(z, z[n], (0 * z[n] <= -1,), 0 * z[n])
    objective, (low, high) = model.objective.root, model.ranges().of(model.objective.root)
    excesses = [objective - graph.Linear({n: 1.0}, {}, 0.0), *(c.root for c in model.reverse)]
    space = Space({"z": (n + 1,)}, np.append(model.lower, low), np.append(model.upper, high))
    extents = model.ranges().extent

    def extent(slope: Any, is_needed: bool) -> tuple[float, float]:
        return (-np.inf, np.inf) if extents is None or n in slope else extents(slope, is_needed)

    ranges = Ranges(space.lower, space.upper, extent)
    parts = decompose(atoms.maximum(excesses), space, ranges)
    g, h = wrapped(parts.g), wrapped(parts.h)
    heights = ranges.of(root_of(h(variables(n + 1))))
    z = variables(
        {"z": n + 2}, np.append(space.lower, heights[0]), np.append(space.upper, heights[1])
    )
    convex = [
        *(P.preimage(np.eye(n, n + 2)) for P in problem.domains if definition_of(P).box is None),
        *(wrapped(constraint)(z[:n]) <= 0 for constraint in problem.convex),
        g(z[:-1]) <= z[-1],
    ]
    return Canonical(z, z[n], tuple(convex), z[-1] - h(z[:-1]))
