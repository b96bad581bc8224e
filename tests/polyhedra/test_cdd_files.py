"""cdd's files, and `polydc enumerate`."""

import json
import random
from dataclasses import replace

import pytest

import polydc as dc
from polydc.polyhedra import cdd as cross_check

TRIANGLE = "H-representation\nbegin\n3 3 integer\n0 1 0\n0 0 1\n1 -1 -1\nend\n"
KEYS = {"vertices": "vertices", "directions": "directions", "lines": "lines"}
KEYS |= {"facets": "b_ub", "equations": "b_eq"}


@pytest.fixture
def file(tmp_path):
    def write(text, name="set.ine", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_cddlibs_examples(shared, command, cdd, file):
    answers = json.loads((shared / "expected.json").read_text())["cdd"]["answers"]
    assert len(answers) >= 19
    for name, answer in answers.items():
        check = [] if name == "kkd38_6.ine" else ["--cross-check"]  # cdd needs seconds for it.
        run = command("enumerate", shared / "cdd" / name, "--json", *check)
        assert run.code == (0 if answer["vertices"] else 3), name
        assert {key: len(run.json[KEYS[key]]) for key in answer} == answer, name


@pytest.mark.parametrize("name", ["house.ine", "trough.ext"])
def test_the_output_describes_the_same_set(name, data, command, tmp_path):
    assert command("enumerate", data / name, "-o", tmp_path / "other").code == 0
    assert (tmp_path / "other").read_text() == command("enumerate", data / name).out
    assert dc.read_cdd(tmp_path / "other").equals(dc.read_cdd(data / name))


def test_the_stored_document(data, command, request):
    stored = json.loads((request.config.rootpath / "tests/samples/enumerate-1.json").read_text())
    found = command("enumerate", data / "trough.ext", "--json").json
    assert found.pop("stats").keys() >= stored.pop("stats").keys()
    assert found.items() >= stored.items()


def test_fractions_stay_exact(file, command):
    big = 10**40
    text = f"begin\n2 2 rational\n-1/3 1\n{big + 1} -{big}\nend"
    assert f" 1 1/3\n 1 {big + 1}/{big}\n" in command("enumerate", file(text)).out


@pytest.mark.parametrize(
    "text",
    [
        "* a comment\na title\nbegin 3 3 real\n0. 1.\n0 0 0 1E0 .5 -5e-1\n-0.5\nend\nincidence",
        "H-representation\r\nbegin\r\n3\t3\trational\r\n0 1/2 0\r\n0 0 +7\r\n1 -1 -1\r\nEND\r\n",
        "V-representation\nbegin\n***** 3 rational\n1 0 0\n2 2 0\n1 0 1\n1 1/4 1/4\nend\n",
        "begin\n3 3 integer\n1 0 0\n1 1 0\n1 0 1\nend\nhull\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_ways_to_write_a_triangle(text, encoding, file):
    found = dc.read_cdd(file(text, encoding=encoding)).generators()
    assert found.vertices.tolist() == [[0, 0], [0, 1], [1, 0]]


@pytest.mark.parametrize("text", ["linearity 1 3\n" + TRIANGLE, TRIANGLE + "equality 1 3\n"])
def test_linearity(text, file):
    assert dc.read_cdd(file(text)).generators().vertices.tolist() == [[0, 1], [1, 0]]


def test_directions_alone_are_a_cone(file):
    found = dc.read_cdd(file("V-representation\nbegin\n1 3 integer\n0 1 1\nend")).generators()
    assert (found.vertices.tolist(), found.directions.tolist()) == ([[0, 0]], [[1, 1]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TRIANGLE[:-8], "line 6: the file ends"),
        (TRIANGLE.replace("3 3", "4 3"), "line 7: 'end' comes after 9 numbers"),
        (TRIANGLE.replace("3 3", "2 3"), "line 6: 'end' must follow"),
        (TRIANGLE.replace("0 0 1", "0 0 1,5"), "line 5: .* decimal point"),
        (TRIANGLE.replace("0 0 1", "0 0 1/0"), "line 5: '1/0' is not a number"),
        (TRIANGLE.replace("0 0 1", "0 0 1e999999999"), "line 5: .* not a number"),
        (TRIANGLE.replace("0 0 1", "0 0 " + "9" * 5000), "line 5: .* digits"),
        (TRIANGLE.replace("3 3", "2000000000 3"), "line 3: the number of rows"),
        (TRIANGLE.replace("3 3", "3 2000000000"), "line 3: the number of columns"),
        (TRIANGLE.replace("3 3", "9000000 900"), "line 3: .* pass the limit"),
        ("linearity 1 4\n" + TRIANGLE, "line 1: linearity names row 4"),
        ("V-representation\nbegin\n1 2 integer\n-1 1\nend", "line 4: a generator must begin"),
        ("V-representation\nbegin\n1 2 real\n1 1e400\nend", "line 4: .* floating point"),
        ("p vlp min 1 1 1 1 1\n", "not a cdd file"),
    ],
)
def test_bad_files(text, words, file, command):
    with pytest.raises(dc.InputError, match=words):
        dc.read_cdd(file(text))
    run = command("enumerate", file(text))
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)


def test_an_answer_beyond_floating_point_is_refused(file, command):
    run = command("enumerate", file("begin\n2 2 real\n1e400 -1\n0 1\nend"), "--json")
    assert (run.code, run.json["status"]) == (5, "inaccurate")
    assert "range of floating point" in run.err


def test_fuzz(data, file, command):
    rng = random.Random(0)
    junk = ["", "\n", "*", "-", "/", "0", "-1", "1e308", "1e-400", "7/3", "end", "begin", "²", "٣"]
    junk += ["linearity", "hull", "nonnegative", "V-representation", "real", "9" * 400, "\x1b"]
    codes = set()
    for _ in range(400):
        words = (data / rng.choice(["house.ine", "trough.ext"])).read_text().split(" ")
        for _ in range(rng.randint(1, 3)):
            words[rng.randrange(-45, 0)] = rng.choice(junk)
        codes.add(command("enumerate", file(" ".join(words)), "--json").code)
    assert {0, 2} <= codes <= {0, 2, 3, 5}


@pytest.mark.parametrize("part", ["rays", "facets"])
def test_the_cross_check_fails_on_a_difference(part, data, command, cdd, monkeypatch):
    real = cross_check.from_inequalities

    def shifted(*arguments):
        found = real(*arguments)
        rows = getattr(found.exact, part).copy()
        rows[0, 0] += 1
        return replace(found, exact=replace(found.exact, **{part: rows}))

    monkeypatch.setattr(cross_check, "from_inequalities", shifted)
    run = command("enumerate", data / "house.ine", "--cross-check")
    assert (run.code, run.out) == (5, "")
    assert "differ from those that cdd finds" in run.err


def test_limits(file, command):
    rows = [[1] + [s * (i == j) for j in range(30)] for i in range(30) for s in (1, -1)]
    cube = file("begin\n60 31 integer\n" + "\n".join(" ".join(map(str, r)) for r in rows) + "\nend")
    for limit in ("--memory-limit", 2), ("--time-limit", 0.05):
        run = command("enumerate", cube, "--json", *limit)
        assert (run.code, run.json["status"], run.json["vertices"]) == (5, "stopped", None)
