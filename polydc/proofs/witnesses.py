"""Upper bounds on a function that is known only by its P-representation.

An optimal basis of its LP gives r and u as affine functions of x. They satisfy the rows on a
polyhedron around that x, and a proof cuts its cell down to that polyhedron.
"""

from __future__ import annotations

import random
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from ..checker.cases import needed
from ..checker.forms import ONE, Form, at, combined, negated
from ..checker.program import Function, above
from .ledger import Ledger
from .notation import NoProof, power_of_two
from .points import substituted
from .simplex import Row, Simplex, solved

_ROOM = ("room",)


class Witness(NamedTuple):
    name: str
    forms: dict[str, Form]
    claims: list[Form]
    """They must be at least zero."""
    walls: list[Form]
    """Those of them which the cell does not imply."""


def next_witness(ledger: Ledger, lp: Simplex, name: str, strict: Iterable[Form]) -> Witness | Form:
    """One that holds on a part of the case, or else a wall of the function's domain, as a lemma."""
    program, x = ledger.best.program, _start(ledger)
    cell = [dict(row.form) for row in _plain(ledger, lp) if row.form.keys() - {ONE}]
    found = _witness(program.functions[name], _inner(cell, strict, x, len(ledger.steps)), cell)
    if not isinstance(found, Witness):
        ledger.steps.add(lemma=found)
        _imply(ledger, found, ledger.start, [row for row in lp.rows if row.label is not None])
    return found


def apply(ledger: Ledger, lp: Simplex, witness: Witness) -> Form:
    """Write down a witness that holds in the whole case. Returns the fact that it gives."""
    ledger.steps.add(witness=witness.name, forms=witness.forms)
    for claim in witness.claims:
        _imply(ledger, claim, _start(ledger), _plain(ledger, lp))
    return negated(above(witness.name, witness.forms.get(witness.name, {})))


def _start(ledger: Ledger) -> Form:
    return {name: ledger.start[name] for name in ledger.best.program.variables}


def _plain(ledger: Ledger, lp: Simplex) -> list[Row]:
    """The facts on x alone."""
    names = {ONE, *ledger.best.program.variables}
    return [row for row in lp.rows if row.label is not None and row.form.keys() <= names]


def _imply(ledger: Ledger, claim: Form, start: dict[Any, Fraction], rows: list[Row]) -> None:
    """Close a lemma on the domain of a function. A point that refutes it has an infinite h."""
    lp = Simplex(claim, start, rows)
    if not lp.solve(Fraction(0)):
        return ledger.steps.add(empty=lp.multipliers())
    if lp.value >= 0 and not lp.is_unbounded:
        return ledger.steps.add(sum=lp.multipliers())
    if lp.is_unbounded:
        floor = combined([(1, claim), (abs(at(claim, ledger.start)) + 1, {ONE: Fraction(1)})])
        (lp := Simplex(claim, start, [*rows, Row(floor, None)])).solve()
    ledger.best.offer(lp.values())
    raise NoProof("h may be infinite at a feasible point")


def _inner(cell: list[Form], strict: Iterable[Form], near: Form, seed: int) -> Form:
    """A point of the cell that is unlikely to lie on a kink. It keeps off all walls if it can, and
    else off the `strict` ones, beyond which earlier witnesses hold."""
    draw = random.Random(seed).randint
    size = power_of_two(max(map(abs, near.values())) or Fraction(1))
    start = {
        name: round(c / size * 64) * size / 64 + size * draw(1, 999) / 4096
        for name, c in near.items()
    }
    for walls in cell, strict:
        rows: list[Any] = [*cell, {_ROOM: Fraction(-1), ONE: size}]
        for form in walls:
            steepest = max(abs(c) for name, c in form.items() if name != ONE)
            rows.append(form | {_ROOM: -steepest * draw(256, 511) / 256})
        values = solved({_ROOM: Fraction(-1)}, rows, start)[0].values()
        if values[_ROOM] > 0:
            break
    else:
        values = solved({}, cell, start)[0].values()
    return {name: values[name] for name in near}


def _witness(function: Function, x: Form, cell: list[Form]) -> Witness | Form:
    """The witness at x, or a wall of the function's domain that x lies beyond."""
    at_x = x | {ONE: Fraction(1)}
    rows = [substituted(row, at_x) for row in function.rows]
    lp, is_finite = solved({function.name: Fraction(1)}, rows)
    if not is_finite:
        return combined((m, function.rows[k]) for k, m in lp.multipliers())
    if lp.is_unbounded:
        raise NoProof("h is minus infinity")
    parts = {name: [(c, {ONE: Fraction(1)})] for name, c in lp.values().items() if name != ONE}
    for row, move in lp.responses():
        assert row.label is not None
        own = {name: c for name, c in function.rows[row.label].items() if name in at_x}
        change = combined([(1, own), (-row.form[ONE], {ONE: Fraction(1)})])
        for name, rate in move.items():
            parts[name].append((-rate, change))
    forms = {name: form for name, own in parts.items() if (form := combined(own))}
    claims = needed(function, forms)
    return Witness(function.name, forms, claims, _walls(claims, cell, x))


def _walls(claims: list[Form], cell: list[Form], x: Form) -> list[Form]:
    """As few of the claims as imply them all within the cell."""
    known = [Row(form, None) for form in cell]
    rows = [Row(form, None) for form in claims]
    for row in list(rows):
        others = [other for other in rows if other is not row]
        lp = Simplex(row.form, x, known + others)
        lp.solve(Fraction(0))
        if not lp.is_unbounded and lp.value >= 0:
            rows = others
    return [dict(row.form) for row in rows]
