"""Optimisation over the efficient set of a MOLP: Horst and Thoai's Section 3.6."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from .. import _budget
from .._arrays import Array, dense
from ..errors import InputError
from ..molp.problem import MOLP, worsening
from ..molp.result import MOLPResult
from ..molp.vector import solve_molp
from ..numerics.cones import ON_FACET
from ..numerics.scaling import unit_rows
from ..polyhedra.polyhedron import Polyhedron
from ..proofs.notation import Refusal
from ..result import Progress, Result, Stats, Status
from ..solvers.minimize import listed, minimize
from ..solvers.options import Options


def over_efficient_set(f: Any, problem: MOLP, subject_to: Any = (), **options: Any) -> Result:
    """Minimise f over the efficient solutions of a multiple objective linear program.

    The efficient set is not convex, but it is a union of faces, one for each largest nondominated
    face of the upper image. f is minimised over each, within `subject_to`.

    >>> from polydc import MOLP, variables
    >>> x, y = variables(2)
    >>> problem = MOLP([[1, 0], [0, 1]], [[1, 2], [2, 1]], None, 6, lower=0, sense="max")
    >>> round(over_efficient_set(x**2 + y**2, problem).value, 6)
    7.2
    """
    if not isinstance(problem, MOLP):
        raise InputError(f"problem must be a MOLP, not {type(problem).__name__}")
    if (proof := options.pop("proof", None)) is not None:
        from ..proofs.request import Request

        return Request.of(proof).prepared(_refuse)(
            over_efficient_set(f, problem, subject_to, **options)
        )
    checked, constraints = Options(**options), listed(subject_to)
    with _budget.limited(checked.time_limit, checked.memory_limit) as budget:
        image = solve_molp(problem)
        if image.status in (Status.STOPPED, Status.INACCURATE):
            return _without_a_point(image.status, image.message)
        message = "the efficient set is empty" + " within subject_to" * bool(constraints)
        best = _without_a_point(Status.INFEASIBLE, message)
        faces, results = _efficient_faces(image), [best]

        def report(progress: Progress) -> Any:
            """A face's own bound says nothing about the faces that are still to come."""
            x, value = (
                (progress.x, progress.value)
                if progress.value < best.value
                else (best.x, best.value)
            )
            assert checked.callback is not None
            return checked.callback(
                Progress(x, value, -math.inf, math.inf, progress.iterations, budget.seconds)
            )

        for face in faces:
            own = {**options, "callback": report if checked.callback else None}
            if checked.callback and report(Progress(None, math.inf, 0.0, 0.0, len(results), 0.0)):
                result = _without_a_point(Status.STOPPED, "the callback ended the run")
            else:
                result = minimize(f, [face, *constraints], **own)
            results.append(result)
            if result.status is Status.UNBOUNDED:
                return result
            best = min(best, result, key=lambda one: one.value)
            if result.status is Status.STOPPED:
                break
        bound = min(result.bound for result in results) if len(results) > len(faces) else -math.inf
        # A face that is not proven matters only if its bound is below all that are.
        proven = min(r.bound for r in results if r.status in (Status.OPTIMAL, Status.INFEASIBLE))
        if bound < proven:
            last = next(r for r in results[::-1] if r.status.exit_code == Status.STOPPED.exit_code)
            best = replace(best, status=last.status, message=last.message)
        counts = np.sum([(r.stats.iterations, r.stats.cuts) for r in results], axis=0).tolist()
        stats = Stats(budget.seconds, counts[0], counts[1], len(image.vertices), budget.lps)
        gap = 0.0 if best.status is Status.INFEASIBLE else best.value - bound
        route = min(results, key=lambda result: result.bound).route
        return replace(best, bound=bound, gap=gap, stats=stats, route=route)


def _refuse() -> NoReturn:
    raise Refusal("an efficient set is not a polyhedron")


def _without_a_point(status: Status, message: str) -> Result:
    bound, gap = (math.inf, 0.0) if status is Status.INFEASIBLE else (-math.inf, math.inf)
    return Result(status, None, math.inf, bound, gap, message=message, route="presolve")


def _efficient_faces(image: MOLPResult) -> list[Polyhedron]:
    """The solutions behind each largest face of the image that holds no direction of worsening."""
    if not len(image.vertices):
        return []
    problem, A = image.problem, image.A_ub
    units = np.where((spread := np.ptp(image.vertices, axis=0)) > 0, spread, 1.0)
    normals = unit_rows(A * units)
    heights = (image.vertices - image.vertices[0]) / units @ normals.T
    slopes = unit_rows(image.directions / units) @ normals.T
    incidence = np.vstack([heights >= heights.max(axis=0) - ON_FACET, np.abs(slopes) <= ON_FACET])
    resists = np.abs(unit_rows(worsening(problem) / units) @ normals.T) > ON_FACET
    waiting = {tuple(column) for column in incidence.T}
    found: list[Array] = []
    while waiting:
        _budget.current().check_time()
        face = np.array(largest := max(waiting, key=lambda one: (sum(one), one)))
        waiting.remove(largest)
        if not face[: len(heights)].any() or any((other >= face).all() for other in found):
            continue
        around = incidence[face].all(axis=0)
        if resists[:, around].any(axis=1).all():
            found.append(face)
        else:
            waiting |= {tuple(face & column) for column in incidence.T[~around]}
    return [_solutions(image, normals[incidence[face].all(axis=0)] / units, face) for face in found]


def _solutions(image: MOLPResult, normals: Array, face: Array) -> Polyhedron:
    """The feasible x whose objective vectors lie on the facets with these normals."""
    problem = image.problem
    A = np.vstack([dense(problem.A), np.eye(len(problem.lower))])
    limits = np.concatenate([problem.row_upper, problem.upper, -problem.row_lower, -problem.lower])
    rows, is_real = np.vstack([A, -A]), np.isfinite(limits)
    equations = normals @ problem.objectives
    levels = equations @ image.solutions[face.argmax()]
    return Polyhedron.from_inequalities(rows[is_real], limits[is_real], equations, levels)
