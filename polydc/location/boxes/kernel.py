"""The compiled work on a batch of squares."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arrays import Array
from ..._jit import kernel
from .cases import MOST_KINKS, find_kinks, least_over_cases
from .rules import BLOCKED, MOST_RULES, find_trial, gather_discs, gather_rules, least_in_square
from .taylor import GROUPS, add_sums
from .terms import LEAST_DISTANCE
from .walks import add_attraction, add_nuisance, subtract_least_distance

# Columns of `squares`: the centre and half the side; the bound; the loss that a group of sites may
# cause; whether it is clear of all chains; its zone; a trial point with its estimated value; and
# the corner values of a concave function below the objective.
X, Y, HALF, BOUND, COARSE, CLEAR, ZONE, ESTIMATE, TRIAL_X, TRIAL_Y, CORNERS = range(11)
WIDTH = CORNERS + 4
_SMALL = 1 / 256
"""Squares above this share of the sites' extent, and of their distance from the sites, are cheaper
to quarter than to take by cases."""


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
    the square's own size causes, or less if there are many groups.
    """
    tables, kept, spare = np.empty((3, 4, 4)), np.empty((MOST_RULES + 1, 10)), np.empty(8)
    table, sums, found = tables[0], np.empty(16), np.empty(MOST_KINKS, np.int64)
    pull_items, pull_nodes, pull_links = pulls
    items, nodes, links = pushes
    disc_items, disc_nodes, disc_links = discs
    zero: Any = np.int64(0)  # A literal would make the helpers compile twice.
    guess = zero
    for k in range(len(squares)):
        square = squares[k]
        x, y, h, coarse = square[X], square[Y], square[HALF], square[COARSE]
        square[ESTIMATE] = np.inf
        zone, least = 0, np.inf
        for i in range(len(seeds)):
            apart = (seeds[i, 0] - x) ** 2 + (seeds[i, 1] - y) ** 2
            if apart < least:
                zone, least = i, apart
        square[ZONE] = zone
        if square[BOUND] >= cutoffs[zone]:
            continue
        count = gather_rules(kept, zero, rules, x, y, h, size)
        if len(own_rules):
            count = gather_rules(kept, count, own_rules[k], x, y, h, size)
        count = gather_discs(kept, count, disc_items, disc_nodes, disc_links, x, y, h, size)
        if count == BLOCKED:
            square[BOUND] = np.inf
            continue
        for entry in range(16):
            table[entry >> 2, entry & 3] = sums[entry] = 0.0
        add_attraction(
            table, sums, pull_items, pull_nodes, pull_links, gauges, facets, x, y, h, coarse
        )
        if model == LEAST_DISTANCE:
            guess = subtract_least_distance(
                table, items, nodes, links, gauges, facets, factor, x, y, h, guess
            )
        else:
            add_nuisance(table, sums, items, nodes, links, gauges, facets, model, x, y, h, coarse)
        loss = add_sums(table, sums, h)
        if h == 0:
            square[BOUND] = table[0, 0] if table[0, 0] < np.inf else np.inf
            continue
        square[COARSE] = loss / max(1 / grouping, 2 * sums[GROUPS]) if grouping else 0.0
        bound = least_in_square(table, kept, count, spare)
        if bound > square[BOUND]:
            square[BOUND] = bound
        for corner in range(4):
            total = table[0, corner] + table[1, corner] + table[2, corner] + table[3, corner]
            square[CORNERS + corner] = total / 4
        is_bent = count > 0 or table[0, 0] != table[3, 0] or table[1, 1] != table[2, 1]
        if square[BOUND] < cutoffs[zone] and is_bent and h < _SMALL * max(size, abs(x), abs(y)):
            kinks = find_kinks(found, pull_items, pull_nodes, pull_links, gauges, facets, x, y, h)
            if kinks:
                bound = least_over_cases(
                    tables, found, kinks, pull_items, gauges, facets, x, y, h, kept, count, spare
                )
                square[BOUND] = max(square[BOUND], bound)
        if square[BOUND] < cutoffs[zone]:
            find_trial(square[ESTIMATE:], table, kept, count, x, y, h)


@kernel(interpreted_calls=0)
def quartered(squares: Array) -> Array:
    """The quarters, with the bounds that they inherit."""
    parts = np.empty((4 * len(squares), WIDTH))
    for k in range(len(parts)):
        whole, part, quarter = squares[k >> 2], parts[k], k & 3
        for column in range(WIDTH):
            part[column] = whole[column]
        part[HALF], part[COARSE] = whole[HALF] / 2, whole[COARSE] / 4
        part[X] += ((quarter & 1) * 2 - 1) * part[HALF]
        part[Y] += ((quarter & 2) - 1) * part[HALF]
        own, mean = whole[CORNERS + quarter], 0.0
        for corner in range(4):
            mean += whole[CORNERS + corner] / 4
        across, up = whole[CORNERS + (quarter ^ 1)], whole[CORNERS + (quarter ^ 2)]
        least = min(own, (own + across) / 2, (own + up) / 2, mean)
        if part[BOUND] < least < np.inf:
            part[BOUND] = least
    return parts
