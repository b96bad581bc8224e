"""What each route needs. A function gives the reason why a problem lacks it, or None."""

from __future__ import annotations

from collections.abc import Callable

from ..functions.pieces import is_affine
from ..functions.polyhedral import Polyhedral
from ..functions.quadratic import Squares
from .lowrank import sums
from .model.problem import Problem
from .tree.shifts import lifting

Needs = Callable[[Problem], str | None]


def _unless(holds: bool, reason: str) -> str | None:
    return None if holds else reason


def closed_forms(problem: Problem) -> str | None:
    return _unless(problem.tape is not None, "needs every function in closed form")


def parts(problem: Problem) -> str | None:
    return _unless(not problem.obstacle, f"needs g and h, but {problem.obstacle}")


def convex_set(problem: Problem) -> str | None:
    return parts(problem) or _unless(not problem.reverse, "needs a convex feasible set")


def slopes(problem: Problem) -> str | None:
    return convex_set(problem) or _unless(problem.h.has_slopes, "needs subgradients of h")


def piecewise(problem: Problem) -> str | None:
    functions = [problem.g, problem.h, *(part for c in problem.reverse for part in (c.g, c.h))]
    holds = not problem.convex and all(isinstance(f, Polyhedral) for f in functions)
    return parts(problem) or _unless(holds, "needs piecewise-linear functions throughout")


def quadratic(problem: Problem) -> str | None:
    """h is a quadratic, g is polyhedral but for a quadratic, and the constraints are linear."""
    h = [term for term in problem.h.terms() if not is_affine(term)]
    g = [term for term in problem.g.terms() if not isinstance(term, Polyhedral)]
    is_linear = not (problem.convex or problem.h_domains)
    holds = is_linear and len(h) == 1 and all(isinstance(term, Squares) for term in g + h)
    return convex_set(problem) or _unless(holds, "needs a quadratic program")


def quadratics_and_maxima(problem: Problem) -> str | None:
    reason = "needs quadratics and maxima under linear constraints, and not too many of them"
    return convex_set(problem) or _unless(lifting.size(problem) is not None, reason)


def zonotope(problem: Problem) -> str | None:
    """Example 28's class."""
    holds = sums.Zonotope.under_quadratic(problem) is not None
    return convex_set(problem) or _unless(holds, "needs a quadratic over the image of a box")


def parabola(problem: Problem) -> str | None:
    """Example 29's class."""
    holds = not problem.convex and sums.parabola(problem) is not None
    return convex_set(problem) or _unless(holds, "needs a quadratic g and a polyhedral h")


def polyhedral_g(problem: Problem) -> str | None:
    reason = "enumerates epi g when it does not prune, so g must be polyhedral"
    return convex_set(problem) or _unless(problem.g_is_polyhedral, reason)


def polyhedral_h(problem: Problem) -> str | None:
    reason = "enumerates epi h* when it does not prune, so h must be polyhedral"
    return slopes(problem) or _unless(problem.h_is_polyhedral, reason)


def epi_g(problem: Problem) -> str | None:
    """Algorithm 13 as published. Like `epi_h_star`, it ends with advice."""
    reason = f"with method 'primal' enumerates epi g, but {_curved(problem)}; use method 'dual'"
    return _polyhedral_part(problem) or _unless(problem.g_is_polyhedral, reason)


def epi_h_star(problem: Problem) -> str | None:
    reason = "with method 'dual' enumerates epi h*, but h is curved; use method 'primal'"
    return _polyhedral_part(problem) or _unless(problem.h_is_polyhedral, reason)


def _polyhedral_part(problem: Problem) -> str | None:
    holds = problem.g_is_polyhedral or problem.h_is_polyhedral
    curved = f"needs a polyhedral g or h, but {_curved(problem)} and so is h"
    reason = convex_set(problem) or _unless(holds, curved)
    return reason and f"{reason}; use engine 'auto'"


def _curved(problem: Problem) -> str:
    return "a constraint is curved" if isinstance(problem.g, Polyhedral) else "g is curved"
