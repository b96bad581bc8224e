"""NumPy's functions give the formula that has their value on numbers, or say what to use."""

import copy
import re
import warnings

import numpy as np
import pytest
from scipy import sparse, special

import polydc as dc
from polydc.formulas.constraint import Constraint

POINTS = np.array([[0.7, 1.9, 0.4, 1.3, 0.2, 2.6], [1.6, -0.3, -0.8, -2.1, 0.9, 0.5]])
C = np.array([2.0, -1.0, 0.5])
A = np.array([[1.0, 2, 0], [0, 3, -1], [4, 0, 1]])

ARGUMENTS = {
    "x": lambda z: (z[:3],),
    "even": lambda z: (z[:4],),
    "t": lambda z: (z[0],),
    "x, y": lambda z: (z[:3], z[3:]),
    "x, c": lambda z: (z[:3], C),
    "c, x": lambda z: (C, z[:3]),
    "A, x": lambda z: (A, z[:3]),
    "x, A": lambda z: (z[:3], A),
    "x, 0": lambda z: (z[:3], 0),
    "x, 1": lambda z: (z[:3], 1),
    "x, -1": lambda z: (z[:3], -1),
    "2, x": lambda z: (2, z[:3]),
    "t, 2": lambda z: (z[0], 2),
    "t, s": lambda z: (z[0], z[1]),
    "t, c": lambda z: (z[0], C),
    "c, t": lambda z: (C, z[0]),
    "x, places": lambda z: (z[:3], [2, 0]),
    "x, 0, 1": lambda z: (z[:3], 0, 1),
    "x, 1, t": lambda z: (z[:3], 1, z[4]),
    "c, 1, t": lambda z: (C.copy(), 1, z[4]),
    "mask, x, y": lambda z: (C > 0, z[:3], z[3:]),
    "t, [x, y]": lambda z: (z[0], [z[:3], z[3:]]),
    "[x, y]": lambda z: ([z[:3], z[3:]],),
    "[x, c]": lambda z: ([z[:3], C],),
    "[t]": lambda z: ([z[0]],),
    "[t, s, r]": lambda z: ([z[0], z[1], z[2]],),
    "X": lambda z: (z.reshape(2, 3),),
    "S": lambda z: (z[:4].reshape(2, 2),),
    "X, 0": lambda z: (z.reshape(2, 3), 0),
    "X, 1": lambda z: (z.reshape(2, 3), 1),
    "X, 1, 0": lambda z: (z.reshape(2, 3), 1, 0),
    "X, c": lambda z: (z.reshape(2, 3), C),
    "X, x": lambda z: (z.reshape(2, 3), z[3:]),
    "x, X.T": lambda z: (z[3:], z.reshape(2, 3).T),
    "X, A": lambda z: (z.reshape(2, 3), A),
    "A, X.T": lambda z: (A, z.reshape(2, 3).T),
    "X, Y": lambda z: (z.reshape(2, 3), z[::-1].reshape(2, 3)),
    "X, X.T": lambda z: (z.reshape(2, 3), z.reshape(2, 3).T),
    "cube": lambda z: (z.reshape(2, 1, 3),),
    "cube, A": lambda z: (z.reshape(2, 1, 3), A),
    "[X, Y]": lambda z: ([z.reshape(2, 3), z[::-1].reshape(2, 3)],),
    "[t, s, r], c": lambda z: ([z[0], z[1], z[2]], C),
}

# They do input or output, change global state, or return memory that was never written.
SKIPPED = """
    fromfile fromregex genfromtxt load loadtxt memmap save savetxt savez savez_compressed info
    show_config show_runtime test get_include printoptions set_printoptions setbufsize seterr
    seterrcall empty empty_like
"""
# This gives None for all but text, lists and arrays, and never asks the object.
SKIPPED += " bmat "
# They describe the Python object or its storage, and not its value.
SKIPPED += """
    array2string array_repr array_str isscalar isrealobj iscomplexobj common_type result_type
    min_scalar_type can_cast may_share_memory shares_memory from_dlpack frombuffer isfortran
    mintypecode nested_iters iterable
"""

# They put a constraint into an array as one item, which `subject_to` takes like a list.
COLLECTING = "append atleast_1d ascontiguousarray asfortranarray asmatrix ravel"


def public_functions():
    found = {}
    for module in np, np.linalg, np.fft, np.emath:
        for name in set(module.__all__) - set(SKIPPED.split()):
            item = getattr(module, name)
            if callable(item) and not isinstance(item, type):
                found[f"{module.__name__}.{name}"] = item
            if isinstance(item, np.ufunc) and item.nin == 2:
                for method in "reduce", "accumulate", "outer", "reduceat":
                    found[f"{module.__name__}.{name}.{method}"] = getattr(item, method)
    # On floats, NumPy's own result is not the repeated power that it documents.
    del found["numpy.power.reduce"], found["numpy.pow.reduce"]
    return dict(sorted(found.items()))


def at(item, point):
    """Whatever NumPy returned, with each formula and constraint evaluated."""
    if isinstance(item, dc.Formula):
        return item(point)
    if isinstance(item, Constraint):
        excess = item._excess(point)
        return excess == 0 if item._is_equation else excess <= 0
    if isinstance(item, np.ndarray) and item.dtype == object:
        return at(item.tolist(), point)
    return [at(one, point) for one in item] if isinstance(item, list | tuple) else item


def agree(ours, theirs):
    if isinstance(theirs, list | tuple):
        return len(ours) == len(theirs) and all(map(agree, ours, theirs))
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if ours.shape != theirs.shape or theirs.dtype.kind not in "biufc":
        return ours.shape == theirs.shape
    defined = np.isfinite(theirs)
    return np.allclose(ours[defined], theirs[defined], rtol=1e-12, atol=1e-12)


def outcome(function, write):
    """None if NumPy refuses such numbers. Otherwise "right", "wrong", or the error."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            expected = [function(*copy.deepcopy(write(point))) for point in POINTS]
        except Exception:
            return None
        try:
            found = function(*write(dc.variables(6)))
        except Exception as error:
            return error
        is_right = all(agree(at(found, p), e) for p, e in zip(POINTS, expected, strict=True))
        return "right" if is_right else "wrong"


def is_clear(error):
    if isinstance(error, dc.InputError):
        if isinstance(error, TypeError):
            return "use " in str(error) or "only through @" in str(error)
        return bool(re.search("division by zero|base of a variable power", str(error)))
    if "must be 2-dimensional" in str(error):  # numpy.matrix never asks the formula.
        return True
    # The formula stood in the place of a dtype or an axis.
    return isinstance(error, TypeError) and bool(re.search("a data type|'axis' must", str(error)))


@pytest.mark.parametrize("form", ARGUMENTS)
def test_every_function_is_right_or_says_what_to_use(form):
    outcomes = {name: outcome(f, ARGUMENTS[form]) for name, f in public_functions().items()}
    wrong = [name for name, found in outcomes.items() if found == "wrong"]
    # NumPy hands back the only entry of a list without a look at it.
    assert [name for name in wrong if form != "[t]" or ".logical_" not in name] == []
    assert list(outcomes.values()).count("right") >= 5
    if not form.startswith("["):  # A list is converted before a formula is asked.
        errors = {name: e for name, e in outcomes.items() if isinstance(e, Exception)}
        assert {name: error for name, error in errors.items() if not is_clear(error)} == {}


@pytest.mark.parametrize(
    "write",
    [
        lambda z: [np.linalg.norm(z), np.linalg.norm(z, 1), np.linalg.norm(z, ord=np.inf, axis=0)],
        lambda z: [np.dot(z, z), np.inner(z[:3], C), np.vdot(C, z[3:]), np.vecdot(z, z)],
        lambda z: [np.dot(A, z[:3]), np.dot(z[:3], A), np.inner(z[:3], A), np.dot(2, z)],
        lambda z: [np.mean(z), np.median(z), np.median(z[:5]), np.var(z), np.std(z, ddof=1)],
        lambda z: [np.average(z), np.average(z[:3], weights=C), np.ptp(z), np.prod(z)],
        lambda z: [np.max(z), np.min(z, axis=0), np.sum(z, axis=-1), np.sum(z, keepdims=True)],
        lambda z: [np.cumsum(z), np.flip(z), np.roll(z, 2), np.diff(z, 2), np.diff(z, prepend=0)],
        lambda z: [np.concatenate([z, [1], z[:2]]), np.hstack([z[0], 2, z]), np.append(z, z[0])],
        lambda z: [np.clip(z, 0, 1), np.clip(z, None, z[0]), np.clip(z, 0.5, np.inf)],
        lambda z: [np.where(C > 0, z[:3], 0), np.polyval(C, z), np.hypot(z, z[0])],
        lambda z: [np.add.reduce(z), np.maximum.accumulate(z), np.multiply.outer(C, z)],
        lambda z: [np.einsum("i,ij,j", z[:3], A, z[3:]), np.linalg.multi_dot([A, A, z[:3]])],
        lambda z: [np.asarray(z), np.array([z[:3], z[3:]]), A @ np.array([z[0], z[1], 1])],
        lambda z: [np.sum([z[:3], z[3:]]), np.mean([z[0], z[1]]), np.linalg.norm([z[0], z[1]])],
        lambda z: [np.exp([z[0], z[1]]), np.r_[z, 1], np.vectorize(abs)(z), np.zeros_like(z)],
        lambda z: [np.polynomial.Polynomial(C)(z), np.polynomial.polynomial.polyval(z, C)],
        lambda z: [sparse.csr_array(A) @ z[:3], z[:3] @ sparse.coo_matrix(A), A.dot(z[:3])],
    ],
)
def test_the_easy_ones_give_formulas(write):
    assert outcome(lambda *found: found, write) == "right"


@pytest.mark.parametrize("size", [np.linalg.norm, lambda x: np.dot(x, x)])
def test_the_unit_disc(size):
    x = dc.variables(2, -2, 2)
    result = dc.maximize(x[0] + x[1], size(x) <= 1)
    assert result.status == "optimal" and result.value == pytest.approx(2**0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("write", "advice"),
    [
        (lambda x: np.sort(x), "kth_largest"),
        (lambda x: np.sign(x), "polydc.maximum"),
        (lambda x: np.max([x[0], x[1]]), "polydc.maximum"),
        (lambda x: np.arctan([x[0], x[1]]), "numpy.arctan cannot"),
        (lambda x: np.sum(x, axis=1), "one axis"),
        (lambda x: x.sum(axis=1), "one axis"),
        (lambda x: np.sum(x, where=C > 0), "where"),
        (lambda x: np.linalg.norm(x, 0), "at least 1"),
        (lambda x: np.asarray(x, dtype=float), "polydc.vector"),
        (lambda x: np.array([x[0], 1], dtype=float), "polydc.vector"),
        (lambda x: np.asarray(x) <= 1, "polydc.vector"),
        (lambda x: np.linalg.norm(np.outer(x, x), 2), "singular values"),
        (lambda x: np.asmatrix(A) * x, "use @"),
        (lambda x: x * sparse.csr_array(A), "only through @"),
        (lambda x: np.add(C, x, out=C.copy()), r"a = a \+ x"),
        (lambda x: special.erf(x), "erf cannot"),
        (lambda x: np.where(x >= 0, x, 0), "polydc.maximum"),
    ],
)
def test_refusals_name_what_to_use(write, advice):
    with pytest.raises(TypeError, match=advice):
        write(dc.variables(3))


def test_no_function_takes_a_constraint_for_its_truth_values():
    forms = [lambda z: (z >= 1,), lambda z: (z >= 1, z <= 2), lambda z: (z >= 1, z, 0)]
    wrong = {
        name.removeprefix("numpy.")
        for name, function in public_functions().items()
        if "wrong" in (outcome(function, write) for write in forms)
    }
    assert wrong - set(COLLECTING.split()) == set()


def test_constraints_may_be_collected_in_an_array():
    x = dc.variables(2)
    for both in (
        np.array([x >= 1, x <= 2]),
        np.hstack([x >= 1, x <= 2]),
        np.append([x >= 1], x <= 2),
    ):
        assert dc.minimize(x[0] - x[1], both).value == -1
