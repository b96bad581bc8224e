"""When a route is expected to take less work than those below it in the table.

The thresholds come from `scripts/benchmark`. Each function is cheap where its route does not fit.
"""

from __future__ import annotations

import numpy as np

from ..formulas.graph import Atom
from ..functions.polyhedral import Polyhedral
from ..functions.quadratic import Squares
from ..numerics.operations import PRODUCT, QUOTIENT
from ..polyhedra.polyhedron import definition_of
from . import needs
from .model.problem import Problem
from .model.unscaled import FEW
from .outer.subproblem import is_quadratic
from .tree.direct import MOST_CONVEX, is_suited

_MOST_FORMS = 7
"""If a piecewise-linear h depends on more linear forms, vertices cost more than a MIP."""
_FEW_KINKS, _MOST_FORMS_OF_FEW = 12, 5
"""With no more kinks than the first, the MIP wins sooner: beyond the second number of forms."""
_MOST_HIDDEN = 100
"""A projection from more dimensions has too many facets to start from all of them."""
_MOST_CURVED = 2
_MANY_FACTORS = 6
_MOST_GLANCED = 14
_LEAST_ENVELOPED, _MOST_BOXED = 23, 50
_KINKS_PER_SQUARED_RANK, _VARIABLES_PER_SQUARED_RANK = 0.5, 1.0
_CONTESTED_SIZES = range(4, 9)
"""The numbers of variables in which boxes may beat vertices on a curved g less a polyhedral h."""
_CONTESTED_RANKS = range(6, 14)
"""The ranks of a quadratic h for which either supports or secants may be the faster."""


def glance(problem: Problem) -> bool:
    """Most small quadratic programs take fewer boxes than the other routes' first LPs cost."""
    source = problem.source
    if source is None or problem.obstacle or problem.n > _MOST_GLANCED or source.nonlinear:
        return False
    atoms = source.objective.root.atoms
    is_plain = all(atom.is_quadratic and atom.rule == "auto" for atom in atoms)
    return bool(atoms) and is_plain and problem.has_bounded_ranges


def mip(problem: Problem) -> bool:
    if problem.n <= _MOST_FORMS_OF_FEW or needs.piecewise(problem):
        return False
    if problem.reverse:
        return problem.n > _MOST_FORMS
    return problem.rank > (_MOST_FORMS_OF_FEW if _has_few_kinks(problem) else _MOST_FORMS)


def _has_few_kinks(problem: Problem) -> bool:
    kinks = problem.h.forms()
    return kinks is not None and kinks.shape[0] <= _FEW_KINKS


def long_products(problem: Problem) -> bool:
    """On boxes, the work grows exponentially with the number of a product's factors."""
    source = problem.source
    if source is None or problem.n not in range(_MANY_FACTORS, 100) or not problem.is_curved:
        return False
    counts: dict[Atom, int] = {}
    for atom in source.atoms:
        if atom.kind in (PRODUCT, QUOTIENT):
            factors = (u.single() for u in atom.args)
            counts[atom] = sum(counts.get(own[0], 1) if own else 1 for own in factors)
    return max(counts.values(), default=0) >= _MANY_FACTORS


def envelopes(problem: Problem) -> bool:
    """The work on a box grows with the third power of the variables, and that on an LP does not.

    Splitting intermediate results pays for bilinear flows, but hardly for quadratics with squares.
    """
    source = problem.source
    if not (problem.obstacle or problem.reverse) or problem.n < _LEAST_ENVELOPED:
        return False
    if source is None or problem.n > _MOST_BOXED:
        return True
    atoms = source.atoms
    has_squares = all(a.is_quadratic for a in atoms) and any(a.is_square for a in atoms)
    return not (has_squares and problem.has_bounded_ranges)


def boxes(problem: Problem) -> bool:
    if problem.obstacle or problem.reverse:
        return True
    return _suits_boxes(problem) and not _is_nearly_convex(problem) and _is_bounded(problem)


def few_boxes(problem: Problem) -> bool:
    """Where h is polyhedral or of low rank, boxes either win clearly or need vastly many nodes."""
    if problem.h_is_polyhedral and not problem.convex:
        is_contested = problem.n in _CONTESTED_SIZES and not _is_simple(problem)
        return is_contested and _is_written(problem) and problem.rank > 2 and _is_bounded(problem)
    # The objective's value may bound the variables, and a trial does no harm if it does not.
    is_small = problem.n <= MOST_CONVEX and not problem.h_is_polyhedral
    return _suits_boxes(problem) and problem.rank > 0 and (is_small or _is_bounded(problem))


def _is_simple(problem: Problem) -> bool:
    """Whether g is polyhedral but for a quadratic, under linear constraints."""
    terms = problem.g.terms()
    return not problem.convex and all(isinstance(term, Polyhedral | Squares) for term in terms)


def _is_written(problem: Problem) -> bool:
    return problem.source is not None and is_suited(problem.source)


def _suits_boxes(problem: Problem) -> bool:
    if problem.g_is_polyhedral or (problem.h_is_polyhedral and not problem.convex):
        return False
    return _is_written(problem)


def _is_nearly_convex(problem: Problem) -> bool:
    return problem.n > MOST_CONVEX and problem.rank <= problem.n // 3


def _is_bounded(problem: Problem) -> bool:
    region = problem.written_region
    if np.isfinite(region.plain_bounds).all():
        return True
    return region.point is not None and bool(np.isfinite(region.bounds).all())


def simplices(problem: Problem) -> bool:
    return bool(problem.reverse)


def shifts(problem: Problem) -> bool:
    """Its work grows with the variables and h's kinks, and that of the others with h's rank."""
    if problem.rank <= FEW:
        return False
    if not any(
        isinstance(term, Squares) for part in (problem.g, problem.h) for term in part.terms()
    ):
        return False
    if problem.h_is_polyhedral:
        kinks = problem.h.forms()
        return kinks is not None and kinks.shape[0] <= problem.rank**2 / _KINKS_PER_SQUARED_RANK
    return problem.n <= problem.rank**2 / _VARIABLES_PER_SQUARED_RANK


def few_supports(problem: Problem) -> bool:
    """The outer approximation is far faster than secants for as long as it stays small."""
    return not needs.quadratic(problem) and problem.rank in _CONTESTED_RANKS


def secants(problem: Problem) -> bool:
    return not needs.quadratic(problem) and problem.rank >= _CONTESTED_RANKS.start


def conjugate(problem: Problem) -> bool:
    if not problem.h_is_polyhedral:
        return False
    if tangents(problem):  # Only without constraints has the subproblem a closed form.
        box = problem.region.box
        if is_quadratic(problem) and box is not None and bool(np.isinf(box).all()):
            return True
        # Over a region without an end, a parabola takes very many tangents, and no trial helps.
        is_parabola = problem.n >= FEW and not problem.g_is_polyhedral and _is_simple(problem)
        return is_parabola and _has_few_kinks(problem) and not _is_bounded(problem)
    # It solves a subproblem for each vertex, and `supports` one for each cut.
    return is_quadratic(problem) or (problem.rank > FEW and _is_simple(problem))


def few_tangents(problem: Problem) -> bool:
    """Whether tangents may stall, and other routes can go on if they do."""
    if needs.slopes(problem) or not (problem.h_is_finite and covering(problem)):
        return False
    return _is_bounded(problem)


def fewer_dimensions(problem: Problem) -> bool:
    return few_tangents(problem) and 0 < problem.rank < problem.n


def covering(problem: Problem) -> bool:
    return not problem.g_is_polyhedral and tangents(problem)


def tangents(problem: Problem) -> bool:
    """Whether to approximate epi g by its tangents, and not its image by subproblems."""
    if not problem.h.has_slopes:
        return True
    if not problem.h_is_finite:  # Only this way is h never asked outside the feasible set.
        hidden = definition_of(problem.region.polyhedron).rows.C.shape[1]
        return problem.n <= 2 * FEW and hidden <= _MOST_HIDDEN
    if problem.n > _MOST_CURVED and not problem.g_is_polyhedral and not problem.rank:
        return False  # One convex program needs no vertices.
    return problem.n <= FEW and problem.g.is_explicit


def epi_g(problem: Problem) -> bool:
    """Whether epi g is likely to have fewer vertices than epi h*."""
    return problem.n <= FEW or not problem.h_is_polyhedral
