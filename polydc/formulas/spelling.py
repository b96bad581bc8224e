"""Convex functions, spelled out in atoms, so that formulas see their structure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Matrix
from ..errors import InputError
from ..functions.bare import has_full_domain
from ..functions.calculus import Maximum
from ..functions.convex import Convex, Difference, Transformed
from ..functions.distances import GaugeSum, KinkSum
from ..functions.pieces import MaxSum
from ..functions.polyhedral import Polyhedral
from ..functions.quadratic import Squares
from . import atoms, graph
from .graph import Linear, combine, total
from .parts import Nested
from .vectors import Entries, multiplied


def spelled(function: Convex | Difference, args: Entries, n: int) -> Linear:
    """The function of the entries, which are formulas in n variables."""
    if isinstance(function, Difference):
        return spelled(function.g, args, n) - spelled(function.h, args, n)
    return total(_term(term, args, n) for term in function.terms())


def _term(term: Convex, args: Entries, n: int) -> Linear:
    def image(M: Matrix, shifts: np.ndarray) -> list[Linear]:
        return [u + shift for u, shift in zip(multiplied(M, args, n), shifts.tolist(), strict=True)]

    if isinstance(term, MaxSum):
        return _maxima(image(term.D, term.d), term.groups)
    if isinstance(term, Squares):
        squares = (atoms.power(u, 2.0) for u in image(term.F, term.f))
        return total([*squares, *image(term.slope[None], np.array([term.offset]))])
    if isinstance(term, Nested):
        return graph.rebuilt([term.root], args)[0]
    if isinstance(term, Maximum):
        return atoms.maximum([spelled(part, args, n) for part in term.given])
    if isinstance(term, Transformed):
        inner = image(np.eye(term.n) if term.M is None else term.M, term.t)
        return spelled(term.inner, inner, n) * term.factor
    is_nested = any(u.atoms for u in args)
    if is_nested and isinstance(term, Polyhedral) and not has_full_domain(term):
        raise InputError("a function with a domain can only be applied to affine formulas")
    return atoms.applied(term, list(args))


def _maxima(rows: Sequence[Linear], groups: int) -> Linear:
    return total(atoms.maximum(rows[k::groups]) for k in range(groups))


def distances(term: KinkSum | GaugeSum, args: Entries, n: int) -> Linear:
    """A sum of polyhedral distances, with an atom for each site."""
    D = term.axes if isinstance(term, KinkSum) else term.D
    forms = multiplied(D, args, n)
    parts = []
    for weight, levels in zip(term.weights.tolist(), (term.points @ D.T).tolist(), strict=True):
        rows = [u - level for u, level in zip(forms, levels, strict=True)]
        own = map(atoms.absolute, rows) if isinstance(term, KinkSum) else [atoms.maximum(rows)]
        parts += [(weight, u) for u in own]
    return combine(parts)
