"""Reading the table of routes: which rows the options allow, and what follows one that fails."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from .. import _budget
from ..errors import AccuracyError, InputError
from ..formulas.rules import NeedsBounds
from . import needs
from .fading import checked_far_out
from .generous import near_the_start, without_generous_rows
from .model.problem import Problem
from .options import Options
from .outer.existence import begin
from .outer.level import Flattening, Unattained, second_looks
from .routes import ROUTES, Mode, Route
from .search import AS_WRITTEN, Contradiction, Infeasible, Search
from .starting import has_near_point
from .tree.endless import check_rays
from .tree.envelopes import search as envelopes

_STAND_INS = ("primal", "dual", "rectangular", "simplicial")
"""The methods that `auto` may go on with, once a feasible point has refuted a bound."""
_EXACT_SECONDS = 10.0


def run(search: Search, options: Options) -> None:
    """Follow the routes for these options."""
    try:
        _without_generous_bounds_too(search, options)
        near_the_start(search, partial(_without_generous_bounds_too, options=options))
    except Infeasible:
        if not has_near_point(search):
            raise


def _without_generous_bounds_too(search: Search, options: Options) -> None:
    """If rounding leaves the gap open, the routes run again without any generous bounds."""
    try:
        _with_a_stand_in(search, options)
    except AccuracyError as error:
        if not isinstance(error, Contradiction | Unattained):
            without_generous_rows(search, partial(_with_a_stand_in, options=options))
        raise
    if not search.is_closed:
        without_generous_rows(search, partial(_with_a_stand_in, options=options))


def plan(problem: Problem, options: Options) -> Iterator[Route]:
    """The routes to try in turn: trials, and then one that is meant to finish.

    They are the rows that the options allow, that fit the problem and that are expected to win.
    A named method's last row needs only to fit. No trial runs twice.
    """
    rows, tried = _allowed(problem, options), []
    gap = problem.usual_gap if options.tol is None else options.tol
    for route in rows:
        is_forced = options.method != "auto" and route is rows[-1]
        if route.run in tried or gap < route.least_gap:
            continue
        if (is_forced or route.wins(problem)) and not route.needs(problem):
            tried.append(route.run)
            yield replace(route, is_trial=False) if is_forced else route
            if is_forced or not route.is_trial:
                return
    raise InputError(_refusal(problem, options, rows))


def misfit(problem: Problem, options: Options) -> str | None:
    """Why no route fits under these options, or None if one does."""
    rows = _allowed(problem, options)
    if any(not route.needs(problem) for route in rows):
        return None
    winners = (route for route in rows if route.wins(problem))
    route = next(winners) if options.method == "auto" else rows[-1]
    subject = f"method {route.method!r}" if options.engine == "auto" else f"engine {route.mode!r}"
    return f"{subject} {route.needs(problem)}"


def _allowed(problem: Problem, options: Options) -> list[Route]:
    mode = _mode(problem, options)
    rows = [route for route in ROUTES if route.mode == mode]
    if options.method == "auto":
        return rows
    return [route for route in rows if route.method == options.method and not route.only_auto]


def _mode(problem: Problem, options: Options) -> Mode:
    """Only Algorithms 13 and 21 have vertices to prune. The other methods ignore `prune`."""
    if options.engine != "auto":
        return "benson" if options.engine == "benson" else "cdd"
    has_vertices = options.method in ("primal", "dual") or (
        options.method == "auto" and not (problem.reverse or problem.obstacle)
    )
    return "unpruned" if has_vertices and not options.prune else "pruned"


def _refusal(problem: Problem, options: Options, rows: list[Route]) -> str:
    reason = misfit(problem, options)
    if options.engine != "auto":
        return f"{reason}"
    if options.method != "auto":
        return f"{reason}; use method {next(plan(problem, Options())).method!r}"
    return f"{reason}; leave pruning on" if rows[0].mode == "unpruned" else f"{reason}"


def _with_a_stand_in(search: Search, options: Options) -> None:
    """If a feasible point refutes the bound of a method that `auto` chose, another one goes on."""
    try:
        _without_giving_up(search, options)
    except Contradiction:
        others = (Options(method) for method in _STAND_INS if method != search.method)
        other = next((own for own in others if not misfit(search.problem, own)), None)
        if options.method != "auto" or options.engine != "auto" or other is None:
            raise
        with suppress(InputError):  # It may turn out to need bounds.
            _followed(search, other)


def _without_giving_up(search: Search, options: Options) -> None:
    """If a route turns out to need bounds, or ends without a sound bound or a point, the one that
    branches on endless ranges and past failed LPs goes on."""
    try:
        _followed(search, options)
    except Contradiction:
        if not (search.problem.fading.is_extreme and _may_branch(search, options)):
            raise
    except Unattained as error:
        if isinstance(error, Flattening):
            search.bound = -math.inf
            search.follow(partial(check_rays, rays=[error.d]))
        is_fading = isinstance(error, Flattening) or search.problem.fading.is_extreme
        if not (is_fading and _may_branch(search, options)):
            raise
    except (NeedsBounds, AccuracyError) as error:
        is_stuck = isinstance(error, NeedsBounds) or search.bound == -math.inf
        if not (is_stuck and _may_branch(search, options)):
            raise
    else:
        has_both = search.bound > -math.inf and search.x is not None
        is_blurred = search.problem.fading.is_extreme and search.route not in AS_WRITTEN
        if search.problem.source and search.is_swamped and _may_branch(search, options):
            search.bound, is_blurred = search.bound_as_given, True
        if (has_both and (search.is_closed or not is_blurred)) or not _may_branch(search, options):
            return
    search.method = "rectangular"
    search.follow(envelopes.solve)


def _may_branch(search: Search, options: Options) -> bool:
    is_free_to = not options.needs_parts and search.route != "envelopes"
    return is_free_to and not needs.closed_forms(search.problem)


def _followed(search: Search, options: Options) -> None:
    with checked_far_out(search, not options.needs_parts), second_looks(search):
        search.follow(partial(_with_a_counterpart, options=options))


def _with_a_counterpart(search: Search, options: Options) -> None:
    """Rounding seldom stops both Algorithm 13 and 21 on one problem, so each backs up the other.
    That is safe if the second one's set is polyhedral, since it then needs finitely many cuts."""
    problem, failure = search.problem, None
    try:
        _by_the_plan(search, options)
    except Unattained:
        raise
    except AccuracyError as error:
        failure = error
    method, other = search.method, None
    if method in ("primal", "covering") and problem.h_is_polyhedral and search.route != "convex":
        other = "dual"
    elif method == "dual" and problem.g_is_polyhedral:
        other = "primal"
    if other and options.engine == "auto" and not search.is_closed:
        search.note("rounding stopped this algorithm, so its counterpart went on")
        try:
            _by_the_plan(search, Options(other))
        finally:
            search.method = method
    elif failure is not None and not (other and search.is_closed):
        raise failure


def _by_the_plan(search: Search, options: Options) -> None:
    search.options = options
    for route in plan(search.problem, options):
        search.method = route.method
        if options.engine != "auto":
            search.route = options.engine
        if route.needs_start:
            begin(search)
        search.route = route.names.split()[0]
        if route.mode == "unpruned":
            return _enumerated(search, route)
        if not route.is_trial:
            return route.run(search)
        with suppress(AccuracyError, NeedsBounds):
            route.run(search)
        if search.is_closed:
            break
    return None


def _enumerated(search: Search, route: Route) -> None:
    """Where rounding leaves an enumeration in doubt, the pruned algorithm supplies the proof."""
    try:
        with _budget.exact_within(_EXACT_SECONDS):
            route.run(search)
    except AccuracyError:
        search.vertices = 0
    if not search.is_closed:
        search.note("rounding left the enumeration in doubt, so the pruned algorithm went on")
        counted = search.vertices
        _by_the_plan(search, Options(route.method))
        search.vertices = counted
