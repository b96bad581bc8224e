"""Formulas as flat arrays of operations, which compiled code runs through.

`evaluation.py` finds values and gradients on a tape, `propagation.py` ranges, and the boxes of the
branch and bound affine minorants. `flattened` writes a tape that follows the formulas as they
are. `recording.py` first rewrites them so that their ranges are tight.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from ..numerics.operations import LINEAR
from .graph import Atom, Linear, compressed


class Tape(NamedTuple):
    """The first n nodes are the variables, and operands come before the nodes that use them.

    The nodes from `goals` on are the results. In a problem, the largest of those before `limits`
    is minimised, and the others must be at most zero.
    """

    nodes: Array
    """For each node its operation, and where its operands start and end in `operands`."""
    operands: Array
    weights: Array
    """For each operand of a `LINEAR` node, its coefficient."""
    numbers: Array
    """For each node: the constant of a `LINEAR` one, the p of a `POWER` or a `NORM`, how many of
    the largest a `MAX` sums, or a lower bound on an `APPLIED` function."""
    n: int
    goals: int
    limits: int


class Record(NamedTuple):
    """One node of a tape."""

    op: int
    number: float
    operands: Sequence[int]
    weights: Sequence[float]


def extended(tape: Tape, inner: Sequence[Record], limits: Sequence[Record]) -> Tape:
    """The tape with further nodes before its goals, and further limits at its end."""
    kinds, numbers, operands, weights = zip(*inner, *limits, strict=True)
    ends = len(tape.operands) + np.cumsum([0, *map(len, operands)])
    places = [tape.goals] * len(inner) + [len(tape.nodes)] * len(limits)
    return Tape(
        np.insert(tape.nodes, places, np.column_stack([kinds, ends[:-1], ends[1:]]), axis=0),
        np.concatenate([tape.operands, *operands]).astype(tape.operands.dtype),
        np.concatenate([tape.weights, *weights]),
        np.insert(tape.numbers, places, numbers),
        tape.n,
        tape.goals + len(inner),
        tape.limits + len(inner),
    )


def flattened(roots: Sequence[Linear], atoms: Sequence[Atom], n: int) -> tuple[Tape, list[int]]:
    """A tape with a goal for each root, and the nodes of the ordered atoms.

    Each atom follows a `LINEAR` node for each of its arguments. The atoms' operands come first.
    """
    rows, places = list[Linear](), list[int]()
    for count, atom in enumerate(atoms):
        rows += atom.args
        places.append(n + len(rows) + count)
    arguments, size = len(rows), n + len(rows) + len(atoms) + len(roots)
    rows += roots
    starts, indices, entries = compressed(rows, dict(zip(atoms, places, strict=True)))
    starts += arguments
    is_linear = np.ones(size, bool)
    is_linear[:n] = is_linear[places] = False
    linear = is_linear.nonzero()[0]
    nodes, numbers = np.zeros((size, 3), np.intp), np.zeros(size)
    nodes[linear, 0], nodes[linear, 1], nodes[linear, 2] = LINEAR, starts[:-1], starts[1:]
    numbers[linear] = [row.const for row in rows]
    if atoms:
        ends = [place - n - count for count, place in enumerate(places)]
        nodes[places] = [*zip([atom.kind for atom in atoms], [0, *ends], ends, strict=False)]
        numbers[places] = [atom.p for atom in atoms]
    operands = np.concatenate([linear[:arguments], indices])
    weights = np.concatenate([np.ones(arguments), entries])
    return Tape(nodes, operands, weights, numbers, n, size - len(roots), size), places
