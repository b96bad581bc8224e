"""Headers, angles and exports as other programs write them, and loosely typed arguments."""

import io
import json
import zipfile

import pytest
import shapely

import polydc as dc

TRIANGLE = shapely.Polygon([(0, 0), (4, 0), (4, 1)])


@pytest.fixture
def file(tmp_path):
    def file(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return file


@pytest.mark.parametrize(
    "header",
    ["# x y weight", "#x y w", "UTM_E UTM_N Pop2020", "X-Koordinate Y-Koordinate Einwohner_1990"],
)
def test_headers(file, header):
    sites = dc.read_sites(file(f"{header}\n1 2 3\n4 5 6\n")).attract
    assert (sites.points.tolist(), sites.weights.tolist()) == ([[1, 2], [4, 5]], [3, 6])


def test_a_number_sign_may_head_a_column(file):
    assert dc.read_sites(file("# x y w\n1 2 3 1\n2 5 6 1\n")).points.tolist() == [[2, 3], [5, 6]]


def test_two_years_need_a_choice(file):
    with pytest.raises(dc.InputError, match="both 'Pop 2010' and 'Pop 2020'"):
        dc.read_sites(file("x,y,Pop 2010,Pop 2020\n1,2,3,4\n"))


@pytest.mark.parametrize("nothing", ["", "none", "None", None])
def test_a_field_can_be_left_out(file, nothing):
    table = dc.read_sites(file("name,x,y\nA,1,2\nunits,,\n"), column={"name": nothing}, skip_row=3)
    assert table.attract.names is None


def test_a_column_may_be_called_none(file):
    table = dc.read_sites(file("none,x,y\nA,1,2\n"), column={"name": "none"})
    assert table.attract.names == ["A"]


@pytest.mark.parametrize(
    "cells",
    [
        "-11.51°;50.25°",
        "11,51 W;50,25 N",
        "W11.51;N50.25",
        "11°30'36\"W;50°15'N",
        "-11° 30\u2032 36\u2033;50° 15.0\u2032",
    ],
)
def test_angles(file, cells):
    table = dc.read_sites(file(f"lon;lat\n{cells}\n-11.4;50\n"))
    assert table.projection.to_degrees(table.points[0]) == pytest.approx([-11.51, 50.25])


@pytest.mark.parametrize("cell", ["11 N", "-11 W", "11°61'", "11.5°30'", "11 O", "E11W"])
def test_what_is_no_longitude(file, cell):
    with pytest.raises(dc.InputError, match=r"line 2, column 'lon'.*is not a longitude"):
        dc.read_sites(file(f"lon;lat\n{cell};50\n"))


@pytest.mark.parametrize("delimiter", ",;")
def test_weights_that_look_like_thousands_are_warned_of(file, delimiter):
    text = "x,y,weight\n0.5,0,218.793\n1,1,950\n2,0,2.500\n".replace(",", delimiter)
    with pytest.warns(dc.InputWarning, match=r"line 4, column 'weight': '2.500' is read as 2.5;"):
        dc.read_sites(file(text))


def test_a_column_that_may_tell_polygons_apart(file):
    text = "Reserve,x,y\na,0,0\na,4,0\na,4,1\nb,6,6\nb,3,7\nb,0,5\n"
    with pytest.warns(dc.InputWarning, match="'Reserve' tells polygons apart"):
        assert len(dc.read_shapes(file(text)).geoms) == 1
    assert len(dc.read_shapes(file(text.replace("Reserve", "polygon"))).geoms) == 2


@pytest.mark.parametrize(
    "text",
    [
        f"wkt_geom\tname\n{TRIANGLE}\tlake (big)\n",
        json.dumps([{"type": "Feature", "geometry": shapely.geometry.mapping(TRIANGLE)}]),
    ],
)
def test_exported_shapes(file, text):
    assert dc.read_shapes(file(text)).equals(TRIANGLE)


def zipped(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, "")
    return data.getvalue()


@pytest.mark.parametrize("read", [dc.read_sites, dc.read_shapes])
@pytest.mark.parametrize(
    "content",
    ['<?xml version="1.0"?>\n<kml>', b"\0\0'\n\0\0", b"SQLite format 3", zipped("a/lakes.shp")],
    ids=["kml", "shp", "gpkg", "zip"],
)
@pytest.mark.filterwarnings("ignore::polydc.InputWarning")
def test_the_stump_of_a_gis_file_is_an_error(file, read, content):
    with pytest.raises(dc.InputError, match=r"cannot read this file|is missing|not what its name"):
        read(file(content))


@pytest.mark.parametrize("read", [dc.read_sites, dc.read_shapes])
def test_other_formats_are_named(file, read):
    with pytest.raises(dc.InputError, match="GPX is not read; export it as GeoJSON"):
        read(file('<?xml version="1.0"?>\n<gpx>'))


@pytest.mark.parametrize(
    "options", [{"column": "weight=x"}, {"define_gauge": ["l1"]}, {"skip_row": "two"}]
)
def test_arguments_of_the_wrong_kind(options):
    with pytest.raises(dc.InputError, match=next(iter(options)).replace("_", ".")):
        dc.read_sites({"x": [1], "y": [2]}, **options)


def test_the_scale_bar_hides_no_site():
    sites = dc.Sites([[0, 0], [10, 0], [9, 10]], gauge="l1")
    (ax,) = dc.plot.plot_map(dc.locate(sites), sites).axes
    (bar,) = ax.artists
    assert bar.get_window_extent().count_contains(ax.transData.transform(sites.points)) == 0
