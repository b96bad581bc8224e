"""Sums of distances keep their accuracy where C's long double is a plain double."""

import math
from pathlib import Path

import numpy as np
import pytest

import polydc
from polydc.functions.distances import KinkSum
from polydc.numerics import EPS


@pytest.mark.parametrize("spread", [0, 30], ids=["equal weights", "weights of all sizes"])
def test_many_kinks_round_like_a_few(spread, monkeypatch):
    monkeypatch.setattr(np, "longdouble", np.float64)  # As on Windows and on Apple's processors.
    random, count = np.random.default_rng(0), 200_000
    kinks = random.permutation(count) * 1.0
    weights = 0.1 * 2.0 ** random.integers(-spread, spread + 1, count)
    places = np.array([-5.5, 10.5, 0.3 * count + 0.5, 0.5 * count + 0.5, count - 7.5, 2.0 * count])
    values, slopes = KinkSum(kinks[:, None], weights, np.eye(1)).tangents(places[:, None])
    for x, value, (slope,) in zip(places, values, slopes, strict=True):
        assert value == pytest.approx(math.fsum(weights * abs(x - kinks)), rel=4 * EPS, abs=0)
        assert slope == pytest.approx(math.fsum(weights * np.sign(x - kinks)), rel=2 * EPS, abs=0)


def test_a_light_site_decides_between_two_heavy_ones():
    weights = np.array([1e25, 0.1, 1e25])
    function = KinkSum(np.array([[0.0], [1.0], [2.0]]), weights, np.eye(1))
    slopes = function.tangents(np.array([[0.5], [1.5]]))[1]
    assert slopes.ravel().tolist() == [-0.1, 0.1]


def test_no_module_counts_on_extended_precision():
    names = "longdouble", "float128", "float96"
    sources = Path(polydc.__file__).parent.rglob("*.py")
    assert not [path for path in sources if any(n in path.read_text("utf-8") for n in names)]
