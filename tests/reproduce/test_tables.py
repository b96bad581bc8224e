"""Löhne and Wagner's five tables, against published values, brute force and counting formulas."""

import json
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import polydc as dc
from polydc.reproduce import examples, load
from polydc.reproduce.experiment import Settings
from polydc.reproduce.runner import run_cell


def rows_of(command, *arguments):
    run = command("reproduce", *arguments, "--json")
    assert (run.code, run.err) == (0, "")
    assert all(row["status"] == "optimal" and row["fault"] is None for row in run.json["rows"])
    return {tuple(row["parameters"].values()): row for row in run.json["rows"]}


def least_over_crossings(attract, repel):
    """g - h is concave between g's kink lines, so it is least where two of them or of the square's
    sides cross."""
    lines = [((1, 0), 0), ((1, 0), 100), ((0, 1), 0), ((0, 1), 100)]
    for point, gauge in zip(attract.points, attract.gauge, strict=True):
        axes = [(1, 0), (0, 1)] if gauge == "l1" else [(1, 1), (1, -1)]
        lines += [(axis, point @ axis) for axis in axes]
    pairs = [(a, b) for a, b in combinations(lines, 2) if a[0] != b[0]]
    A, b = (np.array([[one[i], other[i]] for one, other in pairs], float) for i in (0, 1))
    X = np.linalg.solve(A, b[:, :, None])[:, :, 0]
    X = X[(np.abs(X - 50) <= 50 + 1e-9).all(axis=1)]
    sums = []
    for sites in attract, repel:
        offsets = np.abs(X[:, None] - sites.points)
        is_l1 = np.array(sites.gauge) == "l1"
        sums.append(np.where(is_l1, offsets.sum(axis=2), offsets.max(axis=2)) @ sites.weights)
    return (sums[0] - sums[1]).min(), len(X)


def test_tables_1_and_2_are_whole_and_agree(command):
    primal, dual = rows_of(command, "table1"), rows_of(command, "table2")
    few = [20, 40, 60, 80, 100]
    assert list(primal) == list(product(few, [*few, 1000, 5000]))
    assert list(dual) == list(product([*few, 1000, 5000], few))
    assert {row["method"] for row in primal.values()} == {"primal"}
    assert {row["method"] for row in dual.values()} == {"dual"}
    for size in product(few, few):
        assert primal[size]["value"] == pytest.approx(dual[size]["value"], rel=2e-9)
    assert primal[100, 5000]["published"] == {"seconds": 1797.0}
    assert dual[5000, 20]["published"] == {"seconds": 2077.18}
    assert dual[5000, 60]["published"] is None


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("name", ["table1", "table2"])
@pytest.mark.parametrize("size", [(20, 20), (40, 100), (80, 40)])
def test_location_values_are_those_of_brute_force(size, name, full):
    cell = next(cell for cell in load(name).cells if tuple(cell.parameters.values()) == size)
    record = run_cell(cell, Settings(full))
    both = examples.sites(size[0], "attract"), examples.sites(size[1], "repel")
    least, crossings = least_over_crossings(*both)
    assert (record.mark, record.result.message) == ("", "the gap is closed")
    assert record.result.value == pytest.approx(least, rel=2e-9)
    if full and name == "table1":
        assert record.figures["vertices"] == crossings


def test_the_seeded_instances_never_change():
    sites = examples.sites(20, "attract")
    random = np.random.RandomState([20, 0])
    assert sites.points[0].tolist() == random.uniform(0, 100, 2).tolist()
    least = least_over_crossings(sites, examples.sites(20, "repel"))[0]
    assert least == pytest.approx(-17.34834637, rel=1e-9)


@pytest.mark.parametrize("full", [[], ["--full"]])
def test_table_3_is_zero_throughout(command, full):
    rows = rows_of(command, "table3", *full)
    assert list(rows) == list(product(range(2, 11), ["primal", "dual"]))
    for (n, method), row in rows.items():
        assert (row["method"], row["value"]) == (method, pytest.approx(0, abs=1e-9))
        if full and method == "dual":
            assert row["vertices"] == 2 ** (n - 1)


def test_table_4_has_the_independent_values(command, shared):
    answers = json.loads((shared / "expected.json").read_text())["example 28"]["answers"]
    expected = {(int(n), int(m)): v for n, row in answers.items() for m, v in row.items()}
    assert {size: row["expected"] for size, row in rows_of(command, "table4").items()} == expected


def test_table_4_in_full_counts_the_vertices_of_the_image(command):
    rows = rows_of(command, "table4", "--full", "--published")
    assert len(rows) == 15
    corners = np.array(list(product([-1, 1], repeat=10)))
    for m in range(2, 7):
        assert (
            rows[10, m]["value"]
            == np.square(corners @ examples.example28_matrix(10, m).T).sum(1).max()
        )
    for m in 2, 3:
        image = corners @ examples.example28_matrix(10, m).T
        assert rows[10, m]["vertices"] == len(ConvexHull(image).vertices)


def test_repeated_columns_add_no_vertices_to_the_image():
    P = examples.example28_matrix(5000, 4)
    many, few = (
        dc.maximize(*examples.example28(columns), method="primal", prune=False, time_limit=20)
        for columns in (P, np.unique(P, axis=1))
    )
    assert (many.status, many.value) == ("optimal", 362108022)
    assert many.stats.vertices == few.stats.vertices > 10_000


def test_table_4_is_checked_against_the_printed_solution():
    cell = next(cell for cell in load("table4").cells if cell.parameters == {"n": 10, "m": 4})
    result = cell.solve(Settings())
    assert cell.check(result, Settings()) is None
    assert "differs" in cell.check(replace(result, x=np.ones(10)), Settings())


@pytest.mark.parametrize("full", [[], ["--full"]])
def test_table_5_has_the_published_values(command, full):
    rows = rows_of(command, "table5", *full)
    values = [row["value"] for row in rows.values()]
    assert values == pytest.approx([-1.25, *(0.25 - n for n in range(3, 11))], rel=1e-9)
    if full:
        assert [row["vertices"] for row in rows.values()] == [2**k for k in range(1, 10)]


def test_the_examples_are_the_papers_formulas():
    x = np.random.default_rng(0).normal(size=6)
    steps = np.abs(x[:-1]) - x[1:]
    expected = abs(x[0] - 1) + 200 * steps.clip(0).sum() - 100 * steps.sum()
    assert examples.example27(6)(x) == pytest.approx(expected)
    assert examples.example29(6)(x) == pytest.approx(np.square(x.cumsum()).sum() - steps.sum())


@pytest.mark.parametrize("prune", [True, False])
@pytest.mark.parametrize("method", ["primal", "dual"])
def test_the_general_route_gives_the_same_value(method, prune):
    both = examples.sites(6, "attract"), examples.sites(5, "repel")
    matrices = (sites.function().representation for sites in both)
    g, h = (dc.PolyhedralFunction(B, b, -C, c) for B, b, C, c in matrices)
    result = dc.minimize(g - h, examples.square(), method=method, prune=prune)
    assert result.status == "optimal"
    assert result.stats.lps > 0
    assert result.value == pytest.approx(least_over_crossings(*both)[0], rel=2e-9)
