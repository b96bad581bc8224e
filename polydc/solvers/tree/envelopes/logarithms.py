"""Each positive product once more, as the exponential of a sum of logarithms.

In the logarithms a geometric program is convex. So this bounds what McCormick's planes cannot:
a product over ranges without an end, and one of many factors.
"""

from __future__ import annotations

import math

from ...._arrays import Array
from ....formulas.recorder import ONE, Term, combined
from ....formulas.tape import Record, Tape, extended
from ....numerics import HUGE
from ....numerics.operations import EXP, LINEAR, LOG, POWER, PRODUCT
from ....numerics.trees import LOGARITHM_ROOM


def with_logarithms(tape: Tape, ranges: Array) -> Tape:
    """The same problem within the nodes' ranges. Without such a product, it is the tape itself."""
    writer, limits = _Writer(tape, ranges), list[Record]()
    for k in writer.outermost():
        terms = writer.logarithm(k)
        total = writer.node(Record(LINEAR, terms.pop(ONE, 0.0), [*terms], [*terms.values()]))
        twin = writer.node(Record(EXP, 0.0, [total], [1.0]))
        limits += [
            Record(LINEAR, 0.0, [k, twin], [sign, -sign - LOGARITHM_ROOM]) for sign in (1.0, -1.0)
        ]
    return extended(tape, writer.records, limits) if limits else tape


class _Writer:
    def __init__(self, tape: Tape, ranges: Array) -> None:
        self.tape, self.records = tape, list[Record]()
        self.kinds = tape.nodes[: tape.goals, 0].tolist()
        self.operands = [tape.operands[first:end].tolist() for _, first, end in tape.nodes]
        self.has_sign, self.is_positive = (ranges[0] >= 0).tolist(), (ranges[0] > 0).tolist()
        self._logs = {self.operands[k][0]: k for k, op in enumerate(self.kinds) if op == LOG}
        # Denominators and the factors of a positive product are positive, whatever their ranges.
        for k in reversed(range(tape.goals)):
            self.is_positive[k] |= self._is_pole(k) and self._is_split(k) and ranges[0, k] < HUGE
            for a in self.operands[k] if self._is_split(k) and self.is_positive[k] else ():
                self.is_positive[a] = True

    def _is_split(self, k: int) -> bool:
        """Whether a node's logarithm is a combination of its operands'."""
        operands, op = self.operands[k], self.kinds[k]
        is_multiple = op == LINEAR and len(operands) == 1 and not self.tape.numbers[k]
        is_scaled = is_multiple and self.tape.weights[self.tape.nodes[k, 1]] > 0
        return (op in (PRODUCT, POWER) or is_scaled) and all(self.has_sign[a] for a in operands)

    def _is_pole(self, k: int) -> bool:
        return bool(self.kinds[k] == POWER and self.tape.numbers[k] < 0)

    def outermost(self) -> list[int]:
        """The products and the poles that are more than a factor of another."""
        used = {
            a
            for k, own in enumerate(self.operands)
            if k >= self.tape.goals or self.kinds[k] != PRODUCT
            for a in own
        }
        return [
            k
            for k in sorted(used)
            if self.kinds[k] == PRODUCT or self._is_pole(k)
            if self._is_split(k) and self._is_positive(k)
        ]

    def _is_positive(self, k: int) -> bool:
        if self.is_positive[k] or self.kinds[k] == EXP:
            return True
        return self._is_split(k) and all(map(self._is_positive, self.operands[k]))

    def node(self, record: Record) -> int:
        self.records.append(record)
        return self.tape.goals + len(self.records) - 1

    def logarithm(self, k: int) -> Term:
        op, operands = self.kinds[k], self.operands[k]
        if op == EXP:
            return {operands[0]: 1.0}
        if not self._is_split(k):
            if k not in self._logs:
                self._logs[k] = self.node(Record(LOG, 0.0, [k], [1.0]))
            return {self._logs[k]: 1.0}
        factor = self.tape.numbers.item(k) if op == POWER else 1.0
        shift = math.log(self.tape.weights[self.tape.nodes[k, 1]]) if op == LINEAR else 0.0
        return combined([(factor, self.logarithm(a)) for a in operands], shift)
