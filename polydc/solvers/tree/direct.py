"""Problems that go to the rectangular method as they are written, without a decomposition.

For a small problem, finding g and h takes longer than the search itself.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...formulas import graph
from ...formulas.evaluation import Evaluation
from ...formulas.graph import Linear
from ...formulas.parts import Boxed
from ...formulas.quadratics import needs_split
from ...functions.convex import Difference
from ...functions.pieces import constant
from ...numerics import HUGE
from ...numerics.trees import CONSTANT_NOISE, CURVATURE_NOISE
from ..model.problem import Problem
from ..model.unscaled import FEW
from ..model.written import Model, curved_atoms

_MOST_VARIABLES = 40
"""Beyond this, `auto` takes the rectangular method only for constraints that are not convex."""
MOST_CONVEX = 6
"""In more variables, a nearly convex problem is solved sooner with all tangents in one LP."""

_MOST_WRITTEN = 2000
_CHORDS = 32
_SAMPLED = 10.0
"""How far the chords reach along a variable without bounds."""


def as_written(model: Model) -> Problem | None:
    """The problem, if it evidently has no polyhedral or convex part that `auto` could use."""
    n, root = model.space.n, model.objective.root
    curved = curved_atoms(model.atoms)
    may_be_reverse = bool(model.nonlinear) and n <= _MOST_WRITTEN
    if not curved or (model.lower > model.upper).any() or not (may_be_reverse or is_suited(model)):
        return None
    if any(atom.rule != "auto" for atom in root.atoms):
        return None
    if not model.nonlinear and all(atom.is_square for atom in curved) and not needs_split(root):
        return None
    whole = Boxed(root, model.lower, model.upper)
    model.reverse = [model.expression(u) for u in model.nonlinear]
    f = Difference(whole, constant(n))
    problem = Problem.of(f, model.domains, source=model, objective=model.objective)
    bends = Linear({}, {atom: c for atom, c in root.atoms.items() if atom in curved}, 0.0)
    ranges, is_bounded = problem.ranges, problem.has_bounded_ranges
    if ranges is not None and (is_bounded or may_be_reverse):
        near = np.clip(0.0, *ranges[:, :n])
        box = np.where(
            np.abs(ranges[:, :n]) < HUGE, ranges[:, :n], [near - _SAMPLED, near + _SAMPLED]
        )
        over, under = _curvatures([bends, *model.nonlinear], *box)
        # In a long sum, the decomposition may show that h depends on few linear forms.
        is_plain = n <= MOST_CONVEX or (n <= 2 * MOST_CONVEX and len(bends.atoms) == 1)
        if (over[0] and under[0] and is_plain and is_bounded and is_suited(model)) or over[
            1:
        ].any():
            model.obstacle = "the problem was stated for the method 'rectangular'"
            return problem.within(*box) if is_bounded else problem
    model.reverse = []
    return None


def is_suited(model: Model) -> bool:
    """Whether the problem is of a kind on which the rectangular method was measured to win.

    A named rule asks for its decomposition, and quadratics with kinks have methods of their own.
    """
    root = model.objective.root
    if model.space.n > _MOST_VARIABLES or any(atom.rule != "auto" for atom in root.atoms):
        return False
    curved = curved_atoms(graph.ordered([root]))
    is_quadratic = not model.nonlinear and all(atom.is_quadratic for atom in curved)
    return model.space.n <= FEW or not is_quadratic


def _curvatures(roots: list[Linear], lower: Array, upper: Array) -> tuple[Array, Array]:
    """For each formula, whether it was seen above one of its chords, and whether below one."""
    n = len(lower)
    shares = np.cos(np.arange(2 * _CHORDS * n) ** 1.5).reshape(2, _CHORDS, n) / 2 + 0.5
    ends = lower + shares * (upper - lower)
    ends[1, ::2] += 0.9 * (ends[0, ::2] - ends[1, ::2])
    with np.errstate(all="ignore"):
        values = Evaluation(roots, n).values(np.vstack([*ends, ends.mean(axis=0)]))
        left, right, middle = values.reshape(3, _CHORDS, -1)
        excess = middle - (left + right) / 2
        noise = CURVATURE_NOISE * np.where(np.isfinite(values), np.abs(values), 0.0).max(axis=0)
    noise += CONSTANT_NOISE * np.abs([root.const for root in roots])
    return (excess > noise).any(axis=0), (excess < -noise).any(axis=0)
