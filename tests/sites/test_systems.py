"""Datums, prime meridians, units and distorting projections, against pyproj used directly."""

import csv
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from shapely.geometry import mapping

import polydc as dc
from polydc.formats.study import locate_file

SAMPLES = Path(__file__).parents[1] / "samples" / "sites"
GEOD = pyproj.Geod(ellps="WGS84")
OFFSETS = np.array([[0, 0], [0.04, 0.01], [-0.03, 0.03]])
GEOGRAPHIC = {
    4230: (-3.7, 40.42),  # ED50
    4807: (5.4, 45.2),  # NTF, in grads from Paris
    4805: (16.3, 48.2),  # MGI, from Ferro
    4267: (-100.0, 40.0),  # NAD27
    4301: (139.7, 35.7),  # Tokyo
}
UNTRUE = {
    3857: (11.0, 51.0),  # Web Mercator
    4087: (11.0, 51.0),  # Plate carrée
    3035: (-8.0, 38.0),  # Of equal area, far from its centre
    3413: (-45.0, 62.0),  # Polar stereographic
    2263: (-73.9, 40.7),  # In US survey feet
    2314: (-61.3, 10.5),  # In Clarke's feet, on a datum of its own
}


def moved(points, source, target):
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.transpose(transformer.transform(*np.transpose(points).tolist()))


def square(centre, crs):
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * 0.001 + centre
    return shapely.Polygon(moved(corners, 4326, crs))


def named(crs):
    return {"crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{crs}"}}}


def feature(geometry, **members):
    return {"type": "Feature", "geometry": geometry, "properties": {}, **members}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def write(name, text):
    Path(name).write_text(text)
    return name


def table(points, weights=(10, 1, 1), header="x,y,weight"):
    rows = (f"{x!r},{y!r},{w}" for (x, y), w in zip(points.tolist(), weights, strict=True))
    return write("sites.csv", "\n".join([header, *rows]))


def assert_same_places(sites, points, degrees):
    errors = GEOD.inv(*moved(points, sites.projection.crs, 4326).T, *np.transpose(degrees))[2]
    assert errors.max() < 0.05


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["area-wgs84.wkt", "area-ed50.wkt", "area-inner-crs.geojson"])
def test_one_area_in_three_systems(name):
    answer = locate_file(SAMPLES / "three-sites.csv", forbid=SAMPLES / name)
    assert answer["value"] == pytest.approx(2623.815, abs=0.02)


SHAPE_FORMS = {
    "SRID": lambda area, crs: f"SRID={crs};{area.wkt}",
    "SRID in a table": lambda area, crs: f'id,geom\n1,"SRID={crs};{area.wkt}"',
    "collection": lambda area, crs: collection(feature(mapping(area)), **named(crs)),
    "feature": lambda area, crs: collection(feature(mapping(area), **named(crs)), **named(4326)),
    "geometry": lambda area, crs: collection(feature(mapping(area) | named(crs))),
    "bare": lambda area, crs: json.dumps(mapping(area) | {"crs": f"EPSG:{crs}"}),
    "member": lambda area, crs: json.dumps(
        {"type": "GeometryCollection", "geometries": [mapping(area) | named(crs)]}
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SHAPE_FORMS)
@pytest.mark.parametrize(("crs", "centre"), [*GEOGRAPHIC.items(), (3857, (11, 51))])
def test_a_shape_is_where_its_system_says(crs, centre, form):
    sites = dc.read_sites(table(OFFSETS + centre, header="lon,lat,weight"))
    shapes = dc.read_shapes(write("area", SHAPE_FORMS[form](square(centre, crs), crs)), sites)
    assert shapely.hausdorff_distance(shapes, square(centre, sites.projection.crs)) < 0.05


@pytest.mark.parametrize("form", ["WKT", "GeoJSON"])
def test_a_file_may_mix_systems(form):
    places = OFFSETS + GEOGRAPHIC[4230]
    parts = [(square(p, crs), crs) for p, crs in zip(places, (4230, 23030, 4326), strict=True)]
    text = "\n".join(f"SRID={crs};{area.wkt}" for area, crs in parts)
    if form == "GeoJSON":
        text = collection(*(feature(mapping(area) | named(crs)) for area, crs in parts))
    sites = dc.read_sites(table(places, header="lon,lat,weight"))
    shapes = dc.read_shapes(write("areas", text), sites)
    assert_same_places(sites, shapely.get_coordinates(shapely.centroid(shapes.geoms)), places)
    with pytest.raises(dc.InputError, match="different systems, ED50 and ED50 / UTM"):
        dc.read_shapes("areas")


def test_sites_may_mix_systems():
    places, codes = OFFSETS + GEOGRAPHIC[4230], (4230, 25830, 4326)
    points = [
        feature(mapping(shapely.Point(moved(place, 4326, crs))), **named(crs))
        for place, crs in zip(places, codes, strict=True)
    ]
    sites = dc.read_sites(write("a", collection(*points)), repel=write("b", collection(points[0])))
    assert_same_places(sites, sites.points, [*places, places[0]])


@pytest.mark.parametrize("header", ["lon,lat,weight", "x,y,weight", "GeoJSON", "bare GeoJSON"])
@pytest.mark.parametrize(("crs", "centre"), GEOGRAPHIC.items())
def test_sites_are_read_and_answered_in_their_own_system(crs, centre, header):
    given = moved(OFFSETS + centre, 4326, crs)
    source = table(given, header=header)
    if "GeoJSON" in header:
        points = [
            feature(mapping(shapely.Point(point)), properties={"weight": weight})
            for point, weight in zip(given, (10, 1, 1), strict=True)
        ]
        source = write("sites", collection(*points, **(named(crs) if header == "GeoJSON" else {})))
    answer = locate_file(source, crs=None if header == "GeoJSON" else crs, gauge="l1")
    assert answer["lon_lat"] == pytest.approx(centre, abs=5e-7)
    assert answer["x"] == pytest.approx(given[0], abs=5e-7)


def test_the_option_holds_for_shapes_that_name_no_system_except_geojson():
    centre = GEOGRAPHIC[4807]
    sites = dc.read_sites(table(moved(OFFSETS + centre, 4326, 4807)), crs=4807)
    corners = "\n".join(f"{x},{y}" for x, y in square(centre, 4807).exterior.coords)
    found = [
        dc.read_shapes(square(centre, 4807).wkt, sites),
        dc.read_shapes(write("area.csv", f"lon,lat\n{corners}"), sites),
    ]
    with pytest.warns(dc.InputWarning, match="read as WGS 84.*not as NTF"):
        found.append(dc.read_shapes(write("a", shapely.to_geojson(square(centre, 4326))), sites))
    assert shapely.hausdorff_distance(found, square(centre, sites.projection.crs)).max() < 0.05


@pytest.mark.parametrize(("crs", "centre"), UNTRUE.items())
def test_a_kept_distance_is_in_true_metres(command, crs, centre):
    given = moved(np.add([[0, 0], [0.001, 0.001]], centre), 4326, crs)
    region = shapely.MultiPoint(moved(np.vstack([OFFSETS, -OFFSETS]) + centre, 4326, crs))
    options = ["--crs", crs, "--keep-away", 1000, "--region", region.convex_hull.wkt]
    run = command("locate", table(given, (10, -1)), *options, "--json", "--out", "site.csv")
    assert run.json["status"] == "optimal" and "metres" in run.err
    site = moved(run.json["x"], crs, 4326)
    assert GEOD.inv(*site, *moved(given[1], crs, 4326))[2] == pytest.approx(1000, abs=1)
    assert run.json["lon_lat"] == pytest.approx(site, abs=5e-7)
    (row,) = csv.DictReader(Path("site.csv").read_text("utf-8-sig").splitlines())
    assert ([float(row["x"]), float(row["y"])], row["crs"]) == (run.json["x"], str(crs))


@pytest.mark.filterwarnings("ignore:distances in", "ignore:the unit of")
@pytest.mark.parametrize("crs", [3857, 2263])
def test_the_report_and_a_batch_answer_in_the_given_system(command, crs):
    given = moved(OFFSETS + UNTRUE[crs], 4326, crs).round()
    out = command("locate", table(given), "--crs", crs, "--gauge", "l1").out
    assert "x = {:.0f}, y = {:.0f} (lon".format(*given[0]) in out and "PROJCRS" not in out
    dc.batch("sites.csv", "results.jsonl", crs=crs, gauge="l1", jobs=1)
    record = json.loads(Path("results.jsonl").read_text().splitlines()[-1])
    assert record["x"] == pytest.approx(given[0], abs=1e-3)


@pytest.mark.parametrize(("title", "metres"), [("(ft)", 304.8006), ("(m)", 1000), ("", 1000)])
def test_a_system_in_feet_keeps_its_axes(title, metres):
    columns = {"x (ft)": [1e6], "y (ft)": [2e5], "weight": [-1], f"keep_away {title}": [1000]}
    with pytest.warns(dc.InputWarning, match="US survey foot.*metres"):
        sites = dc.read_sites(columns, crs=2263)
    assert sites.points[0] == pytest.approx(np.array([1e6, 2e5]) * 1200 / 3937, abs=1e-6)
    assert sites.projection.from_given([1e6, 2e5]) == pytest.approx(sites.points[0], abs=1e-6)
    assert sites.keep_away == pytest.approx([metres])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("crs", "centre"), [(25832, (11, 51)), (31467, (9, 50)), (27572, (2, 47)), (2053, (29, -26))]
)
def test_a_true_plane_is_left_as_it_is(crs, centre):
    given = moved(OFFSETS + centre, 4326, crs)
    assert dc.read_sites(table(given), crs=crs).points.tolist() == given.tolist()


def test_long_sides_bend_and_neighbours_stay_joined():
    sites = dc.read_sites({"lon": [11.0], "lat": [51.0]})
    north, south = (1.2e6, 6.62e6, 1.3e6, 6.7e6), (1.21e6, 6.6e6, 1.2777e6, 6.62e6)
    text = "\n".join(f"SRID=3857;{shapely.box(*bounds).wkt}" for bounds in (north, south))
    (area,) = dc.read_shapes(write("parcels", text), sites).geoms
    middle = shapely.Point(moved([1.25e6, 6.7e6], 3857, sites.projection.crs))
    assert area.exterior.distance(middle) < 0.005 and not area.interiors


@pytest.mark.parametrize(
    "world",
    [
        "SRID=3857;" + shapely.box(-2e7, -2e7, 2e7, 2e7).wkt,
        "SRID=4807;" + shapely.box(-200, -100, 200, 100).wkt,
    ],
)
def test_a_forbidden_world(world):
    sites = table(OFFSETS + GEOGRAPHIC[4807], header="lon,lat,weight")
    assert locate_file(sites, forbid=world)["status"] == "infeasible"


def test_what_cannot_be_placed_is_refused():
    mercator = table(moved(OFFSETS + UNTRUE[3857], 4326, 3857))
    with pytest.raises(dc.InputError, match=r"Pseudo-Mercator.*off by up to 5.*--crs"):
        locate_file(mercator, forbid=f"SRID=3857;{square(UNTRUE[3857], 3857).wkt}")
    with pytest.raises(dc.InputError, match="swapped"):
        dc.read_sites({"x": [54.0], "y": [1.0]}, crs=4807)
    with pytest.raises(dc.InputError, match=r"in degrees.*is the grad"):
        dc.read_sites({"lon": ["2°20'"], "lat": ["48°50'"]}, crs=4807)
    with pytest.raises(dc.InputError, match="feature 1: its crs names no"):
        dc.read_shapes(write("a", collection(feature(mapping(shapely.box(0, 0, 1, 1)), crs=[1]))))
    with pytest.raises(dc.InputError, match=r"line 2: some shapes have an SRID"):
        dc.read_shapes(write("a", "SRID=4230;{0}\n{0}".format(shapely.box(0, 0, 1, 1))))


def test_an_unknown_datum_is_warned_of():
    with pytest.warns(dc.InputWarning, match="no datum shift"):
        dc.read_sites({"lon": [11.0], "lat": [51.0]}, crs="+proj=longlat +ellps=intl")


@pytest.mark.parametrize("is_on", [True, False])
def test_the_network_is_not_used_and_its_switch_is_left_as_found(monkeypatch, is_on):
    switch, seen = [is_on], []
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: switch[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", switch.append)
    for name in "from_crs", "transform":
        real = getattr(pyproj.Transformer, name)

        def spy(*arguments, real=real, name=name, **options):
            seen.append((name, switch[-1]))
            return real(*arguments, **options)

        monkeypatch.setattr(pyproj.Transformer, name, spy)
    sites = dc.read_sites({"lon": [-2.0], "lat": [53.0]}, crs=4277 if is_on else 4299)
    sites.projection.to_given(sites.points)
    assert set(seen) == {("from_crs", False), ("transform", False)}
    assert switch[-1] is is_on and (is_on or switch == [False])
