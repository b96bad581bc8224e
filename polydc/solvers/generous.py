"""A second try without the constraints that only stand for "no limit", such as |x| <= 1e10."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._arrays import Array
from ..errors import AccuracyError, InputError
from ..functions.convex import Difference
from ..functions.polyhedral import Polyhedral
from ..numerics.searches import POLYHEDRAL_GAP
from ..polyhedra.polyhedron import definition_of, polyhedron_of
from ..polyhedra.rows import Rows
from .model.presolve import presolve
from .model.problem import Problem
from .rays import is_blocked
from .search import Infeasible, Search, Unbounded
from .tree.descent import descend

_FAR = 1e4
"""A row is generous if it lies this many times farther from the best point than the features."""
_DESCENT_STEPS = 4


def without_generous_rows(search: Search, method: Callable[[Search], None]) -> None:
    """Run a method on the larger region. Its bound holds here too, and its point may."""
    problem = search.problem
    if search.x is None or not _can_be_relaxed(problem):
        return
    # A point far out would make the rows that matter look generous.
    try:
        with suppress(AccuracyError, Infeasible):
            descend(search, search.x, _DESCENT_STEPS)
    except Unbounded as proof:
        if not is_blocked(problem, proof.x, proof.ray):
            raise
    rows, x = definition_of(problem.region.polyhedron).rows, search.x
    is_plain = np.diff(rows.C.indptr) == 0
    distances, sizes = (rows.B @ x - rows.c) * is_plain, _FAR * abs(rows.B)
    near, tried = problem.reach(x, closely=True), 0
    # The way from the start is a safer measure, but the start may itself lie on a generous row.
    for lengths in np.maximum(near, np.abs(x - search.start)), near:
        is_far = distances > sizes @ lengths
        if is_far.sum() > tried and not search.is_closed:
            tried = is_far.sum()
            _without(search, method, rows, is_far)


def near_the_start(search: Search, method: Callable[[Search], None]) -> None:
    """A level direction can lead to a remote wall, where the value has lost its digits and their
    rounding excuses any gap. Then a method runs again, and may take only nearer points."""
    problem, far, value, bound = search.problem, search.x, search.value, search.bound
    if far is None or not (search.has_begun and search.is_closed):
        return
    horizon = np.abs(far).max() / _FAR
    if horizon < max(1.0, np.abs(search.start).max()):
        return
    if not (problem.g_is_polyhedral and problem.h_is_polyhedral):
        return  # Without its best points, the method might never end.
    rounding = search.yardstick.at(far).rounding
    if rounding < POLYHEDRAL_GAP * abs(problem.objective.value(search.start) - value):
        return
    before = search.method, search.route, search.proven_by, search.notes.copy()
    search.x, search.value, search.bound, search.horizon = None, math.inf, -math.inf, horizon
    try:
        search.offer(search.start[None])
        with suppress(AccuracyError, InputError):
            method(search)
    finally:
        search.horizon = math.inf
        if not search.is_closed:
            search.x, search.value, search.bound = far, value, bound
            search.method, search.route, search.proven_by, search.notes = before


def _without(search: Search, method: Callable[[Search], None], rows: Rows, is_far: Array) -> None:
    problem = search.problem
    kept = np.flatnonzero(~is_far)
    region = [polyhedron_of(Rows(rows.B[kept], rows.C[kept], rows.c[kept]))] if len(kept) else []
    relaxed, inverse = presolve(
        Problem.of(Difference(problem.g, problem.h), region, problem.convex)
    )
    if inverse.assumption:
        return
    inner = Search(relaxed, search.tol, lambda _: search.tick(), inverse=inverse)
    try:
        with suppress(AccuracyError):
            method(inner)
    except (InputError, Unbounded):  # The bounds are needed after all.
        return
    search.iterations += inner.iterations
    found = inner.x_as_given
    if found is not None and (rows.B @ found >= rows.c)[is_far].all():
        search.offer(found[None])
    search.raise_bound(inner.bound_as_given, inner.proven_by)
    if search.is_closed:
        search.method = inner.method
        search.note("the proof leaves out the generous bounds")
        search.adopt_notes(inner)


def _can_be_relaxed(problem: Problem) -> bool:
    """Whether g, h and the constraints are convex beyond the region too."""
    if problem.reverse or problem.h_domains or problem.obstacle:
        return False
    if problem.fades or problem.has_fading_terms:
        return False  # Without the bounds, no bound from tangents could be trusted.
    terms = [term for f in (problem.g, problem.h, *problem.convex) for term in f.terms()]
    return all(term.is_finite or isinstance(term, Polyhedral) for term in terms)
