"""Rewriting maxima and order statistics so that their parts do not have to cancel.

The k-th largest entry is stored as the difference of two sums, and a relaxation loses on both.
As the least of a few maxima it is exact wherever the order of the entries is known.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Hashable, Sequence

from ..numerics.operations import MAX
from . import atoms, graph
from .graph import Atom, Linear
from .shapes import SumLargest

_MOST_SUBSETS = 20


def uncancelled(roots: Sequence[Linear]) -> list[Linear]:
    """Equal formulas, with the k-th largest as a least maximum, and max(u, v) - u as
    max(0, v - u) where u is not affine."""
    ordered = graph.ordered(roots)
    if not any(isinstance(a.function, SumLargest) or _is_nested_maximum(a) for a in ordered):
        return list(roots)
    twins: dict[Atom, Linear] = {}

    def rewritten(u: Linear) -> Linear:
        if any(atom in twins for atom in u.atoms):
            u = graph.substituted(u, {atom: twins.get(atom) or atom.linear for atom in u.atoms})
        return _without_cancelling(_without_differences(u))

    first: dict[Hashable, Atom] = {}  # Equal atoms become one, so that they are seen to cancel.
    for atom in ordered:
        args, twin = [rewritten(u) for u in atom.args], atom
        if any(u is not v for u, v in zip(args, atom.args, strict=True)):
            twin = copy.copy(atom)
            Atom.__init__(twin, atom.kind, args, atom.p)
        key = atom.kind, atom.p, atom.rule, _count(atom) or atom.function, *(u.key for u in args)
        if (twin := first.setdefault(key, twin)) is not atom:
            twins[atom] = twin.linear
    return [rewritten(u) for u in roots]


def _is_nested_maximum(atom: Atom) -> bool:
    return atom.kind == MAX and atom.level > 1


def _count(atom: Atom) -> int:
    """How many of its largest arguments the atom sums. Zero for any other atom."""
    return atom.function.k if isinstance(atom.function, SumLargest) else int(atom.kind == MAX)


def _without_differences(u: Linear) -> Linear:
    if not any(isinstance(atom.function, SumLargest) for atom in u.atoms):
        return u
    waiting: dict[Hashable, Atom] = {}
    for atom, c in [(atom, c) for atom, c in u.atoms.items() if _count(atom)]:
        entries = tuple(v.key for v in atom.args)
        if (other := waiting.pop((entries, -c), None)) is None:
            waiting[entries, c] = atom
            continue
        fewer, more = sorted([atom, other], key=_count)
        ranks, size = range(_count(fewer) + 1, _count(more) + 1), len(entries)
        if sum(min(math.comb(size, k), math.comb(size, k - 1)) for k in ranks) <= _MOST_SUBSETS:
            weight = u.atoms[more]
            u = graph.combine([(1.0, u), (-weight, more.linear), (weight, fewer.linear)])
            base = _cancelled(u, atom.args, weight * len(ranks))
            args = [v - base for v in atom.args]
            u = graph.combine([(1.0, u), *((weight, _kth(args, k) + base) for k in ranks)])
    return u


def _kth(args: Sequence[Linear], k: int) -> Linear:
    """The largest of all minima of k entries, or the least maximum of all but k - 1."""
    size = len(args)
    sign, count = (1.0, k) if math.comb(size, k) < math.comb(size, k - 1) else (-1.0, size - k + 1)
    subsets = itertools.combinations(args, count)
    return atoms.maximum([atoms.maximum(subset, -sign) for subset in subsets], sign)


def _without_cancelling(u: Linear) -> Linear:
    for atom in filter(_is_nested_maximum, list(u.atoms)) if len(u.atoms) > 1 else ():
        weight = u.atoms.get(atom, 0.0)
        if weight and (base := _cancelled(u, atom.args, weight)).atoms:
            shifted = atoms.maximum([v - base for v in atom.args]) + base
            u = graph.combine([(1.0, u), (-weight, atom.linear), (weight, shifted)])
    return u


def _cancelled(u: Linear, args: Sequence[Linear], weight: float) -> Linear:
    """An argument whose atoms vanish if it is added to u with this weight, or else zero."""
    for v in args:
        if v.atoms and all(u.atoms.get(atom) == -weight * c for atom, c in v.atoms.items()):
            return v
    return graph.constant(0.0)
