"""Interval propagation keeps every point, also where floats underflow or overflow."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

import polydc as dc
from polydc.formulas.propagation import narrowed
from polydc.formulas.recording import recorded
from polydc.formulas.symbolic import root_of

STEPS = [
    # Each keeps a positive number positive: as a formula, and in decimals with a wide exponent.
    (lambda u, y: dc.exp(-u), lambda u, y: (-u).exp()),
    (lambda u, y: u**2, lambda u, y: u**2),
    (lambda u, y: u**3, lambda u, y: u**3),
    (lambda u, y: u**-2, lambda u, y: u**-2),
    (lambda u, y: dc.sqrt(u), lambda u, y: u.sqrt()),
    (lambda u, y: 2.0**-100 * u, lambda u, y: u / 2**100),
    (lambda u, y: u * y, lambda u, y: u * y),
    (lambda u, y: u * dc.exp(-y), lambda u, y: u * (-y).exp()),
    (lambda u, y: dc.maximum(u, dc.exp(-y)), lambda u, y: max(u, (-y).exp())),
]


@pytest.mark.parametrize("seed", range(10))
def test_a_point_survives_a_cutoff_above_its_value(seed):
    rng, judged = np.random.default_rng(seed), 0
    for _ in range(60):
        point = 10.0 ** rng.choice([-200, -100, -3, 0, 3, 5, 100], 2)
        lower, upper = point / rng.choice([1, 2], 2), point * rng.choice([1, 2, np.inf], 2)
        f, y = dc.variables(2, lower, upper)
        with localcontext(Emin=-(10**15), Emax=10**15):
            value, other = map(Decimal, point)
            for k in rng.integers(len(STEPS), size=rng.integers(2, 5)):
                if not Decimal("1e-1000000") < value < (10**6 if k == 0 else Decimal("1e300")):
                    break
                f, value = STEPS[k][0](f, y), STEPS[k][1](value, other)
            if not 0 < value < Decimal("1e300"):
                continue
            if rng.random() < 0.5:
                f, value = dc.log(f), value.ln()
        cutoff = float(value) + 1e-9 * abs(float(value)) + 1e-12 * (value <= 0) + 1e-290
        ranges = narrowed(recorded(root_of(f, "f"), [], lower, upper), lower, upper, cutoff)
        assert ranges is not None, f"{f} at {point}"
        assert (ranges[0, :2] <= point).all() and (point <= ranges[1, :2]).all(), f"{f} at {point}"
        judged += 1
    assert judged > 30


def test_a_bell_that_has_faded_does_not_empty_the_set():
    x, y = dc.variables(2, [-np.inf, -1], [np.inf, 2])
    result = dc.minimize(dc.exp(-(dc.exp(-((x - y) ** 2)) ** 2)) + x / 1000, [x <= y], time_limit=5)
    assert result.status == "unbounded" and result.ray[0] < 0
