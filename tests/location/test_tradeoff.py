"""The trade-off between attraction and repulsion."""

import math
from itertools import pairwise

import numpy as np
import pytest
from campaign import planning

import polydc as dc
from polydc import Sites, tradeoff


def ranges(front):
    return [(site.x.tolist(), site.weight_from, site.weight_to) for site in front.sites]


@pytest.mark.parametrize("seed", range(0, 160, 8))
def test_breakpoints_against_every_crossing(seed):
    assert planning.case(seed) == "ok"


def test_breakpoints_by_hand():
    towns, spa = Sites([[0, 0], [2, 0], [7, 0]], [4, 1, 1], "l1"), Sites([[-1, 0]], gauge="l1")
    front = tradeoff(towns, spa)
    assert front.exact and ranges(front) == [([0, 0], 0, 2), ([2, 0], 2, 4), ([7, 0], 4, math.inf)]
    assert [(site.attraction, site.repulsion) for site in front.sites] == [(9, 1), (13, 3), (33, 8)]
    assert ranges(tradeoff(towns, spa, max_weight=3)) == [([0, 0], 0, 2), ([2, 0], 2, 3)]
    assert not tradeoff(towns, spa, steps=2).exact
    free = tradeoff(towns, spa, region="plane")
    assert free.sites[-1].weight_to == pytest.approx(6) and "beyond a weight of 6" in free.message
    assert front.to_dict()["sites"][-1]["weight_to"] is None


def test_one_kind_of_site_gives_one_answer():
    sites = Sites([[0, 0], [1, 0], [5, 0]], gauge="l1")
    assert ranges(tradeoff(sites, None)) == [([1, 0], 0, math.inf)]
    assert ranges(tradeoff(None, sites)) == [([5, 0], 0, math.inf)]


def test_round_gauges_give_proven_samples(data):
    table = dc.read_sites(data / "thuringia.csv")
    front = tradeoff(table.attract, table.repel, steps=6)
    assert (front.status, front.exact, len(front.sites)) == ("optimal", False, 6)
    for site, following in pairwise(front.sites):
        assert site.attraction < following.attraction and site.repulsion < following.repulsion
    totals = np.array([sites.distance(table.points) for sites in (table.attract, table.repel)])
    for site in front.sites[:-1]:
        value = site.attraction - site.weight_from * site.repulsion
        assert value <= (totals[0] - site.weight_from * totals[1]).min() + 1e-6 * abs(value)


def test_limits_and_infeasibility(data):
    table = dc.read_sites(data / "thuringia.csv", gauge="l1")
    calls = iter(range(10**6))
    front = tradeoff(table.attract, table.repel, callback=lambda _: next(calls) > 120)
    assert (front.status, front.exact) == ("stopped", False) and len(front.sites) >= 2
    front = tradeoff(table.attract, table.repel, keep_away=1e6)
    assert (front.status, front.sites) == ("infeasible", ())
