"""A convex combination of lowered atoms, as the structured functions that the solvers know."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix
from ..functions.calculus import total
from ..functions.convex import Convex
from ..functions.pieces import MaxSum
from ..functions.polyhedral import Polyhedral, rows_of
from ..functions.quadratic import Squares
from ..numerics.functions import BOX_ROUNDING, BOX_SLACK
from ..numerics.operations import ABS, APPLIED, MAX
from ..polyhedra.rows import Rows
from .evaluation import Evaluation
from .graph import Atom, Linear, combine, matrix, ordered
from .quadratics import groups

_TOGETHER = 4
"""Up to this many variables, curved terms are evaluated as one. With more, each gets tangents
of its own in the subproblem, which then needs far fewer of them."""

_MOST_TERMS = 64


class Curved(Convex):
    """A combination of atoms that is known to be convex."""

    def __init__(self, root: Linear, n: int) -> None:
        self.n, self.root, self.evaluation = n, root, Evaluation([root], n)
        applied = [atom.function for atom in self.evaluation.atoms if atom.kind == APPLIED]
        self.is_explicit = all(function.is_explicit for function in applied)
        self.has_slopes = all(function.has_slopes for function in applied)
        self.is_finite = all(function.is_finite for function in applied) and not any(
            atom.floor for atom in self.evaluation.atoms
        )

    def values(self, X: Array) -> Array:
        values = self.evaluation.values(X)[:, 0]
        return values if self.is_finite else np.where(np.isfinite(values), values, np.inf)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        return self.evaluation.tangents(X)

    def recession(self, D: Array) -> Array:
        return self.evaluation.rates(D)[:, 0]

    def forms(self) -> Matrix:
        return matrix([u for atom in self.evaluation.atoms for u in atom.args if u.slope], self.n)[
            0
        ]

    def scaled(self, factor: float) -> Convex:
        return type(self)(self.root * factor, self.n)


class Boxed(Convex):
    """A combination of atoms that is convex on a box, and stands for +inf outside it."""

    is_finite = False

    def __init__(self, root: Linear, lower: Array, upper: Array) -> None:
        self.n, self.evaluation, self.box = (
            len(lower),
            Evaluation([root], len(lower)),
            (lower, upper),
        )
        self._slack = BOX_SLACK * np.minimum(upper - lower, 1.0) + BOX_ROUNDING * np.abs(
            self.box
        ).min(axis=0)

    def values(self, X: Array) -> Array:
        inner = np.clip(X, *self.box)
        values = self.evaluation.values(inner)[:, 0]
        is_inside = (np.abs(X - inner) <= self._slack).all(axis=1)
        return np.where(is_inside & np.isfinite(values), values, np.inf)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        inner = np.clip(X, *self.box)
        values, slopes = self.evaluation.tangents(inner)
        return values + np.einsum("ij,ij->i", slopes, X - inner), slopes


class Nested(Curved, Polyhedral):
    """A convex combination of piecewise-linear atoms, however they are nested."""

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        """Each atom is a u that lies above its pieces. Balancing has made sure that the function
        does not fall when one of them is raised, so the least r is the function's value."""
        n, atoms = self.n, self.evaluation.atoms
        height = Atom(MAX, [self.root])
        columns = {atom: n + k for k, atom in enumerate([height, *atoms])}
        A, c = epigraph_rows([height, *atoms], columns, n + len(columns))
        return Rows(sparse.csr_array(A[:, : n + 1]), sparse.csr_array(A[:, n + 1 :]), c)


def epigraph_rows(
    atoms: Sequence[Atom], columns: dict[Atom, int], width: int
) -> tuple[Matrix, Array]:
    """Rows Av >= c which say that each atom's column is at least the atom.

    Applied functions bring columns of their own, which follow the `width` given ones.
    """
    gaps = [atom.linear - u for atom in atoms if atom.kind != APPLIED for u in pieces(atom)]
    A, consts = matrix(gaps, width, columns)
    blocks, own, limits = [sparse.csr_array(A)], [sparse.csr_array((len(gaps), 0))], [-consts]
    for atom in atoms:
        if atom.kind == APPLIED:
            rows = rows_of(atom.function).preimage(
                *matrix([*atom.args, atom.linear], width, columns)
            )
            blocks.append(rows.B)
            own.append(rows.C)
            limits.append(rows.c)
    if len(blocks) == 1:
        return blocks[0], limits[0]
    both = sparse.hstack([sparse.vstack(blocks), sparse.block_diag(own)], format="csr")
    return both, np.concatenate(limits)


def pieces(atom: Atom) -> Sequence[Linear]:
    """The combinations of which an ABS or a MAX is the largest."""
    return [atom.args[0], -atom.args[0]] if atom.kind == ABS else atom.args


def is_polyhedral(atom: Atom) -> bool:
    return atom.kind in (ABS, MAX) or isinstance(atom.function, Polyhedral)


def convex_function(root: Linear, n: int) -> Convex:
    """The function of a balanced combination."""
    maxima: dict[int, list[list[Linear]]] = {}
    squares: list[Linear] = []
    terms: list[Convex] = []
    nested: list[dict[Atom, float]] = []
    curved: list[dict[Atom, float]] = []
    for part, is_piecewise in _convex_summands(root):
        (atom, c), is_alone = next(iter(part.items())), len(part) == 1
        if is_alone and atom.is_square:
            squares.append(atom.args[0] * math.sqrt(c))
        elif is_alone and atom.kind == APPLIED and atom.level == 1:
            terms.append(composed(atom, n).scaled(c))
        elif is_piecewise and (found := _affine_pieces(Linear({}, part, 0.0))):
            maxima.setdefault(len(found), []).append(found)
        else:
            (nested if is_piecewise else curved).append(part)
    for count, rows in maxima.items():
        terms.append(MaxSum(*matrix([row[k] for k in range(count) for row in rows], n), count))
    if nested:
        terms.append(Nested(_joined(nested), n))
    count = min(len(curved), 1 if n <= _TOGETHER else _MOST_TERMS)
    terms += [Curved(_joined(curved[k::count]), n) for k in range(count)]
    if root.slope or root.const or not (terms or squares):
        terms.append(MaxSum(*matrix([root], n), 1))
    if squares:
        terms.append(Squares(*matrix(squares, n), np.zeros(n)))
    return total(terms, n)


def _joined(parts: Sequence[dict[Atom, float]]) -> Linear:
    return Linear({}, {atom: c for part in parts for atom, c in part.items()}, 0.0)


def composed(atom: Atom, n: int) -> Convex:
    is_plain = len(atom.args) == n and all(
        not u.const and u.slope == {i: 1.0} for i, u in enumerate(atom.args)
    )
    function: Convex = atom.function
    return function if is_plain else function.composed(*matrix(atom.args, n))


def _convex_summands(root: Linear) -> Iterator[tuple[dict[Atom, float], bool]]:
    """Groups of the root's terms that are each convex, and whether they are piecewise linear."""
    atoms = ordered([root])
    piecewise: dict[Atom, bool] = {}
    rising: dict[Atom, bool] = {}
    for atom in atoms:
        below = [(child, c) for u in atom.args for child, c in u.atoms.items()]
        piecewise[atom] = is_polyhedral(atom) and all(piecewise[child] for child, _ in below)
        rising[atom] = (
            atom.bend > 0
            and (not below or all(slope[0] >= 0 for slope in atom.slopes))
            and all(c > 0 and rising[child] for child, c in below)
        )
    is_plain = all(rising[atom] and c > 0 for atom, c in root.atoms.items())
    for group in [atoms] if is_plain else groups(atoms, _links):
        part = {atom: root.atoms[atom] for atom in group if atom in root.atoms}
        if all(rising[atom] and c > 0 for atom, c in part.items()):
            yield from (({atom: c}, piecewise[atom]) for atom, c in part.items())
        else:
            yield part, all(piecewise[atom] for atom in part)


def _links(atom: Atom) -> list[Atom]:
    return [atom, atom.partner or atom, *(child for u in atom.args for child in u.atoms)]


def _affine_pieces(part: Linear) -> list[Linear]:
    """Affine functions whose maximum is the part, or none if that takes many more than it has."""
    found: list[Linear] = []
    waiting, allowed = [part], 24 + 4 * max(len(atom.args) for atom in part.atoms)
    while waiting:
        u = waiting.pop()
        if not u.atoms:
            found.append(u)
            continue
        atom = max(u.atoms, key=lambda atom: atom.level)
        others = dict(u.atoms)
        c = others.pop(atom)
        allowed -= len(atom.args) + (atom.kind == ABS)
        if c < 0 or atom.kind == APPLIED or allowed < 0:
            return []
        rest = Linear(u.slope, others, u.const)
        waiting += [combine([(1.0, rest), (c, piece)]) for piece in reversed(pieces(atom))]
    return found
