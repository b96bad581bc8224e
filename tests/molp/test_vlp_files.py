"""The VLP format, Bensolve's result files, and `polydc molp`."""

import json
import random

import numpy as np
import pytest

import polydc as dc

TEXT = """c two objectives
p vlp min 2 2 4 2 2
a 1 1 2
a 1 2 1
a 2 1 1
a 2 2 2
o 1 1 1
o 2 2 1
i 1 l 6
i 2 l 6
j 1 l 0
j 2 l 0
e """
FRONT = [[0, 6], [2, 2], [6, 0]]
PARTS = ("img_p", "img_d", "adj_p", "adj_d", "inc_p", "inc_d", "pre_img_p", "pre_img_d", "c")


def with_cone(kind, lines):
    header = f"2 2 4 2 2 {kind} {lines[-1].split()[1]} {len(lines)}\n"
    return TEXT.replace("2 2 4 2 2\n", header + "".join(f"k {line}\n" for line in lines))


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "problem.vlp").write_bytes(text.encode(encoding))
        return tmp_path / "problem.vlp"

    return write


def results(prefix):
    texts = {part: prefix.with_name(f"{prefix.name}_{part}.sol").read_text() for part in PARTS}
    return {
        part: [list(map(float, line.split())) for line in text.splitlines()]
        for part, text in texts.items()
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \n\n"])
def test_encodings_and_line_ends(encoding, end, file):
    problem = dc.read_vlp(file(f"c Löhne\n{TEXT}".replace("\n", end), encoding))
    assert dc.solve_molp(problem).vertices.tolist() == FRONT


def test_rows_are_free_and_columns_fixed_by_default(file):
    problem = dc.read_vlp(file(TEXT.replace("i 1 l 6\n", "").replace("j 1 l 0\n", "")))
    assert dc.solve_molp(problem).vertices.tolist() == [[0, 3]]


@pytest.mark.parametrize("counts", ["0 2 0", "3 2 2", "4 2 9"])
def test_wrong_counts_give_a_warning(counts, file, command):
    run = command("molp", file(TEXT.replace("4 2 2", counts)), "--json")
    assert (run.code, run.json["vertices"], run.json["solutions"]) == (0, FRONT, FRONT)
    assert "warning" in run.err
    assert "line 2: the header declares" in run.err


def test_the_hard_case(shared, file):
    (case,) = (c for c in json.loads((shared / "hard-cases.json").read_text()) if "vlp" in c)
    for algorithm in "primal", "dual":
        result = dc.solve_molp(dc.read_vlp(file(case["vlp"])), algorithm=algorithm)
        parts = result.vertices, result.directions, result.lines, result.b_ub
        assert list(map(len, parts)) == list(case["expect"].values())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.replace("a 2 1 1", "a 3 1 1"), "line 5: the row is 3"),
        (TEXT.replace("o 2 2 1", "o 2 0 1"), "line 8: the column is 0"),
        (TEXT.replace("a 2 1 1", "a 2 1.0 1"), "line 5: the column is 1.0"),
        (TEXT.replace("a 2 1 1", "a 1 1 1"), "line 5: .* already has an entry, on line 3"),
        (TEXT.replace("a 2 1 1", "a 2 1 nan"), "line 5: 'nan' is not a finite number"),
        (TEXT.replace("a 2 1 1", "a 2 1 1e999"), "line 5: '1e999' is not a finite number"),
        (TEXT.replace("a 2 1 1", "a 2 1 1,5"), "line 5: .* decimal point"),
        (TEXT.replace("a 2 1 1\na", "a 2 1\n1 a"), "line 5: .* has 3 fields"),
        (TEXT.replace("i 2 l 6", "i 2 d 6"), "line 10: 'i' takes a row"),
        (TEXT.replace("i 2 l 6", "i 1 l 7"), "line 10: row 1 already has other bounds"),
        (TEXT[:-2], "line 12: .* truncated"),
        ("", "line 1: no header"),
        (TEXT.replace("min 2", "min 2000000000"), "line 2: the number of rows"),
        (TEXT.replace("min 2 2", "min 2 2000000000"), "line 2: the number of columns"),
        (TEXT.replace("4 2 2", "4 2000000000 2"), "line 2: the number of objectives"),
        (TEXT.replace("min 2 2 4 2", "min 2 9000000 4 200"), "line 2: .* too many"),
        (with_cone("cone", ["1 1 1", "1 2 -1", "2 3 1"]), "line 3: .* not pointed"),
        (with_cone("dualcone", ["1 1 1"]), "line 3: .* not pointed"),
    ],
)
def test_bad_files(text, words, file, command):
    with pytest.raises(dc.InputError, match=words):
        dc.read_vlp(file(text))
    run = command("molp", file(text))
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)


def test_fuzz(file, command):
    rng = random.Random(0)
    junk = ["", "\n", "0", "-1", "3", "1e308", "1e-320", "-1e200", "inf", "²", "٣", "k", "e", "d"]
    junk += ["f", "p", "max", "9" * 400, "1_0", "\x1b"]
    codes = set()
    for _ in range(400):
        text = rng.choice([TEXT, with_cone("cone", ["1 1 2", "2 1 -1", "2 2 1"])])
        words = text.replace("\n", " \n ").split(" ")
        for _ in range(rng.randint(1, 2)):
            words[rng.randrange(len(words))] = rng.choice(junk)
        codes.add(command("molp", file(" ".join(words)), "--json").code)
    assert {0, 2} <= codes <= {0, 2, 3, 4, 5}


@pytest.mark.parametrize(
    "order", [{}, {"cone": [[1, 0], [-1, 3]]}, {"dual_cone": [[2, 1], [1, -1]]}, {"c": [3, 1]}]
)
def test_writing_and_reading_keep_every_number(order, tmp_path):
    rng, inf = np.random.default_rng(0), np.inf
    bounds = [-inf, 0.1, -inf, 1 / 3, 2], [inf, inf, 1e-7, 4, 2]
    given = dc.MOLP(rng.random((2, 5)), rng.random((5, 5)), *bounds, *bounds, sense="max", **order)
    dc.write_vlp(given, tmp_path / "out.vlp")
    read = dc.read_vlp(tmp_path / "out.vlp")
    assert (read.sense, (read.A != given.A).nnz) == ("max", 0)
    assert (read.objectives != given.objectives).nnz == 0
    for name in "row_lower", "row_upper", "lower", "upper", "c", *order:
        assert np.array_equal(getattr(read, name), getattr(given, name))


@pytest.mark.parametrize(
    ("text", "code", "status"),
    [
        (TEXT.replace("l 0", "d 0 1"), 3, "infeasible"),
        (TEXT.replace("min", "max"), 4, "unbounded"),
    ],
)
def test_exit_codes(text, code, status, file, command, tmp_path):
    run = command("molp", file(text), "-o", tmp_path / "out")
    assert run.code == code
    assert status in run.out
    assert results(tmp_path / "out")["img_d"] == []


def test_the_stored_files_and_document(data, command, tmp_path, request):
    samples = request.config.rootpath / "tests" / "samples" / "molp-1"
    found = command("molp", data / "supply.vlp", "-o", tmp_path / "supply", "--json").json
    stored = json.loads((samples / "supply.json").read_text())
    assert found.keys() >= stored.keys()
    for key in "vertices", "solutions", "directions":
        assert np.allclose(found[key], stored[key])
    assert canonical(results(tmp_path / "supply")) == canonical(results(samples / "supply"))


def canonical(files):
    """Both images with their neighbours and incidences, whatever the order of the lines."""
    names = {side: [tuple(np.round(row, 7)) for row in files[f"img_{side}"]] for side in "pd"}

    def named(part, keys, items):
        rows = zip(names[keys], files[part], strict=True)
        return {key: {names[items][int(k)] for k in row} for key, row in rows}

    lists = [("adj_p", "p", "p"), ("adj_d", "d", "d"), ("inc_p", "d", "p"), ("inc_d", "p", "d")]
    return [named(*arguments) for arguments in lists]


@pytest.mark.parametrize("algorithm", ["primal", "dual"])
def test_result_files_by_hand(algorithm, file, command, tmp_path):
    assert command("molp", file(TEXT), "-a", algorithm, "-o", tmp_path / "out").code == 0
    files = results(tmp_path / "out")
    assert files["img_p"] == [[1, 0, 6], [1, 2, 2], [1, 6, 0], [0, 0, 1], [0, 1, 0]]
    assert files["pre_img_p"] == [*FRONT, [0, 0], [0, 0]]
    assert files["adj_p"] == [[1, 3], [0, 2], [1, 4], [0, 4], [2, 3]]
    assert files["c"] == [[1, 1]]
    dual = np.array([[3, 0, 0], [3, 1, 6], [3, 3, 0], [3, 2, 6], [0, 0, -3]]) / 3
    assert np.allclose(files["img_d"], dual)
    assert np.allclose(files["pre_img_d"][1], np.array([0, 1, 1, 2]) / 3)
    assert files["inc_p"] == [[2, 4], [1, 2], [0, 3], [0, 1], [3, 4]]


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.filterwarnings(r"ignore:\s*Pre image")
@pytest.mark.parametrize("last", [None, 1, -1])
def test_result_files_agree_with_bensolve(sense, last, command, tmp_path):
    benpy = pytest.importorskip("benpy")
    rng = np.random.default_rng(3)
    P, A = rng.integers(-3, 4, (3, 5)) * 1.0, rng.integers(0, 4, (3, 5)) * 1.0
    order, theirs = {}, {}
    if last:
        cone = np.array([[1, 0, 0], [0, 1, 0], [1, -1, 2], [-1, 1, 2]]) * [1.0, 1, last]
        order = {"cone": cone, "c": [1, 1, last]}
        theirs = {"Y": cone.T, "c": [1, 1, last]}
    dc.write_vlp(dc.MOLP(P, A, None, 6, 0, 2, sense=sense, **order), tmp_path / "in.vlp")
    assert command("molp", tmp_path / "in.vlp", "-o", tmp_path / "out").code == 0
    direction = 1 if sense == "min" else -1
    peer = benpy.vlpProblem(B=A, b=[6] * 3, l=[0] * 5, s=[2] * 5, P=P, opt_dir=direction, **theirs)
    peer.options = peer.default_options | {"message_level": 0}
    solution, files = benpy.solve(peer), {}
    for side, image in ("p", solution.Primal), ("d", solution.Dual):
        files[f"img_{side}"] = np.column_stack([image.vertex_type, image.vertex_value])
        files[f"adj_{side}"], files[f"inc_{side}"] = image.adj, image.incidence
    assert canonical(results(tmp_path / "out")) == canonical(files)


def test_approximate_and_stopped_runs_write_files(data, command, tmp_path):
    for options, code in (["-e", 30, "-a", "primal"], 0), (["-e", 30], 0), (["--time-limit", 0], 5):
        assert command("molp", data / "supply.vlp", "-o", tmp_path / "out", *options).code == code
        files = results(tmp_path / "out")
        assert len(files["img_p"]) == len(files["pre_img_p"]) < 14


def test_a_missing_folder_is_refused_before_the_work(file, command, tmp_path):
    run = command("molp", file(TEXT), "-o", tmp_path / "absent" / "out")
    assert (run.code, run.out) == (2, "")


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ("a 2 50 1e", "line 101: '1e' is not a finite number"),
        ("a 2 51 1", "line 101: the column is 51"),
        ("a 0 50 1", "line 101: the row is 0"),
        ("a 2 50 1e200", "line 101: 1e200 passes the limit"),
        ("a 2 49 1", "line 101: .* already has an entry, on line 100"),
        ("a 2 50 1\nx", "line 102: a line must begin"),
    ],
)
def test_faults_in_a_long_run_of_entries(last, words, file):
    entries = [f"a {i} {j} {j / 8}" for i in (1, 2) for j in range(1, 51)]
    with pytest.raises(dc.InputError, match=words):
        dc.read_vlp(file("\n".join(["p vlp min 2 50 100 1 0", *entries[:-1], last, "e"])))
