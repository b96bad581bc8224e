"""The lower bound of a program: a tree of cases, each closed by a sum of facts."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import Any

from ..errors import InputError
from .forms import ONE, Claim, Facts, Form, added, combined, negated
from .program import Function, Program, above, multipliers, read_form
from .reading import PRODUCTS, items, mapping, modest, require, table, word


def check_cases(program: Program, evidence: dict[str, Any], bound: Fraction | None) -> None:
    """No feasible point has a value below the bound. Without a bound, no point is feasible.

    Here the name of a function stands for any number up to its value, which may be infinite.
    """
    facts, claim = Facts(program.facts()), Claim({ONE: Fraction(-1)}, {})
    if bound is not None:
        squares = _squares(program, evidence["squares"], facts)
        claim = Claim(combined([(1, program.objective), (-bound, {ONE: Fraction(1)})]), squares)
    _follow(evidence["steps"], claim, facts, program)


def _squares(program: Program, given: Any, facts: Facts) -> Form:
    """Weighted squares of variables, which nowhere add up to more than the products do."""
    squares: Form = {}
    expanded = []
    for k, item in enumerate(items(given, "evidence.squares")):
        item = table(item, place := f"evidence.squares[{k}]", "name weight", "form")
        name = word(item["name"], place)
        if "form" in item:
            form = read_form(item["form"], place, program.known)
            facts.add(difference := above(program.declare(name, place), form))
            facts.add(negated(difference))
        else:
            form = read_form({name: "1"}, place, program.known)
        weight = read_form({name: item["weight"]}, place, [name])
        if name in squares or ONE in form or not weight:
            raise InputError(f"{place} must be a new square, with a weight and without a constant")
        squares |= weight
        expanded.append((weight[name], form))
    if sum(len(form) ** 2 for _, form in expanded) > PRODUCTS:
        raise InputError(f"evidence.squares has more than the limit of {PRODUCTS:,} products")
    for name, margin in margins(program.products, expanded).items():
        require(margin >= 0, f"the squares may exceed the products along {name!r:.40}")
    return squares


def margins(products: list[tuple[Fraction, str, str]], squares: list[tuple[Any, Form]]) -> Form:
    """For the matrix of the products less the squares: each diagonal entry, less the sizes of the
    others in its row. If none is negative, the matrix is positive semidefinite."""
    entries: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    terms = (
        (-weight * a * b, i, j)
        for weight, form in squares
        for i, a in form.items()
        for j, b in form.items()
    )
    for source in products, terms:
        for c, i, j in source:
            pair = min(i, j), max(i, j)
            entries[pair] = modest(entries[pair] + c)
    rows = defaultdict(list)
    for (i, j), c in entries.items():
        for name in {i, j}:
            rows[name].append(c if i == j else -abs(c) / 2)
    return {name: added(row) for name, row in rows.items()}


def needed(function: Function, forms: dict[str, Form]) -> list[Form]:
    """A function's rows with these forms for its name and its hidden variables, or else zero,
    without those rows that plainly hold."""
    own, found = {function.name, *function.hidden}, []
    for row in function.rows:
        rest = {name: c for name, c in row.items() if name not in own}
        found.append(combined([(1, rest), *((c, forms[n]) for n, c in row.items() if n in forms)]))
    return [form for form in found if form.keys() - {ONE} or form.get(ONE, 0) < 0]


def _follow(steps: Any, claim: Claim, facts: Facts, program: Program) -> None:
    """Each step settles the latest open case, or puts further ones in its place.

    A case is a claim, the number of facts that it inherits, and the one that it adds.
    """
    known = {*program.known, *program.functions, *claim.squares}
    cases: list[tuple[Claim, int, Form | None]] = [(claim, len(facts.forms), None)]
    for k, step in enumerate(items(steps, "evidence.steps")):
        place = f"evidence.steps[{k}]"
        require(cases, f"{place} comes after the last case is closed")
        claim, count, assumed = cases.pop()
        facts.keep(count)
        if assumed is not None:
            facts.add(assumed)
        count, options, lemmas = len(facts.forms), [], []
        if "lemma" in mapping(step, place):
            options = lemmas = [read_form(table(step, place, "lemma")["lemma"], place, known)]
        elif "split" in step:
            form = read_form(table(step, place, "split")["split"], place, known)
            options = [form, negated(form)]
        elif "pieces" in step:
            name = word(table(step, place, "pieces")["pieces"], place)
            require(name in program.maxima, f"{place} names no maximum")
            options = [negated(above(name, piece)) for piece in program.maxima[name]]
        elif "witness" in step:
            name = word(table(step, place, "witness forms")["witness"], place)
            require(name in program.functions, f"{place} names no function")
            function, given = program.functions[name], mapping(step["forms"], place)
            require(given.keys() <= {name, *function.hidden}, f"{place} sets a foreign variable")
            forms = {own: read_form(form, place, program.known) for own, form in given.items()}
            options, lemmas = [negated(above(name, forms.get(name, {})))], needed(function, forms)
        elif "empty" in step:
            pairs = multipliers(table(step, place, "empty")["empty"], place, count)
            least = facts.least(Claim({}, {}), pairs)
            require(least is not None and least > 0, f"{place} does not show an empty case")
        else:
            least = facts.least(claim, multipliers(table(step, place, "sum")["sum"], place, count))
            require(least is not None and least >= 0, f"{place} does not reach the bound")
        cases += [(claim, count, form) for form in reversed(options)]
        cases += [(Claim(form, {}), count, None) for form in reversed(lemmas)]
        require(len(cases) < len(steps) - k, f"too few steps follow {place} to close its cases")
    require(not cases, "evidence.steps is empty")
