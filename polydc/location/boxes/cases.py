"""A sharper bound for a square in which a few distances reach their caps.

A capped distance is concave, so its corner values underrate it along the kink. That stalls the
search if the kink runs along a border or a valley of equally good points. Each such term is either
its distance or its cap, so the least bound over those cases is a bound too, and has no such loss.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._jit import routine
from . import tree as t
from .rules import least_in_square
from .terms import POWER, REACH, SLOWEST, TWINS, corner_lengths, kinked_pull, round_pulls, twin
from .tree import nearest_square

MOST_KINKS = 3


@routine
def find_kinks(
    found: Array,
    items: Array,
    nodes: Array,
    links: Array,
    gauges: Array,
    facets: Array,
    x: float,
    y: float,
    h: float,
) -> int:
    """List the sites whose cap lies between their distances to the corners. Zero if too many."""
    count = k = 0
    while k < len(nodes):
        first, after = links[k, t.FIRST], links[k, t.SKIP]
        kind = int(items[t.KIND, first])
        near = gauges[kind, SLOWEST] ** 2 * nearest_square(nodes, k, x, y, h)
        if near >= nodes[k, t.MOST] ** 2 or nodes[k, t.LEAST] == np.inf:
            k = after
            continue
        k += 1
        for i in range(first, links[k - 1, t.END] if after == k else first):
            east, north, cap = x - items[t.X, i], y - items[t.Y, i], items[t.RANGE, i]
            across, up = max(abs(east) - h, 0.0), max(abs(north) - h, 0.0)
            if gauges[kind, SLOWEST] ** 2 * (across * across + up * up) >= cap * cap:
                continue
            a, b, c, d = corner_lengths(gauges, facets, kind, east, north, h, 0.0)
            if min(a, b, c, d) < cap < max(a, b, c, d):
                if count == MOST_KINKS:
                    return 0
                found[count] = i
                count += 1
    return count


@routine
def least_over_cases(
    tables: Array,
    found: Array,
    kinks: int,
    items: Array,
    gauges: Array,
    facets: Array,
    x: float,
    y: float,
    h: float,
    kept: Array,
    count: int,
    spare: Array,
) -> float:
    """The first of `tables` holds the square's terms. The other two are overwritten."""
    whole, capped, case = tables[0], tables[1], tables[2]
    least = np.inf
    for entry in range(16):
        capped[entry >> 2, entry & 3] = 0.0
    for choice in range(-1, 1 << kinks):  # The first round only adds up what the terms gave.
        for entry in range(16):
            row, corner = entry >> 2, entry & 3
            case[row, corner] = whole[row, corner] - capped[row, corner]
        for j in range(kinks):
            i = found[j]
            kind, weight, cap = int(items[t.KIND, i]), items[t.WEIGHT, i], items[t.RANGE, i]
            east, north = x - items[t.X, i], y - items[t.Y, i]
            is_capped = choice >= 0 and not choice >> j & 1
            table, limit = (capped, cap) if choice < 0 else (case, 0.0 if is_capped else np.inf)
            if is_capped:
                for entry in range(16):
                    case[entry >> 2, entry & 3] += weight * cap
            if gauges[kind, TWINS]:  # With a limit of zero, its nuisance is left.
                twin(table, gauges, facets, kind, east, north, h, weight, limit, items[REACH, i])
            elif choice < 0 and gauges[kind, POWER] == 2:
                round_pulls(capped, items, i, i + 1, x, y, h)
            elif not is_capped:
                kinked_pull(table, gauges, facets, kind, east, north, h, weight, limit)
        if choice >= 0:
            least = min(least, least_in_square(case, kept, count, spare))
    return least
