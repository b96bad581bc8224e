"""Putting in the variables that one equation defines, before a problem of formulas is stated.

Modelling systems write `minimize t` with `t == f(x)`. As it stands that has a constraint which is
not convex, and a variable without bounds. With f in t's place, its structure shows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array
from ...formulas import graph
from ...formulas.constraint import Constraint, excess_of
from ...formulas.evaluation import Evaluation
from ...formulas.formula import Formula
from ...formulas.graph import Linear
from ...formulas.space import Space
from ...formulas.symbolic import entries_of, root_of
from .inverse import Inverse
from .translate import checked_arguments
from .written import curved_atoms

_FOLLOWING = "the variables that equations define follow those, and not the ray"


class Substituted(NamedTuple):
    """The problem in other variables, and the way back."""

    f: Formula
    constraints: list[Constraint]
    inverse: Inverse

    @staticmethod
    def of(
        space: Space, f: Linear, zeros: list[Linear], excesses: list[Linear], inverse: Inverse
    ) -> Substituted:
        groups = (zeros, True), (excesses, False)
        constraints = [Constraint(Formula(space, own, (len(own),)), kind) for own, kind in groups]
        return Substituted(Formula(space, [f], ()), constraints, inverse)


def substituted(f: Any, subject_to: Sequence[Any]) -> Substituted | None:
    """None, unless an equation defines a variable. Polyhedral constraints stay as they are."""
    if not isinstance(f, Formula):
        return None
    space, constraints = checked_arguments(f, subject_to)
    if not all(isinstance(c, Constraint) for c in constraints):
        return None
    sides = [
        (entries_of(excess), is_equation) for excess, is_equation in map(excess_of, constraints)
    ]
    equations = [u for entries, is_equation in sides if is_equation for u in entries]
    if not equations:
        return None
    inequalities = [u for entries, is_equation in sides if not is_equation for u in entries]
    if not (any(u.atoms for u in equations) or curved_atoms(graph.ordered(inequalities))):
        return None
    objective = root_of(f, "f")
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
    return Substituted.of(inner, objective, rows[: len(others)], rows[len(others) :], inverse)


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
