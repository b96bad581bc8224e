"""A second opinion on bounds from tangents, where a term such as log x or 1 / x has extreme slopes.

Far out they fade below the tolerance of any LP or cone, while much may still be gained there. So
do those of a curved border without an end, such as a parabola's. Beside a pole they grow beyond
what either can hold. In a few variables, such a bound is therefore only a guess until interval
arithmetic confirms it. In more, it must survive probes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from .. import _budget
from ..errors import AccuracyError, LimitError
from ..formulas.rules import NeedsBounds
from ..numerics.searches import CURVED_GAP
from .probing import probe
from .search import Contradiction, Search
from .tree import rectangular
from .tree.envelopes import search as envelopes

_MOST_CONFIRMED = 4
"""In more variables, branching to the usual gap takes far longer than the tangents did."""
_MOST_BOXES, _MOST_ENVELOPES = 20_000, 600
"""The nodes for a confirmation. Either takes about a second."""


@contextmanager
def checked_far_out(search: Search, is_free: bool) -> Iterator[None]:
    """After a method, keep its bound only if that closed the gap and passes the check.

    `is_free` says that interval arithmetic may take as long as it needs, if the bound does not.
    """
    problem = search.problem
    if problem.fading.is_extreme and problem.n <= _MOST_CONFIRMED and problem.tape is not None:
        search.pending_check = "intervals"
    elif problem.fades:
        search.pending_check = "probes"
    try:
        yield
    except (LimitError, KeyboardInterrupt):
        if search.is_provisional:
            search.bound = -math.inf
        raise
    except AccuracyError:
        _check(search, is_free)
        raise
    else:
        _check(search, is_free)
    finally:
        search.pending_check = None


def _check(search: Search, is_free: bool) -> None:
    if not search.is_provisional or search.bound == -math.inf:
        return
    if not search.is_closed:
        search.bound = -math.inf
    elif search.pending_check == "intervals":
        _confirm(search, is_free)
    else:
        with _budget.untimed(), np.errstate(all="ignore"):
            probe(search)
        if not search.is_closed:
            search.bound = -math.inf
        elif len(search.problem.fading.endless):
            search.assume("far out, the bound was only probed; bounds on the variables spare that")


def _confirm(search: Search, is_free: bool) -> None:
    """Prove the bound anew. If it was right, it keeps its route's name."""
    guess, name, route, vertices = search.bound, search.proven_by, search.route, search.vertices
    try:
        with suppress(Contradiction), np.errstate(all="ignore"):
            probe(search)
    finally:  # Even if a limit ends the run here, the guess must not stand.
        search.bound, search.pending_check = -math.inf, None
    with suppress(NeedsBounds):
        rectangular.solve(search, _MOST_BOXES)
    if not search.is_closed:
        envelopes.branch(search, _MOST_ENVELOPES)
    is_near = guess - search.bound <= max(CURVED_GAP * abs(guess), search.allowance)
    if search.is_refuted(guess):
        search.note("interval arithmetic found a better point than the tangents did")
    elif search.is_closed or is_near:
        search.bound = min(guess, search.bound) if search.is_closed else guess
        search.proven_by, search.route, search.vertices = name, route, vertices
    if is_free and not search.is_closed:
        search.method = "rectangular"
        envelopes.solve(search)
