"""A quick slice of scripts/stress, and the seeds that once showed a fault."""

import pkgutil
from pathlib import Path

import pytest
from campaign import outcome

FOLDER = Path(__file__).parents[2] / "scripts" / "campaign"
CAMPAIGNS = [
    module.name
    for module in pkgutil.iter_modules([str(FOLDER)])
    if "\ndef case(" in (FOLDER / f"{module.name}.py").read_text(encoding="utf-8")
]

FAULTS = {
    "a slope hid under another axis's tolerance": 185,
    "a direction was asked of an LP at the wrong scale": 163,
    "rounding far out passed for a feature": 566,
    "a pinned variable set the scale of the costs": 764,
    "a wide box passed for no box": 1286,
    "a close-up started off a flat region": 1297,
    "a falling direction went unconfirmed": 1354,
    "an enumeration merged the vertices that mattered": 1587,
    "a column of noise counted as a form of h": 1741,
    "a hidden domain was far smaller than the box": 1899,
    "a far cone passed for flat": 2804,
    "a level term's unit hid the other costs": 3511,
    "a near vertex inherited the rounding of far ones": 3559,
    "rounding in the cells' centre passed for a length": 4156,
    "rounding in the planes' distances passed for a length": 20670,
    "the rounding of a level variable passed for a slope": 100165,
    "a far, flat domain held no floating-point number": 1010194,
}


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_a_slice_of_each_campaign(name, cdd):
    assert [outcome(name, seed) for seed in range(40)].count("ok") >= 39


@pytest.mark.parametrize("fault", FAULTS)
def test_a_former_fault(fault, cdd):
    assert outcome("programs", FAULTS[fault]) == "ok"


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        pytest.param("polyhedra", 20112, id="noise set the size of a facet"),
        pytest.param("polyhedra", 21107, id="a split vertex spoilt Section 6's face"),
        pytest.param("polyhedra", 2288, id="a generous box spoilt a query"),
        pytest.param("polyhedra", 2478, id="a generous box spoilt another query"),
        pytest.param("polyhedra", 130423, id="a generous box made a hull look flat"),
        pytest.param("formulas", 130133, id="a proof chose the same piece for ever"),
        pytest.param("programs", 140171, id="a proof split an empty cell for ever"),
        pytest.param("programs", 200092, id="a proof visited each sign of a split variable"),
        pytest.param("planning", 230571, id="a proof met a segment of optima on a kink"),
        pytest.param("planning", 140010, id="a proof met a whole segment of optima"),
        pytest.param("polyhedra", 160018, id="a generous limit became a coefficient"),
        pytest.param("polyhedra", 160298, id="such a coefficient split a vertex"),
        pytest.param("planning", 160270, id="a proof cut along a repeated corner"),
        pytest.param("general", 170261, id="a formula's rounding cut off a root at a bound"),
        pytest.param("epigraphs", 21149, id="three cells reported one direction"),
        pytest.param("epigraphs", 110263, id="a pinned variable's scale hid a kink"),
        pytest.param("epigraphs", 110376, id="a direction passed for a far vertex"),
        pytest.param("epigraphs", 200427, id="a wall far larger than the kinks set their units"),
        pytest.param("engines", 100186, id="a level variable's length hid a blocked ray"),
        pytest.param("planning", 120288, id="a trade-off closed a gap without saying so"),
        pytest.param("engines", 120062, id="a level sample of g passed for its scale"),
        pytest.param("programs", 240327, id="the interior point method never ended"),
        pytest.param("formulas", 220084, id="the rounding at a root's foot ended the search"),
        pytest.param("formulas", 220243, id="an order statistic had to cancel its own entry"),
        pytest.param("formulas", 240755, id="an order statistic tied with its own entry"),
        pytest.param("formulas", 241208, id="a level formula left no allowance for rounding"),
        pytest.param("engines", 260144, id="a ray's fall was below the rounding of its check"),
        pytest.param("programs", 270050, id="rounding left a subproblem without vertices"),
        pytest.param("programs", 270087, id="an exact enumeration kept the pruned one waiting"),
        pytest.param("relaxations", 270493, id="a faint slope gained much over a wide range"),
        pytest.param("relaxations", 280150, id="a node without interior let its duals grow"),
        pytest.param("epigraphs", 280114, id="an LP's error passed for the width of a point"),
        pytest.param("structures", 300032, id="one tiny unit loosened the gap"),
        pytest.param("structures", 300155, id="far kinks hid that all units are tiny"),
        pytest.param("structures", 320485, id="a proof split a range for HiGHS's own error"),
        pytest.param("relaxations", 320419, id="a square that underflowed left no point"),
        pytest.param("general", 330913, id="moving the box cut off the witness"),
        pytest.param("structures", 340553, id="a steep cut hid vertices within its tolerance"),
        pytest.param("relaxations", 350643, id="a rounded zero set the unit of a far set"),
        pytest.param("relaxations", 350858, id="rounding parted an equation from a corner"),
        pytest.param("relaxations", 350906, id="rounding parted an equation from an edge"),
        pytest.param("relaxations", 402829, id="a factor's range was one rounding wide"),
        pytest.param("planning", 401215, id="a proof followed a seam to a disc's border"),
        pytest.param("relaxations", 422108, id="boxes crawled over a quadratic's level face"),
        pytest.param("planning", 420119, id="a site lay in a crack that counts as closed"),
        pytest.param("programs", 510059, id="tidying a ray dropped the entry that kept it inside"),
        pytest.param("general", 510386, id="rounding parted an equation from a bound"),
        pytest.param("engines", 540366, id="two rows excused a ray's entry in opposite ways"),
        pytest.param("relaxations", 421761, id="SCIP's point gained a violation's fourth root"),
        pytest.param("general", 550383, id="rounding parted a hole's edge from a bound"),
        pytest.param("general", 570031, id="SCIP's point met a cusp by rounding alone"),
        pytest.param("general", 570505, id="centring a thin set left no point"),
        pytest.param("programs", 570462, id="a lifted quadratic had no variable left"),
        pytest.param("asymptotes", 570595, id="h had a pole that only other points reach"),
        pytest.param("structures", 580305, id="a wide tolerance merged corners far from the kinks"),
        pytest.param("structures", 590466, id="a vertex slid along a ray within the tolerance"),
        pytest.param("general", 720143, id="linear terms that cancel passed for a refutation"),
        pytest.param("planning", 721169, id="a proof halved a segment in a crack for ever"),
        pytest.param("siting", 721439, id="a far window loosened a polygon's border"),
        pytest.param("siting", 850486, id="moving a region collapsed a sliver of a hole"),
        pytest.param("relaxations", 850223, id="a nearly level ray rose for a long way"),
        pytest.param("conditioning", 860404, id="an early LP overlooked a valley's slope"),
        pytest.param("programs", 860438, id="a linear term of mere rounding distorted the scaling"),
        pytest.param("planted", 550, id="a subproblem without a bound gave HiGHS a cost of NaN"),
        pytest.param("planted", 1449, id="a far vertex rounded a quadratic's linear term"),
        pytest.param("planted", 1784, id="a slope that overflowed passed for endless fall"),
        pytest.param("programs", 880240, id="the last digit of x gained much in a thin wedge"),
        pytest.param("siting", 880251, id="a crossing lay a rounding beside a pole"),
        pytest.param("siting", 890632, id="a kink ran along a level side of the region"),
        pytest.param("polyhedra", 900140, id="an equation took the noise of a far coordinate"),
        pytest.param("programs", 900101, id="a product with a fixed variable stayed curved"),
        pytest.param("noise", 216, id="noise in a cone made a real range look generous"),
        pytest.param("noise", 250, id="noise inflated the unit of a function's values"),
        pytest.param("noise", 334, id="noise set the unit of a centred LP"),
        pytest.param("noise", 868, id="a piece of mere noise shrank a maximum's height"),
        pytest.param("noise", 2541, id="an LP's faintest slope passed for a refutation"),
        pytest.param("noise", 3277, id="a height in the unit of noise fell without end"),
        pytest.param("programs", 950420, id="rounding parted a maximum from its chosen piece"),
        pytest.param("planning", 950035, id="a site lay in a gap narrower than the check's probe"),
        pytest.param("programs", 960197, id="a vertex as far as the tolerance hid a near one"),
        pytest.param("programs", 970123, id="the changes along three axes widened the floor"),
        pytest.param("engines", 980380, id="a generous limit made a sum's terms look like noise"),
        pytest.param("planted", 1030242, id="a close-up lost a far vertex of a curved g"),
        pytest.param("siting", 1030387, id="prices crawled up to a far larger nuisance"),
        pytest.param("epigraphs", 1060339, id="a pinned variable's linear term erased the heights"),
        pytest.param("walls", 185, id="a remote corner's rounding moved the near vertices"),
        pytest.param("walls", 439, id="a centre on a remote wall left no vertex at all"),
        pytest.param("walls", 881, id="a steep cut of a direction went uncharged"),
        pytest.param("walls", 1371, id="the vertices around the best point were lost"),
        pytest.param("walls", 560, id="a remote vertex was in doubt"),
        pytest.param("walls", 5500, id="a less remote vertex was in doubt"),
        pytest.param("walls", 1060126, id="a level direction led to a value without digits"),
        pytest.param("structures", 130271, id="a steep cut passed for a wall"),
        pytest.param("structures", 100031, id="a variable in tiny units loosened the gap"),
        pytest.param("structures", 100520, id="a generous box slowed the subproblem"),
    ],
)
def test_a_former_fault_of_another_campaign(name, seed, cdd):
    assert outcome(name, seed) == "ok"


@pytest.mark.parametrize("seed", [100281, 110463, 260039, 500583, 520901, 530135, 1080140])
def test_an_engine_that_rounding_stops_gives_no_false_bound(seed, cdd):
    assert outcome("engines", seed) in ("ok", "inaccurate")  # A refuted bound raises.


def test_a_vertex_that_flat_cuts_have_split_is_not_listed_twice(cdd):
    assert outcome("polyhedra", 551150) == "ok"


def test_a_close_up_charges_the_slopes_that_it_cannot_see(cdd):
    assert outcome("programs", 580139) in ("ok", "inaccurate")  # A false bound raises.


def test_a_far_coordinate_does_not_excuse_the_rows_without_it(cdd):
    assert outcome("engines", 99) in ("ok", "inaccurate")  # An infeasible point raises.


def test_a_far_tangent_does_not_pass_for_an_asymptote():
    assert outcome("planning", 161552) in ("ok", "inaccurate")  # A refuted bound raises.


def test_rows_that_only_rounding_parts_are_not_called_infeasible():
    assert outcome("general", 960214) in ("ok", "inaccurate")  # A false bound raises.


def test_a_direction_without_a_bound_is_not_chased_through_ever_wider_windows():
    assert outcome("planning", 960170) == "inaccurate"  # A run that is stopped raises.


def test_a_single_feasible_point_far_away_does_not_shear_the_conjugate(cdd):
    assert outcome("engines", 1020383) == "ok"


def test_an_lp_that_stalls_in_the_second_look_does_not_outlast_the_time_limit_for_ever():
    assert outcome("planted", 1060348) in ("ok", "inaccurate")
