"""Enumeration, vector linear programs and the calculus of sets, against exact arithmetic.

A case starts from small degenerate integer data, whose exact answer cdd gives (or, without
pycddlib, polydc's own exact arithmetic). It then hides the data under changes that the answer must
follow: rows are rescaled, repeated and permuted, and coordinates are rescaled and shifted.
"""

from __future__ import annotations

import importlib.util
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

from polydc import MOLP, AccuracyError, InputError, Polyhedron, _budget, solve_molp
from polydc.errors import LimitError
from polydc.molp import explicit
from polydc.molp.description import Description
from polydc.molp.problem import sign_of
from polydc.polyhedra.polyhedron import definition_of

from . import generous

HAS_CDD = importlib.util.find_spec("cdd") is not None
Random = np.random.Generator


def case(seed: int) -> str:
    check = (enumeration, vector_program, enumeration, calculus, vector_program)[seed % 5]
    try:
        check(np.random.default_rng(seed), generous(seed))
    except AccuracyError:
        return "inaccurate"
    return "ok"


def exact(P: Polyhedron) -> Description:
    """By cdd, unless that is missing, or takes minutes over the lifted set."""
    if HAS_CDD:
        with suppress(LimitError), _budget.limited(20):
            return definition_of(P).description("cdd")
    return explicit.from_program(definition_of(P).rows.program())


def assert_same(found: Any, truth: Description, scale: Any = 1.0, shift: Any = 0.0) -> None:
    """`found` has the seven arrays of a JSON document, and describes scale * truth + shift.

    Each generator must lie on the same true facets as one true generator, and likewise each facet.
    That ignores order, length, and the choice of representatives modulo lines and equations.
    """
    counts = [len(getattr(found, k)) for k in ("vertices", "directions", "lines", "b_ub", "b_eq")]
    assert counts == list(truth.counts.values()), (counts, truth.counts)
    if not counts[0]:
        return
    points = np.column_stack([(found.vertices - shift) / scale, np.ones(counts[0])])
    directions, lines = (
        np.pad(rows / scale, ((0, 0), (0, 1))) for rows in (found.directions, found.lines)
    )
    facets, equations = (
        np.column_stack([-A * scale, b - (A * shift).sum(axis=1)])
        for A, b in ((found.A_ub, found.b_ub), (found.A_eq, found.b_eq))
    )
    rays = np.vstack([points, directions])
    for one_sided, two_sided, own, other, others_two_sided in (
        (rays, lines, truth.rays, truth.facets, truth.equations),
        (facets, equations, truth.facets, truth.rays, truth.lines),
    ):
        ours, true = _products(one_sided, other), _products(own, other)
        assert np.abs(_products(two_sided, other)).max(initial=0) < 1e-7
        both = np.vstack([one_sided, two_sided])
        assert np.abs(_products(both, others_two_sided)).max(initial=0) < 1e-7
        on_facet = np.abs(true) < 1e-14
        missing = np.ones(len(true), dtype=bool)
        for row in ours:
            errors = np.maximum(np.abs(row) * on_facet, -row).max(axis=1, initial=0)
            missing &= errors > 1e-7
        assert not missing.any(), own[missing]


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    left, right = (M / np.linalg.norm(M, axis=1, keepdims=True) for M in (left, right))
    return left @ right.T


def both_forms(P: Polyhedron, method: str = "auto") -> Any:
    return SimpleNamespace(**vars(P.generators(method)), **vars(P.inequalities(method)))


def integer_rows(random: Random, n: int, hidden: int) -> tuple[np.ndarray, np.ndarray]:
    """(A, c) for Av >= c: often degenerate, and at times flat, unbounded, with lines, or empty."""
    width = n + hidden
    size = random.choice([1, 1, 2, 5])
    A = random.integers(-size, size + 1, (random.integers(1, 2 * width + 3), width))
    c = A @ random.integers(-2, 3, width) - random.integers(-(random.random() < 0.15), 4, len(A))
    if random.random() < 0.4:
        box = np.eye(width, dtype=int)[random.random(width) < 0.8]
        A, c = np.vstack([A, box, -box]), np.concatenate([c, np.full(2 * len(box), -3)])
    for _ in range(random.choice([0, 0, 1, 2])):
        k = random.integers(len(A))
        A, c = np.vstack([A, -A[k]]), np.append(c, -c[k])
    if random.random() < 0.15:
        k, factor = random.integers(len(A)), random.choice([100, 1000])
        A = np.vstack([A, factor * A[k] + random.integers(-1, 2, width)])
        c = np.append(c, factor * c[k] + random.integers(-1, 2))
    return A.astype(float), c.astype(float)


def integer_generators(random: Random, n: int) -> list[np.ndarray]:
    counts = random.integers(1, 4 * n + 2), random.choice([0, 0, 1, 3]), random.random() < 0.15
    span = np.eye(n) if random.random() < 0.7 else random.integers(-1, 2, (max(n - 1, 1), n))
    return [random.integers(-2, 3, (int(count), len(span))) @ span * 1.0 for count in counts]


def integer_set(random: Random, n: int) -> Polyhedron:
    if random.random() < 0.35:
        return Polyhedron.from_generators(*integer_generators(random, n))
    A, c = integer_rows(random, n, random.choice([0, 1, 2]))
    return Polyhedron(A[:, :n], A[:, n:], c)


def disguise(random: Random, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Units between 1e-6 and 1e9, and an origin up to a million sizes away. Both are binary
    fractions, so that the disguised data hold no rounding error."""
    scale, shift = np.ones(n), np.zeros(n)
    if random.random() < 0.6:
        scale *= 2.0 ** random.integers(-20, 31, random.choice([1, n]))
    if random.random() < 0.3:
        shift = random.integers(-9, 10, n) * 10.0 ** random.integers(1, 6) * scale
    return scale, shift


def shuffled(random: Random, count: int) -> np.ndarray:
    return random.permutation(np.append(np.arange(count), random.integers(count, size=2)))


def generously_boxed(
    A: np.ndarray, c: np.ndarray, truth: Description, wide: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rows within a wide box, if the set is bounded and so stays as it is."""
    if np.isinf(wide) or truth.counts["directions"] or truth.counts["lines"]:
        return A, c
    walls = np.vstack([np.eye(A.shape[1]), -np.eye(A.shape[1])])
    return np.vstack([A, walls]), np.append(c, np.full(len(walls), -wide))


def enumeration(random: Random, wide: float = np.inf) -> None:
    n = int(random.integers(1, 6))
    scale, shift = disguise(random, n)
    if random.random() < 0.3:
        points, directions, lines = integer_generators(random, n)
        truth = exact(Polyhedron.from_generators(points, directions, lines))
        points = points[shuffled(random, len(points))] * scale + shift
        P = Polyhedron.from_generators(points, directions * scale, lines * scale)
    else:
        A, c = integer_rows(random, n, random.choice([0, 1, 2, 3]))
        truth = exact(Polyhedron(A[:, :n], A[:, n:], c))
        A, c = generously_boxed(A, c, truth, wide)
        order = shuffled(random, len(A))
        factors = 2.0 ** (random.integers(-20, 21, len(order)) * random.integers(2))
        A, c = A[order] * factors[:, None], c[order] * factors
        B = A[:, :n] / scale
        P = Polyhedron(B, A[:, n:], c + B @ shift)
    for method in "auto", "outer", "inner", "molp":
        assert_same(both_forms(P, method), truth, scale, shift)


def vector_program(random: Random, wide: float = np.inf) -> None:
    q, n = int(random.integers(1, 5)), int(random.integers(1, 6))
    A, c = integer_rows(random, n, 0)
    objectives = random.integers(-2, 3, (q, n)) * 1.0
    lower = np.where(random.random(n) < 0.6, random.integers(-3, 1, n), -np.inf)
    upper = np.where(random.random(n) < 0.5, random.integers(0, 4, n), np.inf)
    if random.random() < 0.15:
        A, c = A[:0], c[:0]
    sense, kind = random.choice(["min", "max"]), random.choice(["", "", "cone", "dual_cone"])
    given = np.vstack([2 * np.eye(q), np.ones((2, q))]) + random.integers(-1, 2, (q + 2, q))
    given *= random.choice([-1, 1], q)
    scale, shift = disguise(random, q)
    cones = {"": {}, "cone": {"cone": given * scale}, "dual_cone": {"dual_cone": given / scale}}

    def stated(lower: np.ndarray, upper: np.ndarray) -> MOLP:
        """A further column, fixed at one, carries the shift."""
        return MOLP(
            np.column_stack([objectives * scale[:, None], shift]),
            np.pad(A, ((0, 0), (0, 1))),
            c,
            lower=np.append(lower, 1),
            upper=np.append(upper, 1),
            sense=str(sense),
            **cones[kind],
        )

    try:
        problem = stated(lower, upper)
    except InputError:  # The cone is not pointed or not solid.
        return
    worse = np.eye(q) if not kind else given
    if kind == "dual_cone":
        worse = np.array(exact(Polyhedron(given, None, np.zeros(q + 2))).exact.rays[1:, :-1], float)
    worse = worse * (1 if sense == "min" else -1)

    def image(lower: np.ndarray, upper: np.ndarray) -> Description:
        feasible = Polyhedron.box(lower, upper)
        feasible = feasible & Polyhedron(A, None, c) if len(A) else feasible
        weights = Polyhedron.box(np.zeros(len(worse)), np.inf)
        return exact(feasible.product(weights).image(np.hstack([objectives, worse.T])))

    truth = image(lower, upper)
    if np.isfinite(wide):
        lower, upper = np.maximum(lower, -wide), np.minimum(upper, wide)
        problem, boxed = stated(lower, upper), image(lower, upper)
        if np.abs(boxed.rays).max(initial=0) > wide**0.75 or boxed.counts != truth.counts:
            return _check_far_image(solve_molp(problem), boxed, A, c)
    for algorithm in "primal", "dual":
        result = solve_molp(problem, algorithm=algorithm)
        if result.status == "inaccurate":
            raise AccuracyError(result.message)
        assert_same(result, truth, scale, shift)
        expected = "optimal" if len(truth.facets) else "unbounded"
        assert result.status == (expected if len(truth.rays) else "infeasible")
        x = result.solutions[:, :-1]
        size = 1 + np.abs(x).max(initial=0)
        assert (x @ A.T >= c - 1e-8 * size * (1 + np.abs(A).sum(axis=1))).all()
        assert ((lower <= x) & (x <= upper)).all()
        assert np.allclose(x @ objectives.T, (result.vertices - shift) / scale, 0, 1e-7 * size)
        if len(truth.rays) and np.ptp(scale) == 0:
            eps = scale[0] * random.choice([0.01, 0.3, 2])
            _check_approximation(
                solve_molp(problem, algorithm=algorithm, eps=eps), truth, scale, shift
            )


def _check_far_image(result: Any, truth: Description, A: np.ndarray, c: np.ndarray) -> None:
    """Where generous bounds shape the image, it has detail at both scales, and none may go."""
    if result.status == "inaccurate":
        raise AccuracyError(result.message)
    counts = [len(rows) for rows in (result.vertices, result.directions, result.lines, result.b_ub)]
    assert counts == list(truth.counts.values())[:4], (counts, truth.counts)
    x = result.solutions[:, :-1]
    assert (x @ A.T >= c - 1e-7 - 1e-13 * np.abs(x) @ np.abs(A).T).all()


def _check_approximation(result: Any, truth: Description, scale: Any, shift: Any) -> None:
    if result.status == "inaccurate":
        raise AccuracyError(result.message)
    found = truth.generators
    image = Polyhedron.from_generators(found.vertices, found.directions, found.lines)
    inner = Polyhedron.from_generators(
        (result.vertices - shift) / scale, result.directions, result.lines
    )
    outer = Polyhedron(-result.A_ub * scale, None, result.A_ub @ shift - result.b_ub)
    step = sign_of(result.problem) * result.eps * result.c / scale
    for small, large in (inner, image), (image, outer), (outer + step, inner):
        assert large.contains(small, tol=1e-6)


def calculus(random: Random, wide: float = np.inf) -> None:
    """Each operation on P-representations against the same operation on exact generators."""
    n = int(random.integers(1, 4))
    P, Q = integer_set(random, n), integer_set(random, n)
    p, q = (_whole_generators(exact(S)) for S in (P, Q))
    if np.isfinite(wide) and p[:, -1].all():
        P = P & Polyhedron.box(np.full(n, -wide), wide)
    (p_points, p_directions), (q_points, q_directions) = (
        (rows[rows[:, -1] != 0], rows[rows[:, -1] == 0]) for rows in (p, q)
    )
    M = random.integers(-2, 3, (random.integers(1, 4), n + 1))
    origin = np.eye(1, n + 1, n, dtype=int).astype(object)
    flat = np.diag([1] * n + [0])
    sums = [a * b[-1] + (b @ flat) * a[-1] for a in p_points for b in q_points]
    options = [
        (lambda: P + Q, np.vstack([*sums, p_directions, q_directions])),
        (lambda: P.hull(Q), np.vstack([p, q])),
        (lambda: P.image(M[:, :n], M[:, n]), np.column_stack([p @ M.T, p[:, -1]])),
        (P.conic_hull, np.vstack([origin, p @ flat])),
        (P.recession_cone, np.vstack([origin, p_directions])),
        (lambda: P.polar().polar(), np.vstack([origin, p])),
    ]
    operation, generators = options[random.integers(len(options))]
    truth, result = explicit.from_generators(generators), operation()
    assert_same(both_forms(result), truth)
    assert result.dimension() == (result.n - len(truth.equations) if len(truth.rays) else -1)
    assert result.is_bounded() == (not truth.counts["directions"] and not truth.counts["lines"])
    if len(truth.rays):
        found = truth.generators
        assert result.equals(
            Polyhedron.from_generators(found.vertices, found.directions, found.lines)
        )
    inside = not len(q) or bool(len(p))
    if len(p) and len(q):
        bounds = exact(P).exact
        inside = (q @ bounds.facets.T >= 0).all() and not (q @ bounds.equations.T != 0).any()
    assert P.contains(Q) == inside


def _whole_generators(found: Description) -> np.ndarray:
    if found.exact is None:
        return np.zeros(found.rays.shape, dtype=object)
    return np.vstack([found.exact.rays, found.exact.lines, -found.exact.lines])
