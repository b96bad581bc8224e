"""A sense for each objective, and linear formulas, against the same problem as plain matrices."""

import numpy as np
import pytest

import polydc as dc


def ordered(rows):
    return np.array(sorted(np.round(rows, 8).tolist()))


@pytest.mark.parametrize("seed", range(12))
def test_senses_and_constants_only_mirror_and_move_the_image(seed, tmp_path):
    rng = np.random.default_rng(seed)
    P, A, offset = rng.integers(-3, 4, (3, 4)), rng.integers(0, 4, (3, 4)), rng.integers(-9, 9, 3)
    signs, x = rng.choice([1, -1], 3), dc.variables(4, 0, 2)
    plain = dc.solve_molp(dc.MOLP(signs[:, None] * P, A, None, 5, 0, 2))
    senses = np.where(signs > 0, "min", "max").tolist()
    problem = dc.MOLP(P @ x + offset, subject_to=A @ x <= 5, sense=senses)
    result = dc.solve_molp(problem, algorithm=["primal", "dual"][seed % 2])
    assert ordered(result.vertices) == pytest.approx(ordered(plain.vertices * signs + offset))
    assert ordered(result.directions).tolist() == ordered(np.diag(signs)).tolist()
    assert result.solutions @ P.T + offset == pytest.approx(result.vertices)
    assert (result.vertices @ result.A_ub.T).max(axis=0) == pytest.approx(result.b_ub)
    dc.write_vlp(problem, tmp_path / "p.vlp")
    again = dc.solve_molp(dc.read_vlp(tmp_path / "p.vlp"))
    assert ordered(again.vertices) == pytest.approx(ordered(result.vertices))


def test_the_efficient_set_follows_the_senses():
    x, y = dc.variables(["x", "y"], 0, 2)
    problem = dc.MOLP([x + 10, y - 5], [y <= x], sense=["min", "max"])
    assert dc.models.over_efficient_set(y - x - abs(x - 0.5), problem).x.tolist() == [2, 2]
    assert dc.solve_molp(problem).to_dict()["senses"] == ["min", "max"]


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda x: dc.MOLP([x[0], abs(x[1])]), r"objectives must be linear, but holds abs\(x"),
        (lambda x: dc.MOLP(x, [x >= 0, x @ x <= 1]), r"subject_to\[1\] must be linear"),
        (lambda x: dc.MOLP(x, np.eye(2)), "must be a constraint"),
        (lambda x: dc.MOLP(x, [dc.variables(2) >= 0]), "one call"),
        (lambda x: dc.MOLP(np.eye(2), subject_to=x >= 0), "objectives that are formulas"),
        (lambda x: dc.MOLP(x, sense=["min"]), "1 entries, but there are 2"),
        (lambda x: dc.MOLP(x, sense=["min", "max"], cone=np.eye(2)), "one sense"),
    ],
)
def test_mistakes_are_named(write, words):
    with pytest.raises(dc.InputError, match=words):
        write(dc.variables(2))
