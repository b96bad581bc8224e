"""A problem of `minimize`, restated number for number in the terms of a proof."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from scipy import sparse

from ..checker.forms import ONE, combined, negated
from ..formulas import graph
from ..formulas.constraint import excess_of
from ..formulas.formula import Formula
from ..formulas.graph import Atom, Linear
from ..formulas.parts import Nested
from ..formulas.printing import written
from ..formulas.shapes import SumLargest
from ..formulas.space import Space
from ..formulas.symbolic import entries_of, root_of
from ..functions.calculus import Maximum, Sum
from ..functions.convex import Convex, Transformed
from ..functions.distances import GaugeSum, KinkSum
from ..functions.interface import as_difference
from ..functions.pieces import MaxSum
from ..functions.polyhedral import Polyhedral
from ..functions.quadratic import Squares
from ..functions.sets import Indicator
from ..numerics.operations import ABS, APPLIED, MAX, NORM, POWER, PRODUCT
from ..polyhedra.polyhedron import Polyhedron
from ..polyhedra.rows import Rows
from .builder import UNIT, Builder, Terms, image, times
from .notation import Refusal, make_room

ADDED, SUBTRACTED, NESTED = 1, -1, 0
"""Where a convex function stands: raising it raises the objective; it is subtracted from the
objective itself; or neither."""


def stated(f: Any, space: Space, constraints: Sequence[Any], sign: int) -> dict[str, Any]:
    """The `problem` of a proof, for arguments that have been checked."""
    statement = Statement([space.name(i) for i in range(space.n)])
    x = statement.x
    statement.box(space.lower, space.upper, x)
    for item in constraints:
        if isinstance(item, Polyhedron):
            statement.member(item, x)
            continue
        excess, is_equation = excess_of(item)
        for root in entries_of(excess):
            form = statement.formula(root, x, NESTED if is_equation else ADDED, False)
            statement.require(negated(form), *[form] * is_equation)
    if isinstance(f, Formula):
        return statement.problem(statement.formula(root_of(f, "f") * sign, x, ADDED, True), sign)
    parts = as_difference(f).signed(sign)
    g, h = statement.convex(parts.g, x, ADDED), statement.convex(parts.h, x, SUBTRACTED)
    return statement.problem(combined([(1, g), (-1, h)]), sign)


class Statement(Builder):
    """Turns functions and formulas into the forms that stand for them."""

    def convex(self, f: Convex, args: Sequence[Terms], place: int) -> Terms:
        """A convex function of the arguments."""
        if isinstance(f, Sum):
            return combined((1, self.convex(part, args, place)) for part in f.given)
        if isinstance(f, MaxSum):
            rows = image(f.D, args, f.d)
            return combined((1, self.maximum(rows[k :: f.groups])) for k in range(f.groups))
        if isinstance(f, Squares):
            return self._quadratic(f, args)
        if isinstance(f, KinkSum | GaugeSum):
            return combined(self._distances(f, args))
        if isinstance(f, SumLargest):
            sums: list[Terms] = [{}]  # Of the largest 0, 1, ... among the arguments so far.
            for arg in args:
                more = [combined([(1, form), (1, arg)]) for form in sums[: f.k]]
                sums = [
                    {},
                    *(self.maximum([own, *sums[k : k + 1]]) for k, own in enumerate(more, 1)),
                ]
            return sums[f.k]
        if isinstance(f, Transformed):
            inner = image(sparse.eye_array(f.n) if f.M is None else f.M, args, f.t)
            return combined([(Fraction(f.factor), self.convex(f.inner, inner, place))])
        if isinstance(f, Nested):
            return self.formula(f.root, args, ADDED if place == ADDED else NESTED, False)
        if isinstance(f, Maximum) and (place == ADDED or (f.is_explicit and f.is_finite)):
            place = ADDED if place == ADDED else NESTED
            return self.maximum([self.convex(part, args, place) for part in f.given])
        if not isinstance(f, Polyhedral):
            raise Refusal("g or h holds a function that is neither polyhedral nor quadratic")
        return self._by_rows(f, args, place)

    def _by_rows(self, f: Polyhedral, args: Sequence[Terms], place: int) -> Terms:
        """Where f is added, its height and its u are just further variables to minimise over."""
        found = None if isinstance(f, Indicator) else self._unfolded(f.rows, args)
        if found is not None and not found[1]:
            return found[0]
        if place == NESTED or {key for arg in args for key in arg} - {ONE, *self.names}:
            raise Refusal(
                "a function with a domain, or given by a P-representation, is nested in a "
                "formula; it must be added or subtracted, with affine arguments"
            )
        if isinstance(f, Indicator) and place == ADDED:
            self.member(f.domain, args)
            return {}
        if found is not None and place == ADDED:
            self.require(*found[1])
            return found[0]
        name = self._name("r" if place == ADDED else "h")
        if found is None:
            hidden, rows = self._rows(f.rows, [*args, {name: UNIT}])
        else:
            hidden, rows = [], [{name: UNIT}, *found[1]]
        if place == ADDED:
            self._hidden += [name, *hidden]
            self.require(*rows)
        else:
            self._functions.append({"name": name, "hidden": hidden, "rows": rows})
        return {name: UNIT} | ({} if found is None else found[0])

    def _unfolded(self, epigraph: Rows, args: Sequence[Terms]) -> tuple[Terms, list[Terms]] | None:
        """The function as maxima, and the walls of its domain, if its rows show that much.

        Each row must bound at most one of r and the u from below, and no bounds may form a cycle.
        Each of them then sinks to the largest of its bounds.
        """
        n = epigraph.n - 1
        heights = sparse.hstack([epigraph.B[:, n:], epigraph.C])
        terms = image(heights, [{k: UNIT} for k in range(heights.shape[1])])
        bounds: dict[int, list[Any]] = {}
        walls = []
        for own, rest in zip(terms, image(epigraph.B[:, :n], args, -epigraph.c), strict=True):
            if len(rising := [k for k, c in own.items() if c > 0]) == 1:
                bounds.setdefault(rising[0], []).append((-1 / own.pop(rising[0]), own, rest))
            elif own:
                return None
            else:
                walls.append(rest)
        uses = {k: {j for _, own, _ in rows for j in own} for k, rows in bounds.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError:
            return None
        if not bounds.keys() >= {0, *order}:
            return None
        done: dict[int, Terms] = {}
        for k in order:
            done[k] = self.maximum(
                [
                    combined([(factor, rest), *((factor * c, done[j]) for j, c in own.items())])
                    for factor, own, rest in bounds[k]
                ]
            )
        return done[0], walls

    def _distances(self, f: KinkSum | GaugeSum, args: Sequence[Terms]) -> Iterator[Any]:
        D = sparse.csr_array(f.axes if isinstance(f, KinkSum) else f.D)
        for point, weight in zip(f.points, f.weights.tolist(), strict=True):
            offsets = [
                combined([(1, a), (-Fraction(c), {ONE: UNIT})])
                for a, c in zip(args, point, strict=True)
            ]
            rows = image(D, offsets)
            for form in (
                map(self.absolute, rows) if isinstance(f, KinkSum) else [self.maximum(rows)]
            ):
                yield Fraction(weight), form

    def _quadratic(self, f: Squares, args: Sequence[Terms]) -> Terms:
        """From the matrices as they were given, since a factor of Q is rounded."""
        match f.origin:
            case ("sum", parts):
                return combined((1, self._quadratic(part, args)) for part in parts)
            case ("scaled", inner, factor):
                return combined([(Fraction(factor), self._quadratic(inner, args))])
            case ("composed", inner, M, t):
                return self._quadratic(inner, image(M, args, t))
            case ("matrix", Q):
                entries = sparse.coo_array(Q)
                make_room(entries.nnz)
                used = set(entries.row.tolist()) | set(entries.col.tolist())
                named = {i: self.product(args[i], {ONE: UNIT}) for i in sorted(used)}
                triples = zip(
                    *(a.tolist() for a in (entries.data, entries.row, entries.col)), strict=True
                )
                parts = [(Fraction(c), times(named[i], named[j])) for c, i, j in triples]
            case _:
                parts = [(UNIT, self.product(row, row)) for row in image(f.F, args, f.f)]
        return combined([*parts, (1, image(f.slope[None], args, np.array([f.offset]))[0])])

    def formula(self, root: Linear, args: Sequence[Terms], place: int, is_whole: bool) -> Terms:
        """A formula of the arguments. `is_whole` says that it is the objective itself."""
        atoms, done = graph.ordered([root]), dict[Atom, Terms]()
        places = {a: place if c > 0 else SUBTRACTED * is_whole for a, c in root.atoms.items()}
        for atom in reversed(atoms):
            for child, c in (pair for u in atom.args for pair in u.atoms.items()):
                is_added = c > 0 and atom.kind == MAX and places[atom] == places.get(child, 1) == 1
                places[child] = ADDED if is_added else NESTED

        def form(u: Linear) -> Terms:
            parts = [(Fraction(u.const), {ONE: UNIT})]
            slope = zip(*(part.tolist() for part in graph.arrays(u.slope)), strict=True)
            parts += [(Fraction(c), args[i]) for i, c in slope]
            return combined(parts + [(Fraction(c), done[atom]) for atom, c in u.atoms.items()])

        for atom in atoms:
            done[atom] = self._atom(atom, [form(u) for u in atom.args], places[atom])
        return form(root)

    def _atom(self, atom: Atom, args: list[Terms], place: int) -> Terms:
        if atom.kind == MAX:
            return self.maximum(args)
        if atom.kind == ABS or (atom.kind == NORM and (atom.p == 1 or len(args) == 1)):
            return combined((1, self.absolute(form)) for form in args)
        if atom.kind == NORM and atom.p == math.inf:
            lower = [negated(form) for form in args if not self._is_not_negative(form)]
            return self.maximum(args + lower)
        if atom.kind == PRODUCT or (atom.kind == POWER and atom.p == 2):
            return self.product(args[0], args[-1])
        if atom.kind == APPLIED and isinstance(atom.function, Polyhedral):
            return self.convex(atom.function, args, place)
        (shown,) = written([atom.linear], self.names.__getitem__)
        raise Refusal(f"{shown:.80} is neither piecewise linear nor quadratic")
