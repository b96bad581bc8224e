"""The routes for sums of maxima and for quadratics on boxes, against exact cdd and brute force."""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

import polydc as dc

from . import generous
from .proofs import proven

Function = dc.PolyhedralFunction
_PROVABLE = 64
"""A proof visits each choice of pieces, so only cases with about so many are asked for one."""
_PROVABLE_RANK = 5
"""Beyond that, the proof for a concave quadratic can take minutes."""


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 4])
    if seed % 15 in (2, 8, 14):
        return less_maxima(rng, generous(seed), _PROVABLE)
    return (enumeration, on_box, less_maxima)[seed % 3](rng, generous(seed))


def disguise(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The solver sees y = shift + scale * x, and the function times a factor."""
    scale = 10.0 ** rng.uniform(-6, 9, n if rng.random() < 0.4 else 1) * np.ones(n)
    shift = scale * rng.normal(size=n) * rng.choice([0, 1, 500])
    return shift, scale, 10.0 ** rng.uniform(-6, 9)


def numbers(rng: np.random.Generator, kind: int, *shape: int) -> np.ndarray:
    """Small integers, those slightly disturbed, normal numbers, or rows of very unequal size."""
    if kind < 2:
        return rng.integers(-2, 3, shape) + kind * 1e-5 * rng.integers(-1, 2, shape)
    return (rng.normal(size=shape).T * 10.0 ** (rng.uniform(-6, 0, shape[0]) * (kind - 2))).T


def enumeration(rng: np.random.Generator, wide: float) -> str:
    n, kind = int(rng.integers(1, 4)), int(rng.integers(3))
    sizes = rng.integers(2, 5, rng.integers(2, 5))
    terms = [Function.max_affine(numbers(rng, kind, k, n), numbers(rng, kind, k)) for k in sizes]
    f = sum(terms + terms[: rng.integers(2)])
    A = np.vstack([np.eye(n), -np.eye(n), rng.integers(-2, 3, (rng.integers(3), n))])
    f += dc.indicator(dc.Polyhedron.from_inequalities(A, rng.integers(1, 4, len(A))))
    shift, scale, factor = disguise(rng, n)
    seen = factor * f.compose(np.diag(1 / scale), -shift / scale)
    if np.isfinite(wide):
        seen += dc.indicator(dc.Polyhedron.box(shift - wide * scale, shift + wide * scale))
    try:
        ours = (seen.epigraph.generators().vertices - [*shift, 0]) / [*scale, factor]
        dual = seen.conjugate().epigraph.generators().vertices / factor
    except dc.AccuracyError:
        return "inaccurate"
    dual = np.column_stack([dual[:, :-1] * scale, dual[:, -1] - dual[:, :-1] @ shift])
    exact = f.epigraph.generators("cdd").vertices
    rows = f.epigraph.inequalities("cdd")
    facets = np.column_stack([rows.A_ub[:, :-1], rows.b_ub])[rows.A_ub[:, -1] < 0]
    facets /= -rows.A_ub[rows.A_ub[:, -1] < 0, -1:]
    for found, expected in (ours, exact), (dual, facets):
        # Disturbed data can have vertices that lie closer together than floating point resolves.
        assert kind == 1 or len(found) == len(expected), f"{len(found)} of {len(expected)}"
        costs, error = rng.normal(size=(20, n + 1)), 1e-5
        costs[:, -1] = abs(costs[:, -1])
        if kind == 1 and found is dual:
            # A vertex may then slide along a ray, so only costs with a least value count.
            X = np.vstack([np.eye(len(exact)), rng.dirichlet([0.3] * len(exact), 20)]) @ exact
            costs, error = np.column_stack([-X[:, :-1], np.ones(len(X))]), 1e-7
        for cost in costs:
            assert abs((found @ cost).min() - (expected @ cost).min()) < error, "a lost vertex"
        assert kind == 1 or cKDTree(expected).query(found)[0].max() < 1e-6, "a false vertex"
    return "ok"


def on_box(rng: np.random.Generator, wide: float) -> str:
    m, n, kind = int(rng.integers(1, 9)), int(rng.integers(11, 17)), int(rng.integers(4))
    P = numbers(rng, kind, n, m).T if rng.random() < 0.5 else numbers(rng, kind, m, n)
    t = numbers(rng, kind, m) * rng.choice([0, 1, 100])
    q = (numbers(rng, kind, n) if rng.random() < 0.5 else t @ P) * rng.choice([0, 1, 1000])
    lower, upper = np.sort(rng.integers(-2, 3, (2, n)), axis=0)
    X = np.where(np.arange(2**n)[:, None] >> np.arange(n) & 1, upper, lower)
    squares = np.square(X @ P.T + t).sum(axis=1)
    f = Function.max_affine([q], [0]) - dc.Quadratic(np.eye(m)).compose(P, t)
    size = squares.max() + np.abs(X @ q).max()
    return judged(rng, f, (lower, upper), (X @ q - squares).min(), size, wide, m <= _PROVABLE_RANK)


def less_maxima(rng: np.random.Generator, wide: float, choices: int = 10_000) -> str:
    n, kind, most = int(rng.integers(1, 12)), int(rng.integers(4)), int(rng.choice([2, 2, 4]))
    axes, sizes = np.linalg.qr(rng.normal(size=(n, n)))[0], 10.0 ** rng.uniform(-1, 1, n)
    q = numbers(rng, kind, n)
    Y, offsets, terms = -q[None], np.zeros(1), []
    while len(Y) < choices:
        D = numbers(rng, kind, rng.integers(2, most + 1), n)
        d = numbers(rng, kind, len(D)) * rng.choice([0, 1, 100])
        Y, offsets = (Y[:, None] + D).reshape(-1, n), (offsets[:, None] + d).ravel()
        terms.append(Function.max_affine(D, d))
    f = dc.Quadratic(np.eye(n)).compose((axes * sizes).T) + Function.max_affine([q], [0])
    gains = np.square(Y @ axes / sizes).sum(axis=1) / 4
    size = gains.max() + np.abs(offsets).max()
    optimum = -(gains + offsets).max()
    return judged(rng, f - sum(terms), None, optimum, size, max(wide, 1e9), choices == _PROVABLE)


def judged(
    rng: np.random.Generator,
    f: dc.DCFunction,
    box: tuple | None,
    optimum: float,
    size: float,
    wide: float,
    is_proven: bool,
) -> str:
    shift, scale, factor = disguise(rng, f.n)
    region = [] if box is None else [dc.Polyhedron.box(*(shift + scale * end for end in box))]
    if np.isfinite(wide):
        region.append(dc.Polyhedron.box(shift - wide * scale, shift + wide * scale))
    seen = factor * f.compose(np.diag(1 / scale), -shift / scale)
    solve = partial(proven, dc.minimize) if is_proven else dc.minimize
    result = solve(seen, region, method="primal" if box else "dual", time_limit=20)
    slack = 1e-13 * (size + 1) * (10 + np.abs(shift / scale).max())
    value, bound = result.value / factor, result.bound / factor
    told = f"{result.status} {value} >= {bound}, but the optimum is {optimum}"
    assert result.status in ("optimal", "inaccurate"), told
    assert bound <= optimum + slack and value >= optimum - slack, told
    if result.status == "inaccurate":
        return "inaccurate"
    assert value <= optimum + 1e-9 * abs(optimum) + 10 * slack, told
    return "ok"
