"""Multiple objective and vector linear programs, solved by Benson's algorithms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, InputError, LimitError
from ..numerics import TINY
from ..numerics.cones import (
    ATTAINED,
    ATTAINED_FLOOR,
    IN_FACE,
    OTHER_COLUMNS,
    POSITIVE_PRODUCT,
    SAME_VERTEX,
    SOLUTION_FEASIBILITY,
)
from ..numerics.scaling import unit_rows
from ..result import Stats, Status
from .benson import Projection
from .description import Description, tidy
from .problem import MOLP, image_of, sign_of, worsening
from .result import MOLPResult
from .support import Support

__all__ = ["MOLP", "MOLPResult", "solve_molp"]

_METHODS = {"auto": "auto", "primal": "outer", "dual": "inner", "outer": "outer", "inner": "inner"}
_ALGORITHMS = {"outer": "primal", "inner": "dual"}


def solve_molp(
    problem: MOLP,
    *,
    algorithm: str = "auto",
    eps: float = 0.0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> MOLPResult:
    """Compute the upper image {objectives @ x : x is feasible} + C of a minimisation, or the lower
    image, with -C, of a maximisation. C is the ordering cone.

    `algorithm` is "primal" (outer approximation), "dual" (inner approximation) or "auto". With a
    positive `eps`, every point of the image is within eps * c of the returned generators' hull.
    The limits are in seconds and megabytes. They and Ctrl-C give the status `stopped`, with the
    inner and outer approximations found so far.

    >>> from polydc import MOLP
    >>> problem = MOLP([[1, 0], [0, 1]], [[2, 1], [1, 2]], row_lower=6, lower=0)
    >>> solve_molp(problem).vertices.tolist()
    [[0.0, 6.0], [2.0, 2.0], [6.0, 0.0]]
    """
    if not isinstance(problem, MOLP):
        raise InputError(f"problem must be a MOLP, not {type(problem).__name__}")
    method = _METHODS[arrays.choice(algorithm, "algorithm", _METHODS)]
    eps = arrays.scalar(0.0 if eps is None else eps, "eps", least=0)
    with _budget.limited(time_limit, memory_limit) as budget:
        slack = eps * sign_of(problem) * problem.c if eps else None
        projection = Projection(
            image_of(problem), method, slack=slack, witnesses=True, ordered=True
        )
        try:
            result = _finished(problem, projection, eps)
        except (LimitError, KeyboardInterrupt, AccuracyError) as error:
            status = Status.INACCURATE if isinstance(error, AccuracyError) else Status.STOPPED
            result = _result(problem, status, _so_far(problem, projection.bounds()))
            cause = str(error) or "interrupted"
            message = f"{cause}; the generators lie in the image, and the inequalities hold on it"
            result = replace(result, message=message)
        last = projection.approximation
        steps, cuts = (last.steps, last.cone.skeleton.cuts) if last else (0, 0)
        stats = Stats(budget.seconds, steps, cuts, len(result.vertices), budget.lps)
    method = projection.method
    if method == "auto" and last is not None:
        method = "inner" if last.is_inner else "outer"
    used = _ALGORITHMS.get(method, method)
    if problem.offset.any():
        limits = result.b_ub + result.A_ub @ problem.offset
        result = replace(result, vertices=result.vertices + problem.offset, b_ub=limits)
    return replace(result, eps=eps, algorithm=used, stats=stats)


def _finished(problem: MOLP, projection: Projection, eps: float) -> MOLPResult:
    image = projection.run()
    if len(image.rays) and not _are_feasible(problem, _attained(problem, image)).all():
        image = projection.settled(AccuracyError("a solution violates a constraint"))
    if not len(image.rays):
        image = replace(image, columns=np.zeros((0, len(problem.lower))))
        result = _result(problem, Status.INFEASIBLE, image)
        return replace(result, message="no x satisfies the constraints")
    answer = _attained(problem, image)
    message = ""
    if eps and projection.method == "inner":
        image, answer = answer, replace(answer, facets=projection.supporting())
    elif eps and projection.method == "outer":
        image = replace(image, columns=answer.columns)
        answer = _distinct(answer)
    else:
        _check_attained(problem, image)
        image = answer
    if eps:
        moved = f"{sign_of(problem) * eps:g} * c"
        message = f"the inequalities' set, moved by {moved}, lies in the generators' hull"
    result = _result(problem, Status.OPTIMAL, answer, _line_solutions(problem, answer.lines))
    if not len(image.facets):
        result = replace(result, status=Status.UNBOUNDED)
        message = "the image is the whole space, so no x is efficient"
    elif len(image.lines) and not eps:
        message = "the image has no vertex; one point of each minimal face is listed"
    return replace(result, message=message, _polyhedron=image)


def _result(
    problem: MOLP, status: Status, image: Description, for_lines: Array | None = None
) -> MOLPResult:
    assert image.columns is not None
    found, bounds = image.generators, image.inequalities
    is_vertex = image.rays[:, -1] != 0
    return MOLPResult(
        status,
        problem,
        *(found.vertices, found.directions, found.lines, bounds.A_ub, bounds.b_ub),
        image.columns[is_vertex],
        image.columns[~is_vertex],
        image.columns[:0] if for_lines is None else for_lines,
    )


def _attained(problem: MOLP, image: Description) -> Description:
    """Keep only x of each generator's columns, and make the generator x's objective vector.

    An exact generator differs from that vector at most by a line of the image, or in length.
    """
    assert image.columns is not None
    P, rays = problem.objectives, image.rays.copy()
    is_vertex = rays[:, -1] != 0
    x = _short(image.columns[:, : P.shape[1]])
    x[is_vertex] = np.clip(x[is_vertex], problem.lower, problem.upper)
    y, reach = x @ P.T, np.abs(x) @ abs(P).T
    normals, worse = image.facets[:, :-1], worsening(problem)
    for k in np.flatnonzero(~is_vertex):
        direction = rays[k, :-1]
        if image.incidence is None:  # The direction need not be extreme.
            y[k] = direction
            continue
        # An extreme direction is x's part plus the cone's, and modulo lines both are parallel
        # to it. A generator of the cone is preferred, and otherwise the larger part.
        slopes = normals @ direction
        w = normals[(slopes / (np.abs(normals) @ np.abs(direction) + TINY)).argmax()]
        share = (w @ y[k]) / (w @ direction)
        x[k], kept = (x[k] / share, y[k] / share) if share > 0.5 else (0.0, direction - y[k])
        on_facets = normals[image.incidence[[k]].indices]
        noise = IN_FACE * np.abs(worse) @ np.abs(on_facets).T
        in_face = (np.abs(worse @ on_facets.T) <= noise).all(axis=1)
        for generator in worse[
            in_face & (worse @ w > POSITIVE_PRODUCT * np.abs(worse) @ np.abs(w))
        ][:1]:
            x[k], kept = 0.0, generator
        y[k] = kept if len(image.lines) else direction
        size = np.abs(y[k]).max()
        x[k], y[k] = x[k] / size, y[k] / size
    noise = SAME_VERTEX * (reach + np.abs(y).max(axis=0, initial=0.0)) * is_vertex[:, None]
    moved = (np.abs(y - rays[:, :-1]) > noise).any(axis=1)
    rays[moved, :-1] = _short(y[moved])
    return replace(image, rays=rays, columns=x)


def _short(values: Array) -> Array:
    """Without the rounding noise in the last digits of short decimals."""
    result, broken = values + 0.0, values != np.round(values)
    result[broken] = tidy(values[broken], np.abs(values[broken]) / 16)
    return result


def _check_attained(problem: MOLP, image: Description) -> None:
    """Refuse vertices that their columns do not give, when recomputed from the problem's data."""
    assert image.columns is not None
    is_vertex = image.rays[:, -1] != 0
    columns, M = image.columns[is_vertex], image_of(problem).image
    reach = (np.abs(columns) @ abs(M).T).max(axis=0)
    slack = (
        ATTAINED * reach
        + ATTAINED_FLOOR * abs(M).max(axis=1).toarray().ravel() * np.abs(columns).max()
    )
    if (np.abs(columns @ M.T - image.rays[is_vertex, :-1]) > slack + TINY).any():
        raise AccuracyError("a vertex differs from the objective vector of its solution")


def _are_feasible(problem: MOLP, image: Description) -> Array:
    """Which generators' x satisfy the rows and bounds as they were given, up to the LPs' errors."""
    assert image.columns is not None
    G, g = image_of(problem).inequalities()
    G, x, heights = G[:, : len(problem.lower)], image.columns, image.rays[:, -1:]
    sizes = np.ravel(abs(G).sum(axis=1))
    # The smallest limit sets the scale near the origin. A generous one must not.
    unit = min(np.abs(g[(g != 0) & (sizes > 0)] / sizes[(g != 0) & (sizes > 0)]), default=0.0)
    is_feasible = np.empty(len(x), dtype=bool)
    for block in arrays.blocks(len(x), len(g)):
        own, limits = x[block], heights[block] * g
        largest = np.abs(own).max(axis=1, keepdims=True)
        terms = np.abs(own) @ abs(G).T + np.abs(limits)
        floor = np.where(heights[block] > 0, unit + OTHER_COLUMNS * largest, largest) * sizes
        is_feasible[block] = (own @ G.T - limits >= -SOLUTION_FEASIBILITY * (terms + floor)).all(
            axis=1
        )
    return is_feasible


def _so_far(problem: MOLP, met: Description) -> Description:
    """What an unfinished run has met, with the cone's directions once a point is known."""
    met = _attained(problem, met)
    assert met.columns is not None
    inside = _are_feasible(problem, met)
    met = replace(met, rays=met.rays[inside], columns=met.columns[inside])
    assert met.columns is not None
    worse = unit_rows(worsening(problem))
    worse = worse if len(met.rays) else worse[:0]
    rays = np.vstack([met.rays, np.pad(worse, ((0, 0), (0, 1))) + 0.0])
    return _distinct(
        replace(met, rays=rays, columns=np.pad(met.columns, ((0, len(worse)), (0, 0))))
    )


def _distinct(image: Description) -> Description:
    """Without repeated generators, and with the vertices first."""
    assert image.columns is not None
    kept = np.unique(image.rays, axis=0, return_index=True)[1]
    kept = kept[np.argsort(image.rays[kept, -1] == 0, kind="stable")]
    return replace(image, rays=image.rays[kept], columns=image.columns[kept])


def _line_solutions(problem: MOLP, lines: Array) -> Array:
    """For each line and its negative, a direction of the feasible set that is no worse."""
    n, p = len(problem.lower), image_of(problem).recession()
    found = np.zeros((2 * len(lines), n))
    for k, line in enumerate(np.repeat(lines[:, :-1], 2, axis=0)):
        target = line * (-1) ** k
        support = Support(p.along(target))
        if support.point is None:
            raise AccuracyError("the LP solver found no direction for a line of the image")
        found[k] = support.columns(support.point)[:n]
    return _short(found)
