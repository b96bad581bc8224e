"""Every route can be reached, says its name, and stands in the manual's table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import polydc as dc
from polydc.reproduce import examples
from polydc.solvers import choice
from polydc.solvers.routes import ROUTES, Route

x, y = dc.variables(2, -2, 2)
KINKED = abs(x - 1) + abs(y) - abs(x + y) / 2
CURVED = x**2 + dc.exp(y) - (x - y) ** 4 / 50
TOWNS = dc.Sites([[0, 0], [6, 0], [3, 4]], [1, 1, 3], "l1")
LAKE = [[2, 3], [4.5, 3], [4.5, 5], [2, 5]]


def sums(n, terms):
    rng, z = np.random.default_rng(0), dc.variables(n, -3, 3)
    g, h = (dc.sum(abs(rng.normal(size=(terms, n)) @ z + rng.normal(size=terms))) for _ in "gh")
    return g - 0.8 * h


def concave(n):
    weights = np.random.default_rng(0).uniform(1, 2, n)
    region = [dc.Polyhedron.from_inequalities([np.ones(n)], [2]), dc.Polyhedron.box(0, np.ones(n))]
    return dc.maximize(dc.Quadratic(np.diag(weights)), region)


def low_rank(n, rank):
    rng, z = np.random.default_rng(0), dc.variables(n, 0, 1)
    F = rng.normal(size=(rank, n)) * 0.5 ** np.arange(rank)[:, None]
    return dc.maximize(dc.sum_squares(F @ z), [dc.sum(z) <= 2], tol=1e-3, time_limit=20)


def hyperbolas(n):
    u, v = dc.variables({"u": n, "v": n}, 0.5, 2)
    return dc.maximize(dc.sum(u + 4 * v), [u * v == 1], time_limit=20)


def hidden(f):
    B, b, C, c = f.g.representation
    return dc.PolyhedralFunction(B, b, -C, c) - f.h


CASES = {
    "presolve": lambda: dc.minimize(0 * x + 1),
    "benson": lambda: dc.minimize(KINKED, engine="benson"),
    "cdd": lambda: dc.minimize(KINKED, engine="cdd"),
    "cells": lambda: dc.minimize(examples.example27(3), prune=False),
    "projection": lambda: dc.minimize(hidden(examples.example27(3)), prune=False),
    "double-description": lambda: dc.minimize(
        dc.PolyhedralFunction([[-1], [1]], [1, 1], None, [0, 0]), prune=False
    ),
    "tangents": lambda: dc.minimize(KINKED),
    "supports": lambda: low_rank(30, 5),
    "conjugate": lambda: dc.minimize(KINKED, method="dual"),
    "convex": lambda: dc.minimize(abs(x - 1) + abs(y), method="dual"),
    "selections": lambda: dc.minimize(examples.example29(6)),
    "slopes": lambda: dc.maximize(*examples.example28(examples.example28_matrix(200, 4))),
    "secants": lambda: low_rank(260, 14),
    "shifts": lambda: concave(16),
    "envelopes": lambda: hyperbolas(12),
    "relaxation": lambda: dc.minimize(abs(x - 1) + abs(y), method="mip"),
    "kinks": lambda: dc.minimize(sums(3, 4), method="mip"),
    "mip": lambda: dc.minimize(sums(25, 40), method="mip", time_limit=4),
    "boxes": lambda: dc.minimize(CURVED),
    "simplices": lambda: dc.minimize(CURVED, method="simplicial"),
    "prisms": lambda: dc.minimize(CURVED, method="prismatic"),
    "cones": lambda: dc.minimize(CURVED, method="conical"),
    "cutting-plane": lambda: dc.minimize(CURVED, method="cutting-plane"),
    "planar": lambda: dc.locate(TOWNS, forbidden=[LAKE]),
    "nearest-exit": lambda: dc.locate(dc.Sites([[3, 4]]), region="plane", forbidden=[LAKE]),
    "triangle": lambda: dc.locate(dc.Sites([[0, 0]]), dc.Sites([[3, 4]]), region="plane"),
    "squares": lambda: dc.locate(TOWNS, TOWNS, nuisance="inverse", reach=1),
    "prices": lambda: dc.locate(TOWNS, facilities=2),
    "candidates": lambda: dc.locate(TOWNS, candidates=LAKE),
    "medians": lambda: dc.locate(TOWNS, candidates=LAKE, facilities=2),
}
OUTSIDE_THE_TABLE = {"presolve", "planar", "nearest-exit", "triangle"}
OUTSIDE_THE_TABLE |= {"squares", "prices", "candidates", "medians"}


@pytest.mark.parametrize("route", CASES)
def test_each_route_says_its_name(route, request):
    if route == "cdd":
        request.getfixturevalue("cdd")
    result = CASES[route]()
    assert result.route == result.to_dict()["route"] == route
    assert result.status == "optimal" or route == "mip"


def test_the_manual_lists_the_routes_and_their_methods():
    text = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")
    section = text.split("\n## Routes\n")[1].split("\n#")[0]
    rows = re.findall(r"^\| `([\w-]+)` \|([^|]*)\|", section, re.M)
    listed = {name: set(re.findall(r"`([\w-]+)`", methods)) for name, methods in rows}
    table = {}
    for route in ROUTES:
        for name in route.names.split():
            table.setdefault(name, set()).add(route.method)
    assert set(listed) == set(CASES) == set(table) | OUTSIDE_THE_TABLE
    assert {name: listed[name] for name in table} == table


def test_a_stalled_trial_hands_over_its_point_and_bound(monkeypatch):
    def stalls(search):
        search.offer(np.array([[1.0, 0.0]]))
        search.raise_bound(-7.0)
        raise dc.AccuracyError("stalled")

    trial = Route("trial", "primal", stalls, lambda _: None, is_trial=True)
    monkeypatch.setattr(choice, "ROUTES", (trial, *ROUTES))
    seen = []
    result = dc.minimize(KINKED, callback=lambda now: seen.append((now.value, now.bound)))
    assert (result.status, result.route) == ("optimal", "tangents")
    assert seen and all(value <= -0.5 and bound >= -7 for value, bound in seen)


@pytest.mark.parametrize(
    ("options", "broken", "route", "note"),
    [
        ({"method": "primal"}, "tangents", "conjugate", "its counterpart went on"),
        ({"method": "dual"}, "conjugate", "tangents", "its counterpart went on"),
        ({"prune": False}, "cells", "tangents", "the pruned algorithm went on"),
    ],
)
def test_a_fallback_gives_its_own_name(options, broken, route, note, monkeypatch):
    def fails(_):
        raise dc.AccuracyError("rounding")

    rows = [replace(row, run=fails) if broken in row.names.split() else row for row in ROUTES]
    monkeypatch.setattr(choice, "ROUTES", rows)
    result = dc.minimize(KINKED, **options)
    assert (result.status, result.route) == ("optimal", route) and note in result.message
    assert result.method == options.get("method", "primal")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_quadratic_program_gets_boxes_only_at_a_loose_gap(sign):
    z = dc.variables(3, 0, 2)
    f, rows = sign * dc.sum_squares(z - [0.5, 1.5, 3]), [dc.sum(z) <= 3]
    loose, fine = dc.minimize(f, rows, tol=1e-4), dc.minimize(f, rows)
    assert loose.route == "boxes" != fine.route and loose.status == fine.status == "optimal"
    assert fine.value == pytest.approx(1.5 if sign > 0 else -13.5)
    assert loose.bound <= fine.value and loose.value == pytest.approx(fine.value, rel=1e-4)


def test_tangents_hand_over_along_a_segment_of_optima():
    """The objective is 4u(w - v), and g and h bend alike along w."""
    g, h = (dc.Quadratic(np.outer(row, row)) for row in ([1, -1, 1], [1, 1, -1]))
    kink = dc.PolyhedralFunction.max_affine([[20, 0, 0], [0, 0, 0]], [0, 0])
    region = dc.Polyhedron.box([0, -1, -1], [3, 1, 1])
    result = dc.minimize(g + kink - h, region, time_limit=100)
    assert (result.status, result.route) == ("optimal", "shifts")
    assert result.value == pytest.approx(0, abs=1e-9)


def test_results_that_are_built_from_others_carry_a_route():
    assert dc.certify(KINKED, [1, 0]).route == "tangents"
    problem = dc.MOLP(np.eye(2), [[1, 2], [2, 1]], None, 6, lower=0, sense="max")
    wide = dc.variables(2, 0, 3)
    assert dc.models.over_efficient_set(-abs(wide[0] - wide[1]), problem).route == "tangents"
    assert dc.models.over_efficient_set(KINKED, problem, [x <= -1]).route == "presolve"
