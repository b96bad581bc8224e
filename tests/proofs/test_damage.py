"""Stored proofs hold, damaged ones do not, and nothing false ever verifies."""

import copy
import itertools
import json
import random
import re
import subprocess
import sys
from fractions import Fraction
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import shapely

import polydc as dc
from polydc.checker import reading
from polydc.checker.document import check

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples" / "proof-1"
NAMES = sorted(path.stem for path in SAMPLES.glob("*.json"))
OPTIMAL = [name for name in NAMES if not name.endswith(("unbounded", "infeasible"))]
TREES = [name for name in NAMES if not name.endswith("unbounded")]


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text(encoding="utf-8"))


def holds(document):
    try:
        return check(document)
    except (reading.Invalid, dc.InputError):
        return None


def moved(text, step):
    return str(Fraction(text) + step)


def sign_of(document):
    return -1 if document["problem"].get("sense") == "maximize" else 1


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_proof_holds(name):
    assert dc.verify(SAMPLES / f"{name}.json").status == sample(name)["status"]


def test_the_example_of_the_format_holds():
    text = (ROOT / "docs" / "formats-proofs.md").read_text(encoding="utf-8")
    assert check(json.loads(re.search(r"```json\n(.*?)```", text, re.S)[1])) == ("optimal", -2, -2)


@pytest.mark.parametrize("name", OPTIMAL)
@pytest.mark.parametrize(("key", "way"), [("bound", 1), ("value", -1)])
def test_a_raised_bound_or_a_lowered_value(name, key, way, verdict_on):
    document = sample(name)
    document[key] = moved(document[key], sign_of(document) * way * Fraction(1, 10**12))
    verdict = verdict_on(document)
    assert not verdict and "does not reach" in verdict.message and verdict.bound is None


@pytest.mark.parametrize("name", OPTIMAL)
@pytest.mark.parametrize("step", [Fraction(1, 1000), Fraction(-1, 1000)])
def test_a_moved_point(name, step):
    document = sample(name)
    document["x"][1] = moved(document["x"][1], step)
    assert not holds(document)


@pytest.mark.parametrize("role", ["attract", "repel"])
@pytest.mark.parametrize("step", [Fraction(1, 100), Fraction(-1, 100), -9])
def test_a_changed_weight(role, step):
    document = sample("areas")
    site = document["problem"][role][0]
    site["weight"] = moved(site["weight"], step)
    assert not holds(document)


@pytest.mark.parametrize("name", TREES)
def test_each_missing_or_extra_step(name):
    document = sample(name)
    steps = document["evidence"]["steps"]
    for k in range(len(steps)):
        document["evidence"]["steps"] = steps[:k] + steps[k + 1 :]
        assert not holds(document), k
    document["evidence"]["steps"] = steps + steps[-1:]
    assert not holds(document)


def test_each_missing_cut():
    document = sample("convex")
    sums = [step for step in document["evidence"]["steps"] if "sum" in step]
    for step, pairs in [(step, step["sum"]) for step in sums]:
        for k in range(len(pairs)):
            step["sum"] = pairs[:k] + pairs[k + 1 :]
            assert not holds(document)
        step["sum"] = pairs
    assert len(sums) == 4 and holds(document)


def test_a_negative_multiplier_that_would_prove_too_much(verdict_on):
    document = sample("program-infeasible")
    document["problem"] |= {"maxima": [], "constraints": [{"x": "1"}, {"x": "1", "1": "1"}]}
    document["evidence"]["steps"] = [{"empty": [[0, "1"], [1, "-1"]]}]
    assert "negative" in verdict_on(document).message


FORGERIES = {
    "squares that exceed the products": ("convex", "evidence squares 0 weight", "50"),
    "a concave square that is left out": ("concave", "evidence squares", []),
    "a function that is added": ("hidden", "problem objective h#1", "1"),
    "a minorant that is left out": ("hidden", "evidence minorants 0", []),
    "a ray that leaves the constraints": ("program-unbounded", "ray", ["-3", "-1"]),
    "a ray on which the square grows": ("program-unbounded", "ray", ["1", "1"]),
    "no ray at all": ("program-unbounded", "ray", ["0", "0"]),
    "a ray through a wall": ("location-unbounded", "ray", ["1", "1"]),
    "a side that is forbidden": ("areas", "evidence side", ["0", "1"]),
    "a point on a seam": ("areas", "x", ["4", "4"]),
    "a pair of unlike gauges": ("areas", "evidence pairs", [[0, 0, "0"]]),
    "a pair that takes too much": ("ring", "evidence pairs", [[0, 0, "2"]]),
    "a ring around another place": ("ring", "problem attract 0 at", ["1", "3"]),
    "a far cell where repulsion wins": ("far", "problem repulsion", "1.000000001"),
    "a polygon that is smaller": ("location-infeasible", "problem forbidden 0 0 0", ["2", "0"]),
    "a disc that is smaller": ("location-infeasible", "problem repel 0 keep_away", "1"),
    "another status": ("areas", "status", "infeasible"),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forgery(forgery):
    name, place, item = FORGERIES[forgery]
    document, (*path, last) = sample(name), [int(k) if k.isdigit() else k for k in place.split()]
    parent = reduce(getitem, path, document)
    assert parent[last] != item
    parent[last] = item
    if forgery == "a point on a seam":
        document["value"] = "1000"
    assert not holds(document)


def places(item, path=()):
    children = item.items() if isinstance(item, dict) else enumerate(item)
    for key, child in children:
        yield (*path, key)
        if isinstance(child, dict | list):
            yield from places(child, (*path, key))


def mutate(document, rng, within=()):
    """Change one number, index, entry or key."""
    *path, key = rng.choice(list(places(reduce(getitem, within, document), within)))
    parent = reduce(getitem, path, document)
    item, draw = parent[key], rng.random()
    if draw < 0.1:
        del parent[key]
    elif draw < 0.15:
        parent[key] = rng.choice([None, True, 1.5, [], {}, "x", -1])
    elif type(item) is int:
        parent[key] += rng.choice([-1, 1, 2])
    elif isinstance(item, str) and re.fullmatch(r"[-\d./]+", item):
        number = Fraction(item)
        parent[key] = str(rng.choice([-number, 0, number * 2, number / 2, number + 1, number - 1]))
    elif isinstance(parent, list):
        parent.insert(rng.randrange(len(parent)), copy.deepcopy(item))


@pytest.mark.parametrize("name", OPTIMAL)
def test_no_change_of_the_evidence_proves_a_false_bound(name):
    rng, false = random.Random(name), sample(name)
    false["bound"] = moved(false["value"], sign_of(false) * Fraction(1, 10**6))
    for _ in range(300):
        document = copy.deepcopy(false)
        for _ in range(rng.randint(1, 3)):
            mutate(document, rng, ("evidence",))
        assert not holds(document)


def floats(data):
    return np.vectorize(lambda text: float(Fraction(text)), otypes=[float])(data)


def program_values(problem, X):
    """The objective, or NaN where a point is clearly not feasible, and 1 where it clearly is."""
    known = dict(zip(problem["variables"], X.T, strict=True)) | {"1": np.ones(len(X))}

    def at(form):
        return sum((floats(c) * known[name] for name, c in form.items()), 0 * known["1"])

    for name, pieces in problem["maxima"]:
        known[name] = np.max([at(piece) for piece in pieces], axis=0)
    values = at(problem["objective"])
    values += sum(floats(c) * known[i] * known[j] for c, i, j in problem["products"])
    return values, np.min([known["1"], *map(at, problem["constraints"])], axis=0)


def location_values(problem, X):
    """The objective, and how far each point is inside the feasible set."""
    values, room, points = np.zeros(len(X)), np.ones(len(X)), shapely.points(X)
    for role, factor in ("attract", 1), ("repel", -floats(problem["repulsion"])):
        for site in problem[role]:
            D, gauge = X - floats(site["at"]), site["gauge"]
            if gauge in problem["gauges"]:
                lengths = (D @ floats(problem["gauges"][gauge]).T).max(axis=1)
            else:
                lengths = np.linalg.norm(D, float(gauge[1:]), axis=1)
            values += factor * floats(site["weight"]) * lengths
            room = np.minimum(room, np.hypot(*D.T) - floats(site.get("keep_away", "-1")))

    def depth(polygons):
        rings = [ring for polygon in polygons for ring in polygon if len(ring) > 2]
        area = shapely.union_all([shapely.make_valid(shapely.Polygon(floats(r))) for r in rings])
        outside = np.nan_to_num(shapely.distance(area, points), nan=9)
        return np.where(outside > 0, -outside, shapely.distance(area.boundary or area, points))

    if problem["forbidden"]:
        room = np.minimum(room, -depth(problem["forbidden"]))
    if problem["region"] != "plane":
        room = np.minimum(room, depth(problem["region"]["polygons"]))
    return values, room


@pytest.mark.parametrize("name", ["kinks", "convex", "concave", "areas", "far", "ring"])
def test_what_still_holds_after_a_change_of_the_problem_is_true(name):
    rng, given, survivors = random.Random(name), sample(name), 0
    n, is_program = len(given["x"]), given["problem"]["kind"] == "program"
    grid = np.array(list(itertools.product(np.arange(-7, 8, 0.25 if n == 2 else 0.5), repeat=n)))
    # With room to spare, more changes survive, and each survivor is tested.
    given["value"] = moved(given["value"], sign_of(given))
    given["bound"] = moved(given["bound"], -sign_of(given))
    for _ in range(250):
        document = copy.deepcopy(given)
        mutate(document, rng, ("problem",))
        if proven := holds(document):
            survivors += 1
            X, sign = np.vstack([floats(document["x"]), grid]), sign_of(document)
            values, room = (program_values if is_program else location_values)(
                document["problem"], X
            )
            assert room[0] >= -1e-9 and sign * values[0] <= sign * proven.value + 1e-9
            assert (sign * values[room > 1e-9] >= sign * proven.bound - 1e-9).all()
    assert survivors >= 5


def with_bound(text):
    return json.dumps(sample("kinks") | {"bound": text})


UNREADABLE = {
    "empty": ("", "not a proof in JSON"),
    "cut off": (json.dumps(sample("areas"))[:400], "not a proof in JSON"),
    "a list": ("[]", "must be an object"),
    "a result": ('{"format": 1, "status": "optimal"}', "lacks the key"),
    "a later format": (json.dumps(sample("kinks") | {"format": 2}), "format is 2"),
    "an unknown key": (json.dumps(sample("kinks") | {"note": "1"}), "unknown key 'note'"),
    "a repeated key": ('{"bound": "9", ' + json.dumps(sample("kinks"))[1:], "twice"),
    "deep nesting": ("[" * 100_000, "nested"),
    "a float": (with_bound(-6.0), "bound must be a number in quotes"),
    "no number": (with_bound("nan"), "bound must be a number"),
    "a zero below": (with_bound("1/0"), "divides by zero"),
    "many digits": (with_bound("-" + "9" * 4001), "4,000 digits"),
    "a huge exponent": (with_bound("-1e999999999"), "4,000 digits"),
    "a huge integer": ('{"format": ' + "1" * 100_000 + "}", "not a proof in JSON"),
}


@pytest.mark.parametrize("name", UNREADABLE)
def test_what_cannot_be_read(name, command, tmp_path):
    text, reason = UNREADABLE[name]
    (path := tmp_path / "p.json").write_text(text)
    run = command("verify", path)
    assert run.code == 2 and reason in run.err and "p.json" in run.err and len(run.err) < 500


def test_an_oversized_file(command, tmp_path):
    with open(path := tmp_path / "p.json", "wb") as file:
        file.truncate(reading.BYTES + 1)
    run = command("verify", path)
    assert run.code == 2 and "200 MB" in run.err


def test_numbers_that_grow_without_end(verdict_on):
    document = sample("kinks")
    chain = [[f"m{k + 1}", [{f"m{k}": "1e4000"}]] for k in range(5000)]
    document["problem"]["maxima"] += [["m0", [{"1": "3"}]], *chain]
    with pytest.raises(dc.InputError, match="200,000 bits"):
        verdict_on(document)


def test_cases_that_multiply_are_refused_at_once(verdict_on):
    document = sample("program-infeasible")
    document["problem"]["maxima"].append(["many", [{}] * 4000])
    document["evidence"]["steps"] = [{"pieces": "many"}] * 2000
    assert "too few steps" in verdict_on(document).message


def test_sites_of_too_many_digits(verdict_on):
    document = sample("far")
    document["problem"]["attract"][0]["at"] = ["1e3990", "1e-4000"]
    with pytest.raises(dc.InputError, match="4,000 bits"):
        verdict_on(document)


def test_a_ray_is_checked_also_where_the_objective_is_infinite(prove):
    h, box = dc.indicator(dc.Polyhedron.box([5], [6])), dc.Polyhedron.box([0], [1])
    document = prove(dc.minimize, -h, box)[2]
    assert document["ray"] == ["0"] and not holds(document | {"ray": ["1"]})


def test_the_checker_stands_alone():
    code = (
        "import sys, polydc\nfrom polydc.cli import main\n"
        "assert all(polydc.verify(p) and main(['verify', p]) == 0 for p in sys.argv[1:])\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, *(str(SAMPLES / f"{name}.json") for name in NAMES)]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "polydc.checker.cells" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "highspy", "polydc.solvers", "polydc.proofs"}
