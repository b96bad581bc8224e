"""The four routes, and how they start."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np

from ...errors import AccuracyError
from ..options import SUBDIVISIONS
from ..outer.subproblem import is_quadratic
from ..search import Infeasible, Search
from ..tree.boxes import Boxes
from ..tree.branching import branch_and_bound
from ..tree.descent import descend
from ..tree.enclosure import enclosure
from . import cutting_plane
from .conical import Conical
from .restoration import restore
from .simplices import Arena
from .simplicial import Prismatic, Simplicial

_DESCENT_STEPS = 6


def simplicial(search: Search) -> None:
    """Algorithm 5.1."""
    _solve(search, Simplicial)


def prismatic(search: Search) -> None:
    """Remark 5.2."""
    _solve(search, Prismatic)


def conical(search: Search) -> None:
    """Algorithm 5.2."""
    _solve(search, Conical)


def cutting_planes(search: Search) -> None:
    """Algorithm 5.3."""
    _solve(search, None)


def _solve(search: Search, scheme: type[Simplicial | Conical] | None) -> None:
    box = enclosure(search)
    if box is None:
        return None
    problem, tape = search.problem, search.problem.tape
    arena = Arena(problem, *box)
    if arena.is_empty:
        raise Infeasible
    if not problem.convex:
        search.offer(arena.centre[None])
        search.anchor = arena.centre
    if not arena.k:
        search.offer(arena.centre[None])
        if search.x is None:
            raise Infeasible
        return search.raise_bound(search.value, "presolve")
    # With a curved g, each step would cost more than the cells that it saves.
    if search.x is not None and (problem.g_is_polyhedral or is_quadratic(problem)):
        with suppress(AccuracyError):
            descend(search, search.x, _DESCENT_STEPS)
    if scheme is None:
        return cutting_plane.solve(search, arena)
    # Only a formula's decomposition depends on the box, and so only that is worth making anew.
    boxes = None if tape is None or problem.source is None else Boxes(search, tape, *box)
    cells = scheme(search, arena, boxes, search.options.subdivision or SUBDIVISIONS[0])
    needs_points = boxes is None and (problem.convex or problem.reverse)
    with np.errstate(over="ignore", invalid="ignore"):
        return branch_and_bound(cells, [partial(restore, cells.parts)] if needs_points else [])
