"""Shapes, degrees and projections."""

import json
import random
import warnings

import numpy as np
import pyproj
import pytest
import shapely

import polydc as dc
from polydc.formats.study import locate_file

HOLED = shapely.Polygon([(0, 0), (9, 0), (9, 9), (0, 9)], [[(2, 2), (2, 4), (4, 2)]])
ISLAND = shapely.Polygon([(12, 0), (15, 0), (12, 3.5)])
BOTH = shapely.MultiPolygon([HOLED, ISLAND])
TO_DEGREES = pyproj.Transformer.from_crs(25832, 4326, always_xy=True)
GEOD = pyproj.Geod(ellps="WGS84")


def collection(*geometries, **members):
    features = [
        {"type": "Feature", "properties": None, "geometry": shapely.geometry.mapping(geometry)}
        for geometry in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def in_degrees(shape):
    return shapely.transform(shape, TO_DEGREES.transform, interleaved=False)


@pytest.fixture
def file(tmp_path):
    def file(text, name="shape.txt"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return file


@pytest.fixture
def reserve(data):
    return shapely.from_wkt((data / "reserve.wkt").read_text())


SHAPES = [
    BOTH.wkt,
    f"# Reserves\r\n{HOLED.wkt.lower()}\r\n{ISLAND.wkt}\r\n".encode("utf-16"),
    shapely.force_3d(shapely.GeometryCollection([HOLED, ISLAND])).wkt,
    f'WKT,name\n"{HOLED.wkt}",Park\n"{ISLAND.wkt}",Isle\n',
    collection(HOLED, ISLAND),
    collection(BOTH),
    shapely.to_geojson(shapely.GeometryCollection([shapely.force_3d(BOTH)])),
    "Polygon;Ring;X;Y\na;0;0;0\na;0;9;0\na;0;9;9\na;0;0;9\na;1;2;2\na;1;2;4\na;1;4;2\n"
    "b;0;12;0\nb;0;15;0\nb;0;12;3,5\n",
]


@pytest.mark.parametrize("text", SHAPES, ids=range(len(SHAPES)))
def test_each_format_gives_the_same_polygons(file, text):
    assert shapely.union_all(dc.read_shapes(file(text)).geoms).equals(BOTH)


@pytest.mark.parametrize(
    "text",
    [
        "12 0\n15 0\n12 3.5\n",
        "name,x,y\nA,12,0\n\nB,15,0\nC,12,3.5\nA,12,0\n",
        "12,0\n15,0\n12,3.5\n12,0\n\n13,0\n14,0\n13,1\n13,0\n",
    ],
)
def test_plain_tables_of_corners(file, text):
    assert shapely.union_all(dc.read_shapes(file(text)).geoms).equals(ISLAND)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HOLED.wkt}\nPOLYGON ((0 0, 4 2, 4 0, 0 2, 0 0))", "line 2"),
        ("x,y\n0,0\n4,2\n4,0\n0,2\n", "line 2"),
        (collection(HOLED, shapely.Polygon([(0, 0), (4, 2), (4, 0), (0, 2)])), "feature 2"),
    ],
    ids=range(3),
)
def test_a_repair_names_its_place(file, text, message):
    with pytest.warns(dc.InputWarning, match=f"1 invalid polygon was repaired.*{message}"):
        shapes = dc.read_shapes(file(text))
    assert [part.area for part in shapes.geoms[-2:].geoms] == [2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (collection(shapely.LineString([(0, 0), (1, 1)])), "feature 1.*LineString"),
        ("POLYGON ((0 0, 1 0, 1 1))", "not valid WKT"),
        ("POLYGON ((0 0, 1 0, 1 1, 0 0)", "not closed"),
        (f"{HOLED.wkt}\nPOLYGN ((0 0, 1 0, 1 1, 0 0))", "line 2.*POLYGN"),
        ("x,y\n0,0\n1,0\n0,1\n\n5,5\n6,5\n5,6\n", "line 6.*column polygon"),
        ("GEOMETRYCOLLECTION(" * 50_000, "nested deeper"),
        ('{"type": "Polygon", "coordinates": ' + "[" * 50_000, "nested too deeply"),
    ],
    ids=range(7),
)
def test_faults_name_their_place(file, text, message):
    with pytest.raises(dc.InputError, match=message):
        dc.read_shapes(file(text))


@pytest.mark.parametrize("gauge", ["l1", "l2", "linf"])
def test_degrees_give_the_same_site(data, gauge):
    metres = locate_file(data / "thuringia.csv", gauge=gauge, crs="EPSG:25832")
    degrees = locate_file(data / "thuringia-lonlat.csv", gauge=gauge)
    assert metres["lon_lat"] == pytest.approx(TO_DEGREES.transform(*metres["x"]))
    assert GEOD.inv(*metres["lon_lat"], *degrees["x"])[2] < 200
    assert degrees["projection"]["distortion"] == pytest.approx(4e-4, rel=0.1)


@pytest.mark.parametrize(
    ("sites", "crs", "shape"),
    [
        ("thuringia-lonlat.csv", None, lambda area: collection(in_degrees(area))),
        ("thuringia-lonlat.csv", None, lambda area: f"SRID=25832;{area.wkt}"),
        ("thuringia-lonlat.csv", 25832, lambda area: area.wkt),
        ("thuringia.csv", 25832, lambda area: in_degrees(area).wkt),
        (
            "thuringia-lonlat.csv",
            None,
            lambda area: collection(
                area, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
            ),
        ),
    ],
)
@pytest.mark.filterwarnings("error")
def test_shapes_follow_the_sites(data, file, reserve, sites, crs, shape):
    answer = locate_file(data / sites, gauge="l1", crs=crs, forbid=[file(shape(reserve))])
    assert answer["xy"] == pytest.approx([640000, 5645099], abs=2)


@pytest.mark.parametrize("option", ["region", "forbid"])
@pytest.mark.parametrize(
    ("sites", "change", "message"),
    [
        ("thuringia.csv", in_degrees, "in degrees.*--crs"),
        ("thuringia-lonlat.csv", lambda area: area, "not in degrees.*--crs"),
        ("thuringia.csv", lambda area: shapely.transform(area, np.fliplr), "swapped"),
        ("thuringia-lonlat.csv", lambda a: shapely.transform(in_degrees(a), np.fliplr), "swapped"),
    ],
)
def test_a_shape_in_other_coordinates(data, file, reserve, option, sites, change, message):
    with pytest.raises(dc.InputError, match=message):
        locate_file(data / sites, **{option: file(change(reserve).wkt)})


def test_a_forbidden_world(data, file):
    world = file(collection(shapely.box(-180, -90, 180, 90)))
    assert locate_file(data / "thuringia-lonlat.csv", forbid=world)["status"] == "infeasible"


@pytest.mark.parametrize(
    ("columns", "crs", "message"),
    [
        ({"lon": [35.7, 34.7], "lat": [139.7, 135.5]}, None, "row 1.*swapped"),
        ({"lon": [642884], "lat": [5649277]}, None, "columns x and y"),
        ({"x": [5649277], "y": [642884]}, 25832, "swapped"),
        ({"x": [11.0], "y": [51.0]}, 25832, "degrees"),
        ({"x": [1], "y": [2]}, "EPSG:999999", "unknown coordinate system"),
    ],
)
def test_coordinates_that_cannot_be_right(columns, crs, message):
    with pytest.raises(dc.InputError, match=message):
        dc.read_sites(columns, crs=crs)


@pytest.mark.parametrize(
    "places",
    [
        [(179.8, -17), (-179.7, -16.5)],
        [(10, 89.5), (-160, 89)],
        [(6, 47), (15, 55)],
        [(359.5, 51), (0.5, 52)],
    ],
)
def test_distances_are_as_true_as_reported(places):
    lon, lat = np.transpose(places)
    table = dc.read_sites({"lon": lon, "lat": lat})
    error = np.hypot(*np.subtract(*table.points)) / GEOD.inv(*places[0], *places[1])[2] - 1
    assert abs(error) <= table.projection.distortion + 1e-7 < 0.003


def test_a_large_extent_and_a_distorting_system_are_warned_of():
    with pytest.warns(dc.InputWarning, match="too large"):
        dc.read_sites({"lon": [-122, -74], "lat": [37, 41]})
    with pytest.warns(dc.InputWarning, match="Pseudo-Mercator.*5.%|Pseudo-Mercator.*5.\\..%"):
        dc.read_sites({"x": [1.23e6], "y": [6.62e6]}, crs=3857)


def test_degrees_under_the_headers_x_and_y(data, file):
    text = (data / "thuringia-lonlat.csv").read_text("utf-8").replace("lon,lat", "X,Y", 1)
    with pytest.warns(dc.InputWarning, match="--crs EPSG:4326"):
        dc.read_sites(file(text))
    table = dc.read_sites(file(text), crs="EPSG:4326")
    assert table.points[0] == pytest.approx([642884, 5649277], abs=1)


def test_geojson_points(data, file):
    table = dc.read_sites(data / "thuringia-lonlat.csv")
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [*point, 300]},
            "properties": {"NAME": name, "weight": sign * weight, "x": 0, "y": 0},
        }
        for sites, sign in ((table.attract, 1), (table.repel, -1))
        for name, weight, point in zip(
            sites.names, sites.weights, table.projection.to_degrees(sites.points), strict=True
        )
    ]
    other = dc.read_sites(file(json.dumps({"type": "FeatureCollection", "features": features})))
    assert other.repel.names == table.repel.names
    assert other.points == pytest.approx(table.points, abs=1e-6)


def test_damaged_shapes_and_points_give_only_input_errors(file, mutate):
    rng, outcomes = random.Random(1), set()
    points = collection(shapely.Point(11, 51), shapely.MultiPoint([(12, 50), (11, 50)]))
    samples = [text.encode() if isinstance(text, str) else text for text in SHAPES]
    for k in range(700):
        read, sample = (
            (dc.read_shapes, rng.choice(samples)) if k % 10 else (dc.read_sites, points.encode())
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dc.InputWarning)
            try:
                outcomes.add(read(file(mutate(sample, rng))) is not None)
            except dc.InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}
