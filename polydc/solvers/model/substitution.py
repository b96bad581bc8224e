"""Putting in the variables that one equation defines, before a problem of formulas is stated.

Modelling systems write `minimize t` with `t == f(x)`. As it stands that has a constraint which is
not convex, and a variable without bounds. With f in t's place, its structure shows.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..._arrays import Array
from ...formulas import graph
from ...formulas.evaluation import Evaluation
from ...formulas.graph import Linear
from ...formulas.space import Space
from .inverse import Inverse
from .rewriting import Formulas
from .written import curved_atoms

_FOLLOWING = "the variables that equations define follow those, and not the ray"


def substituted(given: Formulas) -> tuple[Formulas, Inverse] | None:
    """None, unless an equation defines a variable."""
    if not (equations := given.equations):
        return None
    space, objective, inequalities = given.space, given.objective, list(given.inequalities)
    if not (any(u.atoms for u in equations) or curved_atoms(graph.ordered(inequalities))):
        return None
    definitions = _definitions(objective, equations, inequalities)
    if not 0 < len(definitions) < space.n:
        return None
    kept = np.array([i for i in range(space.n) if i not in definitions])
    entries = [graph.constant(0.0)] * space.n
    for place, i in enumerate(kept.tolist()):
        entries[i] = Linear({place: 1.0}, {}, 0.0)
    for i, k in definitions.items():  # No definition holds a variable that a later one defines.
        u = equations[k]
        rest = Linear({j: c for j, c in u.slope.items() if j != i}, u.atoms, u.const)
        entries[i] = graph.rebuilt([rest * (-1 / u.slope[i])], entries)[0]
    used = set(definitions.values())
    others = [u for k, u in enumerate(equations) if k not in used]
    for i in definitions:
        own = Linear({i: 1.0}, {}, 0.0)
        inequalities += [-own + space.lower.item(i)] if space.lower[i] > -np.inf else []
        inequalities += [own - space.upper.item(i)] if space.upper[i] < np.inf else []
    objective, *rows = graph.rebuilt([objective, *others, *inequalities], entries)
    inner = Space(
        dict.fromkeys(map(space.name, kept.tolist()), ()), space.lower[kept], space.upper[kept]
    )
    evaluation = Evaluation(entries, inner.n)
    note = _FOLLOWING if any(u.atoms for u in entries) else ""

    def point(x: Array) -> Array:
        """A bound has become a constraint, which holds only within a tolerance."""
        return np.clip(evaluation.values(x[None])[0], space.lower, space.upper)

    inverse = Inverse(point, ray_note=note, forward=lambda x: x[kept])
    return Formulas.of(inner, objective, rows[: len(others)], rows[len(others) :]), inverse


def _definitions(
    objective: Linear, equations: list[Linear], inequalities: list[Linear]
) -> dict[int, int]:
    """For each variable to be put in, the equation that defines it.

    It is one of the objective's that no other constraint holds but for its bounds, so the problem
    gets no denser, and no range is lost that a relaxation could use.
    """
    rows = [*equations, *(u for u in inequalities if u.atoms or len(u.slope) > 1)]
    uses = Counter(i for u in rows for i in u.slope)
    inside = {i for atom in graph.ordered([objective, *rows]) for u in atom.args for i in u.slope}
    found: dict[int, int] = {}
    waiting, wanted = dict(enumerate(equations)), set(objective.slope)
    while ready := [
        (i, k)
        for k, u in waiting.items()
        for i in u.slope
        if i in wanted and uses[i] == 1 and i not in inside
    ]:
        for i, k in ready:
            if k in waiting:
                found[i] = k
                u = waiting.pop(k)
                uses.subtract(u.slope.keys())
                wanted |= set(u.slope)
    return dict(reversed(found.items()))
