"""Writes scalar operations on a tape, so that each occurs once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..numerics.operations import (
    ABS,
    APPLIED,
    EXP,
    LINEAR,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    VARIABLE,
)
from .tape import Tape

Term = dict[int, float]
"""A linear combination of nodes. The key `ONE` holds the constant."""

ONE = -1

_MODERATE = 1e9
"""A larger factor stays inside a power, where it cannot overflow."""


def combined(parts: Iterable[tuple[float, Term]], constant: float = 0.0) -> Term:
    total = {ONE: constant}
    for factor, part in parts:
        if factor:
            for node, weight in part.items():
                total[node] = total.get(node, 0.0) + factor * weight
    return {node: weight for node, weight in total.items() if weight}


def scaled(term: Term, factor: float) -> Term:
    return {node: factor * weight for node, weight in term.items()} if factor else {}


def is_constant(term: Term) -> bool:
    return len(term) == (ONE in term)


class Recorder:
    def __init__(self, n: int) -> None:
        self.n = n
        self._records: list[tuple[int, float, tuple[int, ...], tuple[float, ...]]] = [
            (VARIABLE, 0.0, (), ())
        ] * n
        self._known: dict[tuple[object, ...], int] = {}
        self._maxima: dict[int, Sequence[Term]] = {}
        """The operands of the nodes that are maxima, or absolute values."""

    def _node(
        self, op: int, number: float, operands: tuple[int, ...], weights: tuple[float, ...] = ()
    ) -> int:
        record = (op, number, operands, weights or (1.0,) * len(operands))
        node = self._known.setdefault(record, len(self._records))
        if node == len(self._records):
            self._records.append(record)
        return node

    def _single(self, term: Term) -> int:
        """The node that equals a term."""
        nodes = tuple(sorted(node for node in term if node != ONE))
        if len(term) == len(nodes) == 1 and term[nodes[0]] == 1:
            return nodes[0]
        return self._node(LINEAR, term.get(ONE, 0.0), nodes, tuple(term[node] for node in nodes))

    def _factored(self, term: Term) -> tuple[float, Term]:
        """A term as a multiple of one that its other multiples share, where that is exact."""
        lead = term[min(node for node in term if node != ONE)]
        is_exact = all(abs(weight) == abs(lead) for weight in term.values())
        factor = lead if is_exact else math.copysign(2.0 ** (math.frexp(lead)[1] - 1), lead)
        return factor, {node: weight / factor for node, weight in term.items()}

    def _is_affine(self, term: Term) -> bool:
        return max(term, default=ONE) < self.n

    def apply(self, op: int, term: Term) -> Term:
        """A function of one variable that has no parameter."""
        return {self._node(op, 0.0, (self._single(term),)): 1.0}

    def unknown(self, least: float) -> Term:
        """A function of which nothing is known but a lower bound."""
        self._records.append((APPLIED, least, (), ()))
        return {len(self._records) - 1: 1.0}

    def absolute(self, term: Term) -> Term:
        if is_constant(term):
            return {ONE: abs(term[ONE])} if term else {}
        factor, core = self._factored(term)
        node = self._node(ABS, 1.0, (self._single(core),))
        self._maxima[node] = [core, scaled(core, -1.0)]
        return {node: abs(factor)}

    def power(self, term: Term, p: float) -> Term:
        if p in (0, 1):
            return term if p else {ONE: 1.0}
        factor = 1.0
        if p % 1 == 0 and abs(p) <= 16 and not is_constant(term):
            lead, core = self._factored(term)
            if 1 / _MODERATE < abs(lead) < _MODERATE:
                factor, term = lead**p, core
        node = self._single(term)
        op, q, operands, _ = self._records[node]
        if p % 2 == 0 and op == ABS:
            node = operands[0]
        elif p == 2 and op == NORM and q == 2:
            return self._expanded(self._records[operands[-1]][2][0], factor)
        elif p == 0.5 and (roots := self._roots_of_squares(term)):
            return self.norm(roots, 2.0)
        elif op == POWER and q % 1 == p % 1 == 0 and min(p, q) > 0:
            node, p = operands[0], p * q
        return {self._node(POWER, p, (node,)): factor}

    def _expanded(self, node: int, factor: float = 1.0) -> Term:
        op, constant, operands, weights = self._records[node]
        if op != LINEAR:
            return {node: factor}
        return combined([(factor, dict(zip(operands, weights, strict=True)))], factor * constant)

    def _roots_of_squares(self, term: Term) -> list[Term]:
        """The terms whose squares sum to this one, or none."""
        squares = all(node == ONE or self._records[node][:2] == (POWER, 2) for node in term)
        if not squares or is_constant(term) or min(term.values()) < 0:
            return []
        return [
            {ONE: weight**0.5}
            if node == ONE
            else self._expanded(self._records[node][2][0], weight**0.5)
            for node, weight in term.items()
        ]

    def product(self, a: Term, b: Term) -> Term:
        for one, other in (a, b), (b, a):
            if is_constant(one):
                return scaled(other, one.get(ONE, 0.0))
        (first, a), (second, b) = self._factored(a), self._factored(b)
        nodes = self._single(a), self._single(b)
        (base, p), (other_base, q) = map(self._as_power, nodes)
        if base == other_base:
            return scaled(self.power(self._expanded(base), p + q), first * second)
        return {self._node(PRODUCT, 0.0, tuple(sorted(nodes))): first * second}

    def _as_power(self, node: int) -> tuple[int, float]:
        op, p, operands, _ = self._records[node]
        return (operands[0], p) if op == POWER and p % 1 == 0 and p > 0 else (node, 1.0)

    def largest(self, terms: Sequence[Term], count: int = 1) -> Term:
        """The sum of the `count` largest terms."""
        if count >= len(terms):
            return combined((1.0, term) for term in terms)
        if len(terms) == 2 and all(map(self._is_affine, terms)):
            # So written, the kink cancels against any other at the same place.
            kink = self.absolute(combined([(1.0, terms[0]), (-1.0, terms[1])]))
            return combined((0.5, part) for part in (*terms, kink))
        node = self._node(MAX, float(count), tuple(sorted(map(self._single, terms))))
        if count == 1:
            self._maxima[node] = terms
        return {node: 1.0}

    def norm(self, terms: Sequence[Term], p: float) -> Term:
        """The node's last operand is the same norm spelled out in powers, and has the weight 0."""
        terms = [term for term in terms if term]
        if len(terms) < 2 or p == 1:
            return combined((1.0, self.absolute(term)) for term in terms)
        if p == math.inf:
            return self.largest([self.absolute(term) for term in terms])
        sizes = terms if p % 2 == 0 else map(self.absolute, terms)
        total = combined(
            (1.0, {ONE: abs(size[ONE]) ** p} if is_constant(size) else self.power(size, p))
            for size in sizes
        )
        spelled = self._node(POWER, 1 / p, (self._single(total),))
        operands = (*sorted(map(self._single, terms)), spelled)
        return {self._node(NORM, p, operands, (1.0,) * len(terms) + (0.0,)): 1.0}

    def log_sum_exp(self, terms: Sequence[Term]) -> Term:
        return self.apply(LOG, combined((1.0, self.apply(EXP, term)) for term in terms))

    def _pieces(self, term: Term, depth: int = 0) -> list[Term]:
        """Terms whose maximum is this one. Each gives the LP a row of its own."""
        maxima = [node for node, weight in term.items() if node in self._maxima and weight > 0]
        if len(maxima) != 1 or depth > 1 or len(term) > 2 * self.n + 8:
            return [term]
        rest = {node: weight for node, weight in term.items() if node != maxima[0]}
        return [
            piece
            for operand in self._maxima[maxima[0]]
            for piece in self._pieces(combined([(1, rest), (term[maxima[0]], operand)]), depth + 1)
        ]

    def _shared(self, term: Term) -> Term:
        """A goal or a limit through a node that all of its multiples and shifts share, so that
        what one of them implies for the range reaches the others."""
        core = {node: weight for node, weight in term.items() if node != ONE}
        if len(core) < 2 or self._is_affine(core):
            return term
        factor, core = self._factored(core)
        return {self._single(core): factor, ONE: term.get(ONE, 0.0)}

    def _signs_of_denominators(self, limits: Sequence[Term]) -> Iterator[Term]:
        """The limits that are multiples of a denominator, once more and on its own node. Ranges
        of single variables would never keep it to one side of its pole."""
        nodes = {own[0] for op, p, own, _ in self._records if op == POWER and p < 0}
        terms = [(node, self._expanded(node)) for node in nodes if node >= self.n]
        known = {frozenset(combined([(1.0, term)]).items()): node for node, term in terms}
        for limit in limits if known else ():
            if not is_constant(limit):
                factor, core = self._factored(limit)
                if (node := known.get(frozenset(core.items()))) is not None:
                    yield {node: factor}

    def finish(self, objective: Term, constraints: Iterable[Term]) -> Tape:
        """The tape of minimising the objective where no constraint is positive."""
        goals = [self._shared(piece) for piece in self._pieces(objective)]
        pieces = [piece for term in constraints for piece in self._pieces(term)]
        limits = [*map(self._shared, pieces), *self._signs_of_denominators(pieces)]
        records = list(self._records)
        for term in goals + limits:
            nodes = tuple(node for node in term if node != ONE)
            records.append((LINEAR, term.get(ONE, 0.0), nodes, tuple(term[k] for k in nodes)))
        first = len(self._records)
        needed = [k < self.n or k >= first for k in range(len(records))]
        for k in range(len(records) - 1, self.n - 1, -1):
            for operand in records[k][2] if needed[k] else ():
                needed[operand] = True
        kept = [record for record, wanted in zip(records, needed, strict=True) if wanted]
        table = []
        operands: list[int] = []
        weights: list[float] = []
        for op, _, own, factors in kept:
            table.append((op, len(operands), len(operands) + len(own)))
            operands += own
            weights += factors
        return Tape(
            np.array(table, np.int64),
            (np.cumsum(needed, dtype=np.int64) - 1)[np.array(operands, np.int64)],
            np.array(weights, float),
            np.array([record[1] for record in kept], float),
            self.n,
            len(kept) - len(goals) - len(limits),
            len(kept) - len(limits),
        )
