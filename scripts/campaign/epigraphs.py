"""Epigraphs from cells, shifted and scaled, against Benson's algorithm on the plain function."""

import numpy as np
from scipy.spatial import cKDTree

import polydc as dc

from . import generous
from .programs import Disguise
from .truth import random_program


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 5])
    program = random_program(rng, False, False)
    n, terms = program.n, program.g + program.h[: rng.integers(2)]
    disguise, functions = Disguise.drawn(rng, n), []
    for own in Disguise(np.zeros(n), np.ones(n), 1.0), disguise:
        parts = [
            own.factor
            * dc.PolyhedralFunction.max_affine(D / own.scale, d - D / own.scale @ own.shift)
            for D, d in terms
        ]
        functions.append(sum([*parts, *map(dc.indicator, own.region(program, rng))]))
    plain, seen = functions
    if plain.epigraph.is_empty():
        assert not len(seen.epigraph.generators().vertices), "a vertex of the empty set"
        return "ok"
    if np.isfinite(generous(seed)) and plain.domain.is_bounded():
        wide = generous(seed) * disguise.scale
        seen += dc.indicator(dc.Polyhedron.box(disguise.shift - wide, disguise.shift + wide))
    try:
        expected = (
            plain.epigraph.generators("outer"),
            plain.conjugate().epigraph.generators("outer"),
        )
        found = seen.epigraph.generators(), seen.conjugate().epigraph.generators()
    except dc.AccuracyError:
        return "inaccurate"
    # Each matrix takes a generator of the disguised set to one of the plain set.
    back = np.diag(1 / np.append(disguise.scale, disguise.factor))
    dual_back = np.diag(np.append(disguise.scale, 1.0)) / disguise.factor
    dual_back[:-1, -1] = -disguise.shift / disguise.factor
    rounding = 1e-11 * np.abs(disguise.shift / disguise.scale).max()
    compare(found[0], np.append(disguise.shift, 0.0), back, expected[0], rounding)
    compare(found[1], np.zeros(n + 1), dual_back, expected[1], rounding)
    return "ok"


def compare(
    found: dc.Generators,
    origin: np.ndarray,
    back: np.ndarray,
    expected: dc.Generators,
    rounding: float,
) -> None:
    counts = [[len(g.vertices), len(g.directions), len(g.lines)] for g in (found, expected)]
    # The LPs can split a vertex into two that differ by their tolerance.
    counts[1][0] -= len({j for _, j in cKDTree(expected.vertices).query_pairs(1e-8)})
    assert counts[0] == counts[1], f"the counts are {counts[0]}, and not {counts[1]}"
    across = np.eye(len(origin)) - np.linalg.pinv(expected.lines) @ expected.lines
    ours, theirs = (found.vertices - origin) @ back @ across, expected.vertices @ across
    distances = cKDTree(theirs).query(ours)[0]
    assert distances.max() <= (1e-6 + rounding) * (1 + np.abs(theirs).max()), "a false vertex"
