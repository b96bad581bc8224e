"""A problem of `minimize`, restated number for number in the terms of a proof."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix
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
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows
from .notation import Refusal, make_room
from .squares import is_semidefinite

Terms = dict[Any, Fraction]
"""A form, in which a pair of names stands for their product."""
UNIT = Fraction(1)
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


class Statement:
    """Gathers the parts of a problem. Its methods give the form that stands for a function."""

    def __init__(self, names: list[str]) -> None:
        if len(set(names)) < len(names) or any(n == ONE or "#" in n for n in names):
            names = [f"x[{i}]" for i in range(len(names))]
        self.names, self.x = names, [{name: UNIT} for name in names]
        self._hidden: list[str] = []
        self._maxima: dict[str, list[Terms]] = {}
        self._constraints: list[Terms] = []
        self._functions: list[dict[str, Any]] = []
        self._known: dict[Hashable, str] = {}
        self._counts = Counter[str]()
        self._not_negative, self._not_convex = {ONE}, set[str]()

    def problem(self, objective: Terms, sign: int) -> dict[str, Any]:
        """The problem of minimising the form, which is sign times the user's objective."""
        products: Terms = {key: c for key, c in objective.items() if isinstance(key, tuple)}
        if not is_semidefinite(products):  # Its parts may cancel once they are multiplied out.
            rest = {key: c for key, c in objective.items() if key not in products}
            parts = [(c, _times(*map(self._opened, key))) for key, c in products.items()]
            objective = combined([(1, rest), *parts])
            products = {key: c for key, c in objective.items() if isinstance(key, tuple)}
            if not is_semidefinite(products):
                raise Refusal("the quadratic part is neither convex nor concave")
        return {
            "kind": "program",
            "sense": "minimize" if sign > 0 else "maximize",
            "variables": self.names,
            "objective": {key: sign * c for key, c in objective.items() if key not in products},
            "products": [[sign * c, *key] for key, c in products.items()],
            "maxima": list(self._maxima.items()),
            "functions": self._functions,
            "hidden": self._hidden,
            "constraints": self._constraints,
        }

    def _opened(self, name: str) -> Terms:
        return self._maxima[name][0] if name in self._maxima else {name: UNIT}

    def _name(self, kind: str) -> str:
        self._counts[kind] += 1
        return f"{kind}#{self._counts[kind]}"

    def _new(self, count: int) -> list[str]:
        return [self._name("u") for _ in range(count)]

    def _term(self, kind: str, pieces: list[Terms]) -> str:
        """The name of a maximum. Equal ones share it, and so cancel between g and h."""
        key = frozenset(frozenset(piece.items()) for piece in pieces)
        if key not in self._known:
            self._known[key] = name = self._name(kind)
            self._maxima[name] = pieces
            if not all(map(self._is_convex, pieces)):
                self._not_convex.add(name)
            if any(
                self._is_not_negative(piece) or negated(piece) in pieces[:2] for piece in pieces
            ):
                self._not_negative.add(name)
        return self._known[key]

    def _is_not_negative(self, form: Terms) -> bool:
        return all(c > 0 and name in self._not_negative for name, c in form.items())

    def _is_convex(self, form: Terms) -> bool:
        kinked = [name for name in form if name in self._maxima]
        return all(form[name] > 0 and name not in self._not_convex for name in kinked)

    def maximum(self, pieces: Sequence[Terms]) -> Terms:
        pieces = list({frozenset(piece.items()): piece for piece in pieces}.values())
        if len(pieces) == 1:
            return pieces[0]
        if any(isinstance(key, tuple) for piece in pieces for key in piece):
            raise Refusal("a quadratic stands inside a maximum or an absolute value")
        return {self._term("max", pieces): UNIT}

    def absolute(self, form: Terms) -> Terms:
        return form if self._is_not_negative(form) else self.maximum([form, negated(form)])

    def product(self, *factors: Terms) -> Terms:
        """Of two affine forms. Each gets a name, so that a square of many variables stays short."""
        if any(isinstance(key, tuple) or key in self._maxima for form in factors for key in form):
            raise Refusal("a product or a square has a factor that is not affine")
        short = [len(form) < 2 for form in factors]
        named = zip(factors, short, strict=True)
        return _times(
            *(form if is_short else {self._term("y", [form]): UNIT} for form, is_short in named)
        )

    def require(self, *forms: Terms) -> None:
        """Each form is at least zero."""
        for form in forms:
            if any(isinstance(key, tuple) for key in form) or not self._is_convex(negated(form)):
                raise Refusal("a constraint is neither linear nor convex and piecewise linear")
            self._constraints.append(form)

    def box(self, lower: Array, upper: Array, args: Sequence[Terms]) -> None:
        for form, low, high in zip(args, lower.tolist(), upper.tolist(), strict=True):
            for sign, end in (1, low), (-1, high):
                if math.isfinite(end):
                    self.require(combined([(sign, form), (-sign * Fraction(end), {ONE: UNIT})]))
                elif sign * end > 0:
                    self.require({ONE: -UNIT})

    def member(self, P: Polyhedron, args: Sequence[Terms]) -> None:
        """The arguments lie in the polyhedron, in the form in which that was given."""
        given = definition_of(P)
        if given.box is not None:
            self.box(*given.box, args)
        elif given.points is not None:
            points = given.points if given.exact is None else given.exact
            shares = [{name: UNIT} for name in self._new(len(points))]
            self._hidden += [name for share in shares for name in share]
            self.require(*shares)
            for form, column in zip([*args, {ONE: UNIT}], points.T.tolist(), strict=True):
                gap = combined([(-1, form), *zip(map(Fraction, column), shares, strict=True)])
                self.require(gap, negated(gap))
        elif given.exact is not None:
            for row in given.exact.tolist():
                self.require(combined(zip(row, [*args, {ONE: UNIT}], strict=True)))
        else:
            hidden, rows = self._rows(given.rows, args)
            self._hidden += hidden
            self.require(*rows)

    def _rows(self, rows: Rows, args: Sequence[Terms]) -> tuple[list[str], list[Terms]]:
        hidden = self._new(rows.C.shape[1] * (not rows.is_plain))
        A = sparse.hstack([rows.B, rows.C]) if hidden else rows.B
        return hidden, image(A, [*args, *({name: UNIT} for name in hidden)], -rows.c)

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
        if place == NESTED or any(key not in self._plain for arg in args for key in arg):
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

    @property
    def _plain(self) -> set[str]:
        return {ONE, *self.names}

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
                parts = [(Fraction(c), _times(named[i], named[j])) for c, i, j in triples]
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


def image(M: Matrix, args: Sequence[Terms], shifts: Array | None = None) -> list[Terms]:
    """The forms M args + shifts."""
    M = sparse.csr_array(M)
    make_room(M.nnz)
    starts, columns, entries = M.indptr.tolist(), M.indices.tolist(), M.data.tolist()
    forms = []
    for k, shift in enumerate([0.0] * M.shape[0] if shifts is None else shifts.tolist()):
        parts = [(Fraction(entries[j]), args[columns[j]]) for j in range(starts[k], starts[k + 1])]
        forms.append(combined([*parts, (Fraction(shift), {ONE: UNIT})]))
    return forms


def _times(first: Terms, second: Terms) -> Terms:
    def key(a: str, b: str) -> Any:
        return b if a == ONE else a if b == ONE else (min(a, b), max(a, b))

    return combined((c, {key(a, b): d for b, d in second.items()}) for a, c in first.items())
