"""Which of the general methods fit a problem, when they are the fastest, and how they start."""

from __future__ import annotations

import numpy as np

from ..model.problem import Problem
from ..outer.existence import begin
from ..search import Infeasible, Search
from ..tree import rectangular
from ..tree.boxes import Boxes
from ..tree.direct import MOST_CONVEX, is_suited
from ..tree.enclosure import enclosure
from ..tree.recording import plain_bounds, tape_of, written_region
from . import cutting_plane
from .conical import Conical
from .cuts import Parts
from .descent import Descent
from .simplices import Arena
from .simplicial import Prismatic, Simplicial

_SCHEMES = {"simplicial": Simplicial, "prismatic": Prismatic, "conical": Conical}
_ROUTES = {
    "simplicial": "simplices",
    "prismatic": "prisms",
    "conical": "cones",
    "cutting-plane": "cutting-plane",
}


def misfit(problem: Problem, method: str) -> str | None:
    """Why a method cannot solve the problem, or None if it can."""
    if method == "rectangular" and tape_of(problem) is None:
        return "needs every function in closed form"
    if problem.reverse and method not in ("rectangular", "simplicial"):
        return "needs a convex feasible set"
    return None


def best(problem: Problem) -> str | None:
    """The general method that is expected to beat the outer approximations, if there is one."""
    if problem.reverse:
        return "simplicial" if tape_of(problem) is None else "rectangular"
    model = problem.source
    if model is None or not is_suited(model):
        return None
    if problem.n > MOST_CONVEX and len(problem.h_forms[0]) <= problem.n // 3:
        return None
    region = written_region(problem)
    is_bounded = np.isfinite(plain_bounds(region)).all() or (
        region.point is not None and np.isfinite(region.bounds).all()
    )
    return "rectangular" if is_bounded and tape_of(problem) is not None else None


def run(search: Search, subdivision: str) -> None:
    problem, method = search.problem, search.method
    if method == "rectangular":
        return rectangular.solve(search)
    begin(search)
    tape = tape_of(problem)
    box = enclosure(search, tape)
    if box is None:
        return None
    arena = Arena(problem, *box)
    if arena.is_empty:
        raise Infeasible
    if not problem.convex:
        search.offer(arena.centre[None])
        problem.anchor = arena.centre
    if not arena.k:
        search.offer(arena.centre[None])
        if search.x is None:
            raise Infeasible
        return search.raise_bound(search.value)
    search.route = _ROUTES[method]
    if method == "cutting-plane":
        Descent(Parts(search, arena)).improve()
        return cutting_plane.solve(search, arena)
    # Only a formula's decomposition depends on the box, and so only that is worth making anew.
    boxes = None if tape is None or problem.source is None else Boxes(search, tape, *box)
    with np.errstate(over="ignore", invalid="ignore"):
        return _SCHEMES[method](search, arena, boxes).run(subdivision)
