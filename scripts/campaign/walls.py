"""Unbounded regions with a few remote walls, against the same program without any.

A wall such as x + y <= 1e12 stands for "no limit". Unlike a generous box, it leaves the problem's
lengths small, so an approximation has near vertices, remote ones and directions all at once.
"""

from __future__ import annotations

import numpy as np

import polydc as dc

largest = dc.PolyhedralFunction.max_affine


def case(seed: int) -> str:
    rng = np.random.default_rng(seed)
    n, far = rng.integers(1, 4), 10.0 ** rng.integers(6, 19)
    Ds = [rng.integers(-2, 3, (3, n)) for _ in range(3)]
    ds = [1.1 * rng.integers(-3, 4, 3) for _ in range(3)]
    g = sum(largest([7 * e, -7 * e], [0, rng.integers(0, 8)]) for e in np.eye(n))
    g, h = g + largest(Ds[0], ds[0]), largest(2 * Ds[1], ds[1]) + largest(Ds[2] / 2, ds[2])
    m = rng.integers(1, 4)
    if seed % 2:
        A = rng.integers(-2, 3, (m, n))
    else:
        A = np.eye(n)[rng.integers(0, n, m)] * rng.choice([-1, 1], (m, 1))
    walls = [dc.Polyhedron.from_inequalities(A, [far] * m)]

    choices = [{}, {"method": "dual"}, {"method": "dual", "prune": False}]
    if seed % 3:
        truth = dc.minimize(g - h, method="primal", engine="cdd")
        choices += [{"method": "primal"}, {"method": "primal", "prune": False}]
    else:
        g = g + dc.Quadratic(0.1 * np.eye(n))
        truth = dc.minimize(g - h)
    assert truth.status == "optimal" and np.abs(truth.x).max() < 1e3, "the reference is unproven"

    statuses = set()
    for options in choices:
        result = dc.minimize(g - h, walls, **options)
        assert result.status in ("optimal", "inaccurate"), f"{options}: {result.status}"
        assert result.bound <= truth.value + 1e-9, f"{options}: the bound is invalid"
        assert result.value >= truth.bound - 1e-9, f"{options}: the value is too low"
        statuses.add(result.status)
    return "inaccurate" if "inaccurate" in statuses else "ok"
