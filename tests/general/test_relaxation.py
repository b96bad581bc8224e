"""The pieces from which bounds are made, each against samples or an independent solver."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import polydc as dc
from polydc.lp.simplex import dense
from polydc.numerics.intervals import PAD, outward, preimage, unary_image
from polydc.numerics.operations import (
    ABS,
    COS,
    EXP,
    LOG,
    POWER,
    SIN,
    XLOGX,
    is_even,
    is_odd,
    needs_sign,
)
from polydc.solvers.minimize import stated
from polydc.solvers.partitions.simplices import Arena
from polydc.solvers.partitions.subdivision import division_points
from polydc.solvers.search import Search
from polydc.solvers.tree.boxes import Boxes
from polydc.solvers.tree.compiled.lines import line

CURVES = [
    (ABS, 1.0, np.abs),
    (EXP, 0.0, np.exp),
    (LOG, 0.0, np.log),
    (XLOGX, 0.0, lambda z: z * np.log(np.maximum(z, 1e-300))),
    (SIN, 0.0, np.sin),
    (COS, 0.0, np.cos),
    *((POWER, p, lambda z, p=p: z**p) for p in (2.0, 4.0, 6.0, -2.0)),
    *((POWER, p, lambda z, p=p: z**p) for p in (3.0, 5.0, -1.0, -3.0)),
    *((POWER, p, lambda z, p=p: z**p) for p in (0.5, 0.1, 1.5, -0.5)),
]


@pytest.mark.parametrize(("op", "p", "f"), CURVES)
def test_ranges_lines_and_inverses_hold_at_samples(op, p, f):
    rng, lines = np.random.default_rng(op), 0
    is_signed = is_even(op, p) or is_odd(op, p)
    for _ in range(200):
        lo = np.float64(rng.choice([0.0, rng.uniform(-6, 6)]))
        lo = abs(lo) if needs_sign(op, p) else lo
        hi = lo + 10 ** rng.uniform(-10, 1)
        lo, hi = (-hi, -lo) if is_signed and rng.random() < 0.3 else (lo, hi)
        z = lo + (hi - lo) * np.linspace(1e-4, 1 - 1e-4, 100)
        with np.errstate(all="ignore"):
            values, (low, high) = f(z), outward(unary_image(op, p, lo, hi), PAD)
            assert low <= values.min() and values.max() <= high
            left, right = preimage(op, p, np.sort(values[[20, 70]]), (lo, hi))
            assert left <= z[20] and z[70] <= right
            for sign in 1.0, -1.0:
                under, over = np.sort(rng.choice(z, 2))
                slope, at, height = line(op, p, sign, lo, hi, under, over)
                if np.isfinite(slope + height):
                    slack = 1e-14 * (np.abs(values) + abs(height) + abs(slope * at))
                    assert (height + slope * (z - at) <= sign * values + slack).all()
                    lines += 1
    assert lines > 200


def test_small_lps_agree_with_scipy():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(80):
        corners, count = rng.integers(2, 7), rng.integers(1, 9)
        rows = rng.integers(-3, 4, (1, count, corners + 1)) * 1.0
        rows[0, :, -1] = rng.random(count) < 0.5
        found, duals = np.empty((1, corners + 1)), np.empty((1, count))
        lp = dense.allocate(count + 1, corners)
        dense.over_simplices(lp, rows, np.array([[-9.0, 9]]), found, duals)
        A, ones = rows[0] * np.append(np.ones(corners), -1), [[1] * corners + [0]]
        limits = [(0, 1)] * corners + [(-9, 9)]
        peer = linprog(np.eye(corners + 1)[-1], A, np.zeros(count), ones, [1], limits)
        outcomes.add(peer.status)
        assert found[0, -1] == pytest.approx(peer.fun if peer.status == 0 else np.inf, abs=1e-10)
    assert outcomes == {0, 2}


@pytest.mark.parametrize("seed", range(12))
def test_no_box_has_a_bound_above_one_of_its_points(campaign, seed):
    program, rng = campaign.program(seed)[0], np.random.default_rng(seed)
    n = len(program.lower)
    f = program.objective(list(dc.variables(n, program.lower, program.upper)), dc)
    problem = stated(f, [], 1)
    widths = (program.upper - program.lower) * 10 ** rng.uniform(-4, 0, (25, 1))
    lower = program.lower + rng.random((25, n)) * (program.upper - program.lower - widths)
    shares = np.vstack([rng.random((200, n)), *itertools.product([0, 1], repeat=n)])
    for low, width in zip(lower, widths, strict=True):
        boxes = Boxes(Search(problem, 1e-6, None), problem.tape, low, low + width)
        values = program.objective(list((low + shares * width).T), campaign.NUMPY)
        (bound,) = boxes.bounds(low[None], (low + width)[None])
        assert bound <= values.min() + 1e-13 * (1 + abs(values.min()))
        assert bound >= values.min() - 1e4 * width.max()


def volume(simplices):
    edges = simplices[:, 1:] - simplices[:, :1]
    return np.abs(np.linalg.det(edges)).sum() / math.factorial(edges.shape[1])


@pytest.mark.parametrize("barycentric", [False, True])
@pytest.mark.parametrize(
    ("P", "size"),
    [
        (dc.Polyhedron.box([0, 0, 0], [1, 2, 3]), 6),
        (dc.Polyhedron.from_generators(np.vstack([np.eye(3), -np.eye(3)])), 4 / 3),
        (
            dc.Polyhedron.from_inequalities(np.vstack([-np.eye(4), np.ones(4)]), [0] * 4 + [2]),
            2 / 3,
        ),
    ],
)
def test_triangulations_fill_the_polytope(P, size, barycentric):
    problem = stated(dc.Quadratic(np.eye(P.n)), P, 1)
    arena = Arena(problem, *problem.region.bounds)
    simplices = arena.triangulation(barycentric)
    assert volume(simplices) == pytest.approx(size)
    assert P.contains(simplices.reshape(-1, P.n)).all()
    assert dc.Polyhedron.from_generators(arena.enclosing()) >= P


def test_each_rule_divides_as_published():
    V = np.tile([[0.0, 0.0], [1.1, 0.0], [0.5, 0.8]], (2, 1, 1))
    weights = np.array([[0.3, 0.3, 0.4], [0.05, 0.35, 0.6]])
    assert division_points("bisection", V, weights).tolist() == [[0.5, 0.5, 0]] * 2
    assert division_points("lambda-bisection", V, weights)[1].tolist() == [0, 0.5, 0.5]
    radial = division_points("lambda-radial", V, weights)
    assert radial == pytest.approx(np.array([[0.3, 0.3, 0.4], [0, 0.5, 0.5]]))
