"""Which methods fit a problem, and which of them `auto` takes."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ..errors import AccuracyError, InputError
from ..functions import ask
from ..functions.polyhedral import PolyhedralFunction
from . import lowrank as farthest
from .generous import without_generous_rows
from .model.problem import FEW, Problem
from .options import ON_SIMPLICES, SUBDIVISIONS, Options
from .outer import covering, dual, supporting
from .outer.existence import begin
from .outer.level import second_looks
from .outer.subproblem import is_quadratic
from .search import Contradiction, Search
from .tree import secants
from .vertices import shortcuts
from .vertices.algorithms import algorithm_13, algorithm_21
from .vertices.engines import ENGINES

_GENERAL = ("cutting-plane", "rectangular", *ON_SIMPLICES)
_STAND_INS = ("primal", "dual", "rectangular", "simplicial")
_MOST_FORMS = 7
"""If a piecewise-linear h depends on more linear forms, vertices cost more than a MIP."""
_FEW_KINKS = 12
"""With no more kinks than this, the MIP wins from two forms fewer on."""
_MOST_HIDDEN = 100
"""A projection from more dimensions has too many facets to start from all of them."""

Method = Callable[[Search], None]


def run(search: Search, options: Options) -> None:
    """Check that the method fits, or choose one, and run it. If rounding leaves the gap open, it
    runs again without any generous bounds."""
    how = options.method, options.prune, options.subdivision

    def chosen(search: Search) -> None:
        if options.engine == "auto":
            _chosen(search, *how)
        else:
            _as_published(search, options.engine, options.method)

    try:
        chosen(search)
    except AccuracyError as error:
        if not isinstance(error, Contradiction):
            without_generous_rows(search, chosen)
        raise
    if not search.is_closed:
        without_generous_rows(search, chosen)


def _as_published(search: Search, engine: str, method: str) -> None:
    problem, search.route = search.problem, engine
    if reason := _unpublished(problem, method):
        raise InputError(f"engine {engine!r} {reason}")
    search.method = best(problem, prune=False) if method == "auto" else method
    algorithm = algorithm_13 if search.method == "primal" else algorithm_21

    def published(search: Search) -> None:
        begin(search)
        search.tick()
        algorithm(search, ENGINES[engine])

    with second_looks(search):
        search.follow(published)


def _unpublished(problem: Problem, method: str) -> str | None:
    """Why Löhne and Wagner's algorithm for this method does not apply, or None if it does."""
    otherwise = "; use engine 'auto'"
    if obstacle := getattr(problem.source, "obstacle", None):
        return f"needs g and h, but {obstacle}{otherwise}"
    if problem.reverse:
        return f"needs a convex feasible set, but a constraint is not convex{otherwise}"
    curved = "a constraint is" if isinstance(problem.g, PolyhedralFunction) else "g is"
    if not (problem.g_is_polyhedral or problem.h_is_polyhedral):
        return f"needs a polyhedral g or h, but {curved} curved and so is h{otherwise}"
    if method == "primal" and not problem.g_is_polyhedral:
        return f"with method 'primal' enumerates epi g, but {curved} curved; use method 'dual'"
    if method == "dual" and not problem.h_is_polyhedral:
        return "with method 'dual' enumerates epi h*, but h is curved; use method 'primal'"
    return None


def _chosen(search: Search, method: str, prune: bool, subdivision: str | None) -> None:
    """If a feasible point refutes the bound of a method that `auto` chose, another one goes on."""
    problem = search.problem
    search.method = method
    if method != "auto" and (reason := misfit(problem, method, prune)):
        raise InputError(f"method {method!r} {reason}; use method {best(problem, True)!r}")
    if method == "auto":
        search.method = best(problem, prune)
        if reason := misfit(problem, search.method, prune):
            advice = "" if prune else "; leave pruning on"
            raise InputError(f"method {search.method!r} {reason}{advice}")
    try:
        _followed(search, method, prune, subdivision)
    except Contradiction:
        others = [m for m in _STAND_INS if m != search.method and not misfit(problem, m, True)]
        if method != "auto" or not others:
            raise
        search.method = others[0]
        with suppress(InputError):  # It may turn out to need bounds.
            _followed(search, search.method, True, None)


def _followed(search: Search, method: str, prune: bool, subdivision: str | None) -> None:
    with second_looks(search):
        search.follow(lambda search: _run(search, method, prune, subdivision))


def _run(search: Search, method: str, prune: bool, subdivision: str | None) -> None:
    problem = search.problem
    if search.method == "mip":
        from .tree import mip

        if method == "mip":
            return mip.solve(search)
        if mip.attempt(search):
            return None
        search.method = best(problem, prune, by_mip=False)
    if search.method in _GENERAL:
        from .partitions import methods

        return methods.run(search, subdivision or SUBDIVISIONS[0])
    begin(search)
    if method == "auto" and prune and search.method == "primal" and secants.attempt(search):
        return None
    return _algorithm(problem, search.method, prune)(search)


def misfit(problem: Problem, method: str, prune: bool) -> str | None:
    """Why a method cannot solve the problem, or None if it can."""
    if method != "rectangular" and (obstacle := getattr(problem.source, "obstacle", None)):
        return f"needs g and h, but {obstacle}"
    if method in _GENERAL:
        from .partitions import methods

        return methods.misfit(problem, method)
    if method == "mip":
        return None if _is_piecewise(problem) else "needs piecewise-linear functions throughout"
    if problem.reverse:
        return "needs a convex feasible set"
    if method == "dual" and not ask.has_slopes(problem.h):
        return "needs subgradients of h"
    if method == "primal" and not prune and not problem.g_is_polyhedral:
        return "enumerates epi g when it does not prune, so g must be polyhedral"
    if method == "dual" and not prune and not problem.h_is_polyhedral:
        return "enumerates epi h* when it does not prune, so h must be polyhedral"
    return None


def _is_piecewise(problem: Problem) -> bool:
    parts = [problem.g, problem.h, *(part for c in problem.reverse for part in (c.g, c.h))]
    return not problem.convex and all(isinstance(part, PolyhedralFunction) for part in parts)


def _favours_mip(problem: Problem) -> bool:
    if problem.n < _MOST_FORMS - 1 or not _is_piecewise(problem):
        return False
    if problem.reverse:
        return problem.n > _MOST_FORMS
    kinks = ask.forms(problem.h)
    has_few = kinks is not None and kinks.shape[0] <= _FEW_KINKS
    return len(problem.h_forms[0]) > _MOST_FORMS - 2 * has_few


def best(problem: Problem, prune: bool, by_mip: bool = True) -> str:
    """The method that is expected to be fastest."""
    if getattr(problem.source, "obstacle", None):
        return "rectangular"
    if by_mip and prune and _favours_mip(problem):
        return "mip"
    is_polyhedral = problem.g_is_polyhedral or (problem.h_is_polyhedral and not problem.convex)
    if problem.reverse or (prune and not is_polyhedral):
        from .partitions import methods

        if general := methods.best(problem):
            return general
    if not prune:
        if problem.g_is_polyhedral and (problem.n <= FEW or not problem.h_is_polyhedral):
            return "primal"
        return "dual" if problem.h_is_polyhedral else "primal"
    if problem.n > FEW and (algorithm := farthest.method(problem)):
        return algorithm
    if problem.h_is_polyhedral and is_quadratic(problem):
        return "dual"
    if _takes_tangents(problem):
        return "primal" if problem.g_is_polyhedral else "covering"
    return "dual" if problem.h_is_polyhedral and len(problem.h_forms[0]) > FEW else "primal"


def _takes_tangents(problem: Problem) -> bool:
    """Whether to approximate epi g by its tangents, and not its image by subproblems."""
    if not ask.has_slopes(problem.h):
        return True
    if not problem.h_is_finite:  # Only this way is h never asked outside the feasible set.
        return problem.n <= 2 * FEW and problem.region.polyhedron._rows.C.shape[1] <= _MOST_HIDDEN
    return problem.n <= FEW and ask.is_explicit(problem.g)


def _algorithm(problem: Problem, method: str, prune: bool) -> Method:
    by_tangents = method == "covering" or _takes_tangents(problem)
    sides = [covering.solve if by_tangents else supporting.solve, dual.solve]
    first, second = sides[::-1] if method == "dual" else sides
    # The second ends after finitely many cuts if the set that it approximates is polyhedral.
    is_finite = problem.g_is_polyhedral if method == "dual" else problem.h_is_polyhedral

    def outer(search: Search) -> None:
        """Rounding seldom stops both algorithms on one problem, so the other is the last resort."""
        try:
            first(search)
        except AccuracyError:
            if not is_finite:
                raise
        if not search.is_closed and is_finite:
            search.note("rounding stopped this algorithm, so its counterpart went on")
            second(search)

    pruned = partial(farthest.solve, otherwise=outer)
    if prune or method == "covering":
        return pruned
    published = shortcuts.dual if method == "dual" else shortcuts.primal
    return lambda search: shortcuts.confirmed(search, published, pruned)
