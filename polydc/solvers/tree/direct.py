"""Problems that go to the rectangular method as they are written, without a decomposition.

For a small problem, finding g and h takes longer than the search itself.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...formulas import graph, read
from ...formulas.graph import Atom, Linear
from ...formulas.parts import Boxed
from ...formulas.tape import Tape
from ...functions.convex import DCFunction, constant
from ...functions.polyhedral import PolyhedralFunction
from ...numerics.trees import CONSTANT_NOISE, CURVATURE_NOISE
from ..model.problem import FEW, Problem
from ..model.written import Model
from ..search import Search
from .boxes import Boxes
from .recording import plain_bounds, tape_of

_MOST_VARIABLES = 40
"""Beyond this, `auto` takes the rectangular method only for constraints that are not convex."""
MOST_CONVEX = 6
"""In more variables, a nearly convex problem is solved sooner with all tangents in one LP."""

_CHORDS = 32


def as_written(model: Model) -> Problem | None:
    """The problem, if it is bounded and evidently has no polyhedral part that `auto` could use."""
    n, root = model.space.n, read.root(model.objective)
    atoms = graph.ordered([root, *model.nonlinear])
    curved = _curved(atoms)
    if not curved or (model.lower > model.upper).any() or not is_suited(model):
        return None
    whole = Boxed(root, model.lower, model.upper)
    problem = Problem(DCFunction(whole, constant(n)), model.domains, source=model)
    model.reverse = [model.formula(u) for u in model.nonlinear]
    problem.objective = model.objective
    box = _box(problem)
    bends = Linear({}, {atom: c for atom, c in root.atoms.items() if atom in curved}, 0.0)
    if box is not None:
        over, under = _curvatures([bends, *model.nonlinear], *box)
        # In a long sum, the decomposition may show that h depends on few linear forms.
        is_plain = n <= MOST_CONVEX or (n <= 2 * MOST_CONVEX and len(bends.atoms) == 1)
        if (over[0] and under[0] and is_plain) or over[1:].any():
            model.obstacle = "the problem was stated for the method 'rectangular'"
            problem.measure(*box)
            return problem
    model.reverse = []
    return None


def is_suited(model: Model) -> bool:
    """Whether the problem is of a kind on which the rectangular method was measured to win.

    A named rule asks for its decomposition, and a quadratic program has methods of its own.
    """
    root = read.root(model.objective)
    if model.space.n > _MOST_VARIABLES or any(atom.rule != "auto" for atom in root.atoms):
        return False
    is_quadratic = not model.nonlinear and all(atom.is_quadratic for atom in root.atoms)
    return model.space.n <= FEW or not is_quadratic


def _curved(atoms: list[Atom]) -> set[Atom]:
    """Those of the ordered atoms that are not piecewise linear."""
    curved: set[Atom] = set()
    for atom in atoms:
        is_kink = atom.kind in (graph.ABS, graph.MAX) or isinstance(
            atom.function, PolyhedralFunction
        )
        is_kink |= atom.kind == graph.NORM and (atom.p in (1, np.inf) or len(atom.args) == 1)
        if not is_kink or any(child in curved for u in atom.args for child in u.atoms):
            curved.add(atom)
    return curved


def _box(problem: Problem) -> tuple[Array, Array] | None:
    """A box around the feasible set on which all parts of the formulas are bounded."""
    tape = tape_of(problem)
    if tape is None:
        return None
    boxes = Boxes(Search(problem, None, None), tape, *plain_bounds(problem.region))
    return boxes.box if boxes.narrow() and (np.abs(boxes.work.least) < 1e100).all() else None


def _curvatures(roots: list[Linear], lower: Array, upper: Array) -> tuple[Array, Array]:
    """For each formula, whether it was seen above one of its chords, and whether below one."""
    n = len(lower)
    shares = np.cos(np.arange(2 * _CHORDS * n) ** 1.5).reshape(2, _CHORDS, n) / 2 + 0.5
    ends = lower + shares * (upper - lower)
    ends[1, ::2] += 0.9 * (ends[0, ::2] - ends[1, ::2])
    with np.errstate(all="ignore"):
        values = Tape(roots, n).values(np.vstack([*ends, ends.mean(axis=0)]))
        left, right, middle = values.reshape(3, _CHORDS, -1)
        excess = middle - (left + right) / 2
        noise = CURVATURE_NOISE * np.where(np.isfinite(values), np.abs(values), 0.0).max(axis=0)
    noise += CONSTANT_NOISE * np.abs([root.const for root in roots])
    return (excess > noise).any(axis=0), (excess < -noise).any(axis=0)
