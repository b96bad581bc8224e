"""Linear equations times a factor that most of their terms already have (Sherali and Adams's RLT).

If flows balance, so does what they carry at one concentration. That is redundant for the problem,
but an LP that has a column for each product does not know it.
"""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from ....formulas.recorder import ONE, Term
from ....formulas.tape import Record, Tape, extended
from ....numerics.operations import LINEAR, PRODUCT
from ..lagrangian import sorted_limits

Pair = tuple[int, int]
_ROUNDS = 3


def with_multiplied_equations(tape: Tape) -> Tape:
    """The same problem, with at most twice the products."""
    kinds = tape.nodes[: tape.goals, 0]
    products = {_factors(tape, k): k for k in np.flatnonzero(kinds == PRODUCT).tolist()}
    factors, given = {j for pair in products for j in pair}, len(products)
    equations = [_term(tape, k) for k in sorted_limits(tape)[0].tolist()] if products else []
    equations += [_term(tape, k) | {k: -1.0} for k in sorted(factors) if kinds[k] == LINEAR]
    rows: dict[Pair, Term] = {}
    for _ in range(_ROUNDS):
        candidates = _candidates(equations, products)
        wanted = Counter(pair for missing in candidates.values() for pair in missing)
        for (e, y), missing in candidates.items():
            # A new product must tie two known ones together, in one equation or through two.
            ties = len(equations[e].keys() - {ONE}) > 2 or all(wanted[own] > 1 for own in missing)
            if (e, y) in rows or not ties or len(products) + len(missing) > 2 * given:
                continue
            for pair in missing:
                products.setdefault(pair, tape.goals + len(products) - given)
            terms = equations[e].items()
            rows[e, y] = {y if j == ONE else products[_pair(j, y)]: c for j, c in terms if c}
    nodes = [Record(PRODUCT, 0.0, pair, (1.0, 1.0)) for pair in list(products)[given:]]
    limits = [
        Record(LINEAR, 0.0, [*row], [sign * c for c in row.values()])
        for row in rows.values()
        for sign in (1.0, -1.0)
    ]
    return extended(tape, nodes, limits) if rows else tape


def _pair(a: int, b: int) -> Pair:
    return min(a, b), max(a, b)


def _factors(tape: Tape, k: int) -> Pair:
    return _pair(*tape.operands[slice(*tape.nodes[k, 1:])].tolist())


def _term(tape: Tape, k: int) -> Term:
    own = slice(*tape.nodes[k, 1:])
    terms = zip(tape.operands[own].tolist(), tape.weights[own].tolist(), strict=True)
    return {ONE: tape.numbers.item(k), **dict(terms)}


def _candidates(equations: list[Term], products: dict[Pair, int]) -> dict[Pair, list[Pair]]:
    """For an equation's index and a factor, the missing products, if there is at most one."""
    partners = defaultdict[int, list[int]](list)
    for a, b in products:
        partners[a].append(b)
        partners[b].append(a)
    found = {}
    for e, equation in enumerate(equations):
        members = [j for j in equation if j != ONE]
        for y, count in Counter(y for j in members for y in partners[j]).items():
            if len(members) > 1 and count >= len(members) - 1 and y not in equation:
                found[e, y] = [_pair(j, y) for j in members if _pair(j, y) not in products]
    return found
