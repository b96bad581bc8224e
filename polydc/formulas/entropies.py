"""Sums of products such as x log(x / (x + y)), as Gibbs energies and divergences have them.

Beside zero a logarithm has a wide range, so the product's planes are loose. Once the quotient is
taken apart, most of the terms are x log x, which is convex, and many of them cancel.
"""

from __future__ import annotations

from collections.abc import Hashable

from ..numerics.operations import LOG, PRODUCT, QUOTIENT, XLOGX
from . import atoms, graph
from .graph import Atom, Linear
from .ranges import Ranges

_FAINT = 0.01


def gathered(u: Linear, ranges: Ranges) -> Linear:
    """u with one product for each affine function whose logarithm an affine factor multiplies."""
    factors: dict[Hashable, tuple[Linear, list[Linear]]] = {}
    parts, rest = [], dict(u.atoms)
    for atom, c in u.atoms.items():
        for factor, other in (atom.args, atom.args[::-1]) if atom.kind == PRODUCT else ():
            if not factor.atoms and (logarithms := _logarithms(other, ranges)):
                for weight, argument in logarithms:
                    own = factors.setdefault(argument.key, (argument, []))[1]
                    own.append(factor * (c * weight))
                parts.append(atoms.product(factor * c, Linear({}, {}, other.const)))
                del rest[atom]
                break
    if not factors:
        return u
    for argument, own in factors.values():
        parts.append(_times_logarithm(graph.total(own), argument))
    return graph.total([Linear(u.slope, rest, u.const), *parts])


def _times_logarithm(u: Linear, v: Linear) -> Linear:
    """u log v. Data are rounded, so what is meant as v log v may leave a faint product."""
    size = sum(c * c for c in v.slope.values())
    ratio = sum(c * u.slope.get(i, 0.0) for i, c in v.slope.items()) / size if size else 0.0
    rest = u - v * ratio
    if not ratio or _size(rest) > _FAINT * _size(u):
        return atoms.product(u, Atom(LOG, [v]).linear)
    return Atom(XLOGX, [v]).linear * ratio + atoms.product(rest, Atom(LOG, [v]).linear)


def _size(u: Linear) -> float:
    return abs(u.const) + sum(map(abs, u.slope.values()))


def _logarithms(u: Linear, ranges: Ranges) -> list[tuple[float, Linear]]:
    """Weights and positive affine functions whose logarithms add up to u less its constant."""
    found = []
    for atom, c in u.atoms.items():
        if atom.kind != LOG or u.slope:
            return []
        inner = atom.args[0].single()
        if inner and inner[0].kind == QUOTIENT and inner[1] == 1:
            found += [(c, inner[0].args[0]), (-c, inner[0].args[1])]
        else:
            found.append((c, atom.args[0]))
    is_plain = all(v.slope and not v.atoms and ranges.of(v)[0] > 0 for _, v in found)
    return found if is_plain else []
