"""Löhne and Wagner's Algorithms 13 and 21, step by step.

`project` solves the polyhedral projection problem (PP): it turns a P-representation into vertices
and directions. The engine decides how: by Benson's algorithm on Section 6's MOLP, or by exact cdd.
The paper assumes that a minimum exists. Here, that is checked on the way.
"""

from __future__ import annotations

import numpy as np

from ..search import Search
from .engines import project
from .evidence import along_a_path, check_directions, conclude, report
from .statement import Conjugate, Primal


def algorithm_13(search: Search) -> None:
    """The primal algorithm, for a polyhedral g.

    r - h(x) is concave, so its least value on epi g is at a vertex (Corollary 11).
    """
    # Data: a representation of g, with the constraints in it (Remark 15), and the function h.
    # If h is a quadratic of low rank, x stands for the few variables y = Px of Example 28.
    problem = Primal.of(search)

    # (1) Compute the vertices (x, r) of epi g by solving a polyhedral projection problem.
    epigraph = project(search, problem.epi_g, problem.sizes)
    x, r = epigraph.vertices[:, :-1], epigraph.vertices[:, -1]
    search.vertices = len(x)

    # Assumption 12 (i), by Proposition 8: h outgrows g along no direction of epi g.
    check_directions(search, problem.directions(epigraph))

    # (2) Choose the vertex at which r - h(x) is least.
    scores = np.empty(len(x))
    for block in report(search, along_a_path(x)):
        scores[block] = r[block] - problem.h(x[block])

    conclude(search, r, scores - problem.blur(x), lambda j: problem.solution(x[j]))


def algorithm_21(search: Search) -> None:
    """The dual algorithm, for a polyhedral h.

    By Toland and Singer, the least value of g - h is that of h* - g*, which Algorithm 13 finds.
    """
    # Data: a representation of h*, which Example 5 gives from that of h, and the function g.
    problem = Conjugate(search)

    # (1) Compute the vertices (y, s) of epi h* by solving a polyhedral projection problem.
    epigraph = project(search, problem.epi_h_star)
    y, s = epigraph.vertices[:, :-1], epigraph.vertices[:, -1]
    search.vertices = len(y)

    # (2) Determine the vertex at which s - g*(y) is least. By Remark 26, each g*(y) takes a convex
    # program. If one is infinite, Assumption 16 (i) fails, and the problem is unbounded.
    scores = np.empty(len(y))
    for block in report(search, along_a_path(y)):
        scores[block] = s[block] - problem.g_star(y[block])

    # (3) Compute an optimal solution x of subproblem (10), min g(x) - y'x, for that vertex.
    conclude(search, s, scores, lambda j: problem.subproblem(y[j]), is_dual=True)
