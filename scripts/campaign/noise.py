"""Polyhedral programs with noise in place of zeros, against the same programs without it.

Some variables have only noise in the kinks of g or h, which scaling may take for small units. If
several have, or the noise is more than rounding, a proof may be out of reach.
"""

from __future__ import annotations

import numpy as np

import polydc as dc

Function = dc.PolyhedralFunction


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 18])
    n, size = int(rng.integers(2, 7)), 10.0 ** -rng.integers(11, 18)
    idle = rng.permutation(n)[: rng.choice([1, rng.integers(1, n)])]
    is_cone, quiet = rng.random() < 0.4, rng.integers(3)

    def maximum(is_noisy: bool) -> np.ndarray:
        count = rng.integers(2, 5)
        D, d = rng.integers(-3, 4, (count, n)), rng.integers(-3, 4, count) * (not is_cone)
        D[:, idle] *= not is_noisy
        noise = is_noisy * (D == 0) * size * rng.normal(size=D.shape)
        return np.array([Function.max_affine(D, d), Function.max_affine(D + noise, d)], object)

    g, h = (sum(maximum(side != quiet) for _ in range(rng.integers(1, 3))) for side in (0, 1))
    linear = Function.max_affine(rng.integers(-2, 3, (1, n)) * rng.integers(2), [0])
    region = [dc.Polyhedron.box([-9] * n, [9] * n)]
    if rng.random() < 0.7:
        region.append(dc.Polyhedron.from_inequalities(rng.integers(-2, 3, (2, n)), [1, 2]))
    least = dc.minimize(g[0] + linear - h[0], region).value
    method = str(rng.choice(["auto", "auto", "primal", "dual"]))
    result = dc.minimize(bare(g[1] + linear, rng) - bare(h[1], rng), region, method=method)
    told = f"{method}: {result.status} {result.value} >= {result.bound}, but the least is {least}"
    assert result.status in ("optimal", "inaccurate"), told
    assert result.bound <= least + 1e-6 and result.value >= least - 1e-6, told
    assert result.status != "optimal" or result.value <= least + 1e-6, told
    return "ok" if result.status == "optimal" or len(idle) > 1 or size > 1e-14 else "inaccurate"


def bare(function: Function, rng: np.random.Generator) -> Function:
    """The function as it is, or in one of two forms that only an LP can evaluate."""
    B, b, C, c = function.representation
    return [function, Function(B, b, -C, c), function.conjugate().conjugate()][rng.integers(3)]
