"""Sites that attract and repel at once, reduced to what is left of their two weights.

Tangent planes would need a cut for every patch of the ground on which two round cones cancel.
"""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Array
from .sites import Sites, gauges_of


def netted(attract: Sites, repel: Sites, factor: float) -> tuple[Sites, Sites] | None:
    """Sites with the same attraction - factor * repulsion, or None if no round gauges cancel."""
    if not (_is_round(attract) and _is_round(repel)):
        return None
    rows = [
        np.flatnonzero((_powers(one) > 0) & np.isin(one.points[:, 0], other.points[:, 0]))
        for one, other in ((attract, repel), (repel, attract))
    ]
    if not (len(rows[0]) and len(rows[1])):
        return None
    pairs = list(zip((attract, repel), rows, strict=True))
    keys = np.vstack([np.column_stack([s.points[k], _powers(s)[k]]) + 0.0 for s, k in pairs])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    groups = np.split(group, [len(rows[0])])
    weights = [attract.weights.copy(), factor * repel.weights]
    totals = [np.bincount(groups[k], weights[k][rows[k]], len(first)) for k in (0, 1)]
    for k in 0, 1:
        left = np.maximum(totals[k] - totals[1 - k], 0.0)
        weights[k][rows[k]] *= (left / np.where(left > 0, totals[k], 1.0))[groups[k]]
    return Sites(attract.points, weights[0], attract.gauge), Sites(
        repel.points, weights[1], repel.gauge
    )


def _is_round(sites: Sites) -> bool:
    return any(map(_power, gauges_of(sites)[0]))


def _power(gauge: float | Array) -> float:
    """The p of a round lp norm, or zero."""
    return gauge if isinstance(gauge, float) and 1 < gauge < math.inf else 0.0


def _powers(sites: Sites) -> Array:
    gauges, kinds = gauges_of(sites)
    powers = np.array([_power(gauge) for gauge in gauges])
    return powers.repeat(len(sites)) if kinds is None else powers[kinds]
