"""The four routes, and how they start."""

from __future__ import annotations

import numpy as np

from ..options import SUBDIVISIONS
from ..search import Infeasible, Search
from ..tree.boxes import Boxes
from ..tree.enclosure import enclosure
from ..tree.recording import tape_of
from . import cutting_plane
from .conical import Conical
from .cuts import Parts
from .descent import Descent
from .simplices import Arena
from .simplicial import Prismatic, Simplicial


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
    problem = search.problem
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
        return search.raise_bound(search.value, "presolve")
    if scheme is None:
        Descent(Parts(search, arena)).improve()
        return cutting_plane.solve(search, arena)
    # Only a formula's decomposition depends on the box, and so only that is worth making anew.
    boxes = None if tape is None or problem.source is None else Boxes(search, tape, *box)
    with np.errstate(over="ignore", invalid="ignore"):
        return scheme(search, arena, boxes).run(search.options.subdivision or SUBDIVISIONS[0])
