"""Formulas against NumPy's values, a grid search and SCIP, also when shifted and rescaled."""

import math
from functools import reduce
from types import SimpleNamespace
from typing import Any

import numpy as np

import polydc as dc
from polydc.functions.interface import unwrapped

from . import trees
from .proofs import proven

_SECONDS = 3.0


def case(seed: int) -> str:
    rng = np.random.default_rng(seed)
    checks = decomposition, decomposition, on_a_grid, piecewise, bordered, quadratic, coercive
    check = checks[seed % len(checks)]
    if check in (decomposition, bordered):  # Their variables' bounds are the problem's own.
        return check(rng)
    extras = np.random.default_rng([seed, 1])
    return check(rng, 10.0 ** extras.integers(6, 13) if extras.random() < 0.4 else math.inf)


def disguised(
    rng: np.random.Generator, n: int, generous: float
) -> tuple[dc.Formula, np.ndarray, np.ndarray, float]:
    """The formula x of variables y = shift + scale * x, and a factor for the objective.

    The variables' own bounds keep x within `generous`, which is what a user writes for no limit.
    """
    kind = rng.integers(4)
    scale = 2.0 ** (rng.integers(-20, 30) * (kind > 0) + rng.integers(-6, 7, n) * (kind == 2))
    shift = scale * rng.integers(-9, 10, n) * 10 ** rng.integers(2, 5) * (kind == 3)
    factor = 2.0 ** (rng.integers(-20, 30) * (kind > 1))
    y = dc.variables(n, shift - generous * scale, shift + generous * scale)
    return (y - shift) / scale, shift, scale, factor


def random_box(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    lower = rng.integers(-3, 2, n).astype(float)
    return lower, lower + rng.choice([0, 0.125, 1, 2, 3, 4, 4, 5], n)


def decomposition(rng: np.random.Generator, kinds: tuple[str, ...] = trees.CURVED) -> str:
    """g - h is the formula, its range holds it, and the tangents of g and h lie below them."""
    n = int(rng.integers(1, 5))
    tree, (lower, upper) = trees.random_tree(rng, n, 3, kinds), random_box(rng, n)
    f = trees.formula(tree, dc.variables(n))
    # Points of a coarse lattice fall on the kinks.
    X = lower + (upper - lower) * np.vstack([rng.random((40, n)), rng.integers(0, 5, (40, n)) / 4])
    truth, parts, (low, high) = (
        trees.values(tree, X),
        f.decompose(lower, upper),
        f.range(lower, upper),
    )
    noise = 1e-11 * (1 + np.abs(truth).max())
    assert np.abs(f(X) - truth).max() <= noise
    assert low - noise <= truth.min() and truth.max() <= high + noise
    noise += 1e-12 * np.abs(parts.h(X)).max()
    assert np.abs(parts(X) - truth).max() <= noise, f
    for part in parts.g, parts.h:
        Y = np.vstack([X, 3 * X[:20] - X[20:40]]) if unwrapped(part).is_finite else X
        heights, slopes = part(Y), part.subgradient(Y)
        tangents = heights[:, None] + np.einsum("ik,ijk->ij", slopes, Y - Y[:, None])
        assert (tangents - heights).max() <= noise + 1e-11 * np.abs(tangents).max(), f
    return "ok"


def on_a_grid(rng: np.random.Generator, generous: float = math.inf) -> str:
    """No feasible point of a fine grid lies below the bound."""
    n = int(rng.integers(1, 3))
    tree, (lower, upper) = trees.random_tree(rng, n, 2, trees.CURVED), random_box(rng, n)
    x, shift, scale, factor = disguised(rng, n, generous)
    axes = np.linspace(lower, upper, 2001 if n == 1 else 161).T
    X = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, n)
    constraints, methods, excess = [x >= lower, x <= upper], ["auto", "covering"], None
    if rng.random() < 0.4:
        excess = trees.random_tree(rng, n, 1, trees.CURVED)
        level = float(np.quantile(trees.values(excess, X), rng.random())) + 1e-3
        constraints.append(trees.formula(excess, x) <= level)
        X, methods = X[trees.values(excess, X) <= level], ["auto"]
    f, method = factor * trees.formula(tree, x), str(rng.choice(methods))
    result = proven(dc.minimize, f, constraints, method=method, time_limit=_SECONDS)
    if result.x is not None and excess is not None:
        assert trees.values(excess, ((result.x - shift) / scale)[None])[0] <= level + 1e-6
    least = trees.values(tree, X).min()
    return judged(result, tree, (shift, scale, factor), least, -math.inf, 1e-9)


def bordered(rng: np.random.Generator) -> str:
    """Roots, logarithms and reciprocals whose arguments reach zero, against a grid."""
    curves = [
        lambda u, m: m.sqrt(u),
        lambda u, m: u**0.3,
        lambda u, m: u**1.5,
        lambda u, m: u * m.log(u),
        lambda u, m: m.minimum(-m.log(u), 2),
        lambda u, m: m.exp(-m.sqrt(u)),
    ]
    n, tree = 2, trees.random_tree(rng, 2, 1, trees.CURVED)
    forms, weights = rng.integers(0, 3, (2, n)) + np.eye(n), rng.choice([-3, -1, 1, 3], 2)
    forms[0, 1] *= rng.choice([-1, 1])
    chosen = [curves[k] for k in rng.integers(len(curves), size=2)]

    def write(x: Any, library: Any) -> Any:
        args = [a * x[0] + b * x[1] for a, b in forms.tolist()]
        terms = (
            w * curve(u, library)
            for w, curve, u in zip(weights.tolist(), chosen, args, strict=True)
        )
        return trees.built(tree, x, library) + sum(terms)

    grid = np.linspace(0, 2**0.5, 150) ** 2 + 1e-12
    X = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, n).clip(0, 2)
    library = SimpleNamespace(
        **vars(trees.NUMPY) | {"minimum": lambda *args: reduce(np.minimum, args)}
    )
    least = write(X[(X @ forms.T > 0).all(axis=1)].T, library).min()
    f = write(dc.variables(n, 0, 2), dc)
    result = proven(dc.minimize, f, time_limit=_SECONDS)
    assert result.bound <= least + 1e-9 * (1 + abs(least)), (result, least)
    assert result.x is None or result.value == f(result.x)
    return "ok" if result.status == "optimal" else "inaccurate"


def piecewise(rng: np.random.Generator, generous: float = math.inf) -> str:
    """The MIP and the vertex methods against SCIP, also in a box that is far too wide."""
    n = int(rng.integers(1, 6))
    tree, (lower, upper) = trees.random_tree(rng, n, 2, trees.PIECEWISE), random_box(rng, n)
    A = rng.integers(-2, 3, (rng.integers(3), n))
    A[:, 0] |= ~A.any(axis=1)
    b = A @ (lower + upper) // 2 + rng.integers(-1, 3, len(A))
    x, *disguise = disguised(rng, n, generous)
    f, constraints = trees.formula(tree, x), [x >= lower, x <= upper]
    least, bound = trees.scip_piecewise(tree, lower, upper, zip(A, b, strict=True))
    if rng.random() < 0.3 and not len(A):
        # A steep wall stands in for the box, which leaves the minimum where it is.
        f += 4096 * dc.sum(dc.maximum(lower - x, 0, x - upper))
        width = 10.0 ** rng.integers(2, 10)
        constraints = [x >= -width, x <= width]
    constraints += [A @ x <= b] if len(A) else []
    method = str(rng.choice(["mip", "mip", "mip", "primal", "dual"]))
    result = proven(dc.minimize, disguise[2] * f, constraints, method=method, time_limit=_SECONDS)
    if bound == math.inf:
        assert result.status == "infeasible", result
        return "ok"
    return judged(result, tree, disguise, least, bound, 1e-4)


def quadratic(rng: np.random.Generator, generous: float = math.inf) -> str:
    """Concave and indefinite quadratic programs against SCIP."""
    n = int(rng.integers(2, 6))
    Q, q, A, b = trees.quadratic_program(rng, n, rng.integers(1, n + 1), rng.choice([0, 0, 1, 2]))
    x, _, _, factor = disguised(rng, n, generous)
    f = factor * (x @ Q @ x + q @ x)
    result = proven(dc.minimize, f, [x >= 0, x <= 1, A @ x <= b], time_limit=_SECONDS)
    value, bound = trees.scip_quadratic(Q, q, zip(A, b, strict=True), (0, 1))
    noise = 1e-5 * (1 + np.abs(Q).sum())
    assert result.bound / factor <= value + noise and result.value / factor >= bound - noise, result
    return "ok" if result.status == "optimal" else "inaccurate"


def coercive(rng: np.random.Generator, generous: float = math.inf) -> str:
    """Without a box, the bounds that are derived from growth keep the minimum."""
    n = int(rng.integers(1, 3))
    linear = (*trees.PIECEWISE, "quotient", "log", "sin", "sqrt", "norm3")
    cubic = "cube", [("affine", [1, *rng.integers(-2, 3, n - 1).tolist()], 1)], [1.0]
    tree = "sum", [trees.random_tree(rng, n, 1, linear), cubic], [1.0, float(rng.integers(-2, 3))]
    centre, weight = rng.integers(-5, 6, n), 10.0 ** -rng.integers(0, 4)
    x = dc.variables(n, -generous, generous)
    result = dc.minimize(
        trees.formula(tree, x) + weight * dc.sum((x - centre) ** 4), time_limit=_SECONDS
    )
    X = rng.normal(size=(20_000, n)) * np.resize([1, 3, 10, 100], 20_000)[:, None]
    least = (trees.values(tree, X) + weight * ((X - centre) ** 4).sum(axis=1)).min()
    assert result.bound <= least + 1e-9 * (1 + abs(least)), result
    return "ok" if result.status == "optimal" else "inaccurate"


def judged(
    result: dc.Result, tree: trees.Tree, disguise: tuple, above: float, below: float, noise: float
) -> str:
    """Check a result against an optimum that lies between `below` and `above`."""
    shift, scale, factor = disguise
    noise *= 1 + abs(above)
    assert result.status in ("optimal", "inaccurate", "stopped"), result
    assert result.bound / factor <= above + noise, (result, above)
    assert result.value / factor >= below - noise, (result, below)
    if result.status != "optimal":
        return "inaccurate"
    value = trees.values(tree, ((result.x - shift) / scale)[None])[0]
    assert abs(result.value / factor - value) <= 1e-7 * (1 + abs(value)), (result, value)
    assert value <= above + noise + 1e-5 * (1 + abs(above)), (result, above)
    return "ok"
