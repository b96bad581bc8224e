"""The ranges of linear forms over a problem's linear constraints."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np

from ...errors import AccuracyError
from ...formulas.graph import Linear, arrays
from ...numerics.intervals import ALL, INF, Interval, scale
from .region import Region

_MOST_FORMS = 2000
"""Further forms get their range from the box, unless that leaves them unbounded."""


class FormRanges:
    """Two LPs for each form, whose multiples then cost none."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self._known: dict[Hashable, Interval] = {}

    def __call__(self, slope: Mapping[int, float], is_needed: bool) -> Interval:
        ids, coefficients = arrays(slope)
        lead = float(coefficients[ids.argmin()])
        key = Linear(
            dict(zip(ids.tolist(), (coefficients / lead).tolist(), strict=True)), {}, 0
        ).key
        if key not in self._known:
            support = self.region.support
            if support.point is None or (len(self._known) >= _MOST_FORMS and not is_needed):
                return ALL
            cost = np.bincount(ids, coefficients / lead, self.region.n)
            try:
                low, high = (support.minimise(sign * cost) for sign in (1.0, -1.0))
            except AccuracyError:  # The box still gives a range.
                return ALL
            self._known[key] = (
                float(cost @ low.y) - low.slack if low.is_point else -INF,
                float(cost @ high.y) + high.slack if high.is_point else INF,
            )
        return scale(self._known[key], lead)
