"""The compiled work on a batch of squares."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arrays import Array
from ..._jit import kernel
from .cases import MOST_KINKS, find_kinks, least_over_cases
from .rules import BLOCKED, MOST_RULES, find_trial, gather_discs, gather_rules, least_in_square
from .terms import LEAST_DISTANCE, add_attraction, add_nuisance, subtract_least_distance

# Columns of `squares`: the centre and half the side; the bound; the loss that a group of sites may
# cause; whether it is clear of all chains; its zone; and a trial point with its estimated value.
X, Y, HALF, BOUND, COARSE, CLEAR, ZONE, ESTIMATE, TRIAL_X, TRIAL_Y = range(10)
WIDTH = 10
_SMALL = 1 / 256
"""Squares above this share of the sites' extent are cheaper to quarter than to take by cases."""


@kernel(reorder=True, is_large=True, interpreted_calls=0)
def examine(
    squares: Array,
    pulls: tuple[Array, Array, Array],
    pushes: tuple[Array, Array, Array],
    gauges: Array,
    facets: Array,
    model: int,
    factor: float,
    discs: tuple[Array, Array, Array],
    rules: Array,
    own_rules: Array,
    size: float,
    seeds: Array,
    cutoffs: Array,
    grouping: float,
) -> None:
    """Raise each square's bound, and find a trial point if that stays below its zone's cutoff.

    A square of size zero gets the value at its point, or infinity if a rule closes it. `own_rules`
    is empty, or has further rules for each square. COARSE becomes `grouping` times the error that
    the square's own size causes.
    """
    tables, kept, spare = np.empty((3, 4, 4)), np.empty((MOST_RULES + 1, 10)), np.empty(8)
    table, found = tables[0], np.empty(MOST_KINKS, np.int64)
    pull_items, pull_nodes, pull_links = pulls
    items, nodes, links = pushes
    disc_items, disc_nodes, disc_links = discs
    zero: Any = np.int64(0)  # A literal would make the helpers compile twice.
    guess = zero
    for k in range(len(squares)):
        square = squares[k]
        x, y, h, coarse = square[X], square[Y], square[HALF], square[COARSE]
        square[ESTIMATE] = np.inf
        if square[BOUND] == np.inf:
            continue
        count = gather_rules(kept, zero, rules, x, y, h, size)
        if len(own_rules):
            count = gather_rules(kept, count, own_rules[k], x, y, h, size)
        count = gather_discs(kept, count, disc_items, disc_nodes, disc_links, x, y, h, size)
        if count == BLOCKED:
            square[BOUND] = np.inf
            continue
        for row in range(4):
            for corner in range(4):
                table[row, corner] = 0.0
        bend = add_attraction(
            table, pull_items, pull_nodes, pull_links, gauges, facets, x, y, h, coarse
        )
        if model == LEAST_DISTANCE:
            guess = subtract_least_distance(
                table, items, nodes, links, gauges, facets, factor, x, y, h, guess
            )
        elif len(nodes):
            bend += add_nuisance(table, items, nodes, links, gauges, facets, model, x, y, h, coarse)
        if h == 0:
            square[BOUND] = table[0, 0] if table[0, 0] < np.inf else np.inf
            continue
        square[COARSE] = grouping * bend * h * h if grouping else 0.0
        bound = least_in_square(table, kept, count, spare)
        if bound > square[BOUND]:
            square[BOUND] = bound
        zone, least = 0, np.inf
        for i in range(len(seeds)):
            apart = (seeds[i, 0] - x) ** 2 + (seeds[i, 1] - y) ** 2
            if apart < least:
                zone, least = i, apart
        square[ZONE] = zone
        is_bent = count > 0 or table[0, 0] != table[3, 0] or table[1, 1] != table[2, 1]
        if square[BOUND] < cutoffs[zone] and is_bent and h < _SMALL * size:
            kinks = find_kinks(found, pull_items, pull_nodes, pull_links, gauges, facets, x, y, h)
            if kinks:
                bound = least_over_cases(
                    tables, found, kinks, pull_items, gauges, facets, x, y, h, kept, count, spare
                )
                square[BOUND] = max(square[BOUND], bound)
        if square[BOUND] < cutoffs[zone]:
            find_trial(square[ESTIMATE:], table, kept, count, x, y, h)
