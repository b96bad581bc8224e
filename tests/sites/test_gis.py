"""GIS files, TSPLIB and records as sites and shapes: formats, selection, repair, buffers, units."""

import http.server
import json
import math
import sqlite3
import struct
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import polydc as dc
from polydc import _limits

UTM = "EPSG:25832"
POINTS = np.array([[640e3, 5650e3], [660e3, 5650e3], [650e3, 5670e3], [651e3, 5657e3]])
TOWNS = geopandas.GeoDataFrame(
    {"Name": ["Aue", "Büden", "Camp", "Dorf"], "weight": [2, 2, 2, 1], "zone": [1, 1, 1, 2]},
    geometry=shapely.points(POINTS),
    crs=UTM,
)
LAKE = shapely.box(647e3, 5652e3, 655e3, 5660e3)
SQUARE = "x,y\n0,0\n10,0\n10,10\n0,10\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return name


def frame(shapes, crs=UTM, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def saved(given, name):
    """In the format of the name. An archive holds its map in a folder, beside a note."""
    stem, suffix = name.split(".")
    inner = {"zip": "shp", "kmz": "kml"}.get(suffix, suffix)
    given.to_file(f"{stem}.{inner}", **({"driver": "LIBKML"} if inner == "kml" else {}))
    if inner != suffix:
        parts = list(Path().glob(f"{stem}.*"))
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("README.txt", "downloaded")
            for part in parts:
                archive.write(part, f"export/{part.name}")
                part.unlink()
    return name


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "kml", "kmz", "fgb"])
def test_each_format_gives_the_same_site_in_whatever_system(command, suffix):
    best = dc.locate(dc.Sites(POINTS, TOWNS.weight), forbidden=[LAKE])
    sites = saved(TOWNS.to_crs(4326) if suffix.startswith("km") else TOWNS, f"towns.{suffix}")
    lake = saved(
        frame([LAKE.segmentize(200)]).to_crs(4326 if "km" in suffix else 3035), f"lake.{suffix}"
    )
    run = command("locate", sites, "--forbid", lake, "--json")
    assert run.code == 0 and not run.err
    assert run.json["value"] == pytest.approx(best.value, rel=2e-6)
    assert {place["name"] for place in run.json["nearest"]} >= {"Dorf"}


def test_geodataframes_as_sites_and_shapes():
    table = dc.read_sites(TOWNS.to_crs(4326), where={"zone": 1}, crs=UTM)
    assert table.attract.names == ["Aue", "Büden", "Camp"]
    assert table.attract.points == pytest.approx(POINTS[:3], abs=1e-3)
    lake = dc.read_shapes(frame([LAKE.segmentize(200)]).to_crs(3857), table)
    assert lake.symmetric_difference(LAKE).area < 1e-5 * LAKE.area


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_polygons_count_at_their_centroids(name):
    shapes = [shapely.Polygon([(6e5, 56e5), (603e3, 56e5), (6e5, 5603e3)]), LAKE]
    with pytest.warns(dc.InputWarning, match="centroid"):
        table = dc.read_sites(
            saved(frame(shapes, births=[3, 4]), name), column={"weight": "births"}
        )
    assert table.attract.points == pytest.approx(np.array([[601e3, 5601e3], [651e3, 5656e3]]))
    assert table.attract.weights.tolist() == [3, 4]


def test_a_facility_in_one_county_of_north_carolina(command, shared):
    path = shared / "gis" / "sids.gpkg"
    flags = ["--column", "weight=BIR74", "--region", path, "--region-where", "name=wake"]
    run = command("locate", path, *flags, "--report", "nc.html", "--json")
    counties = geopandas.read_file(path)
    wake = counties.geometry[counties.NAME == "Wake"].item()
    assert run.code == 0 and wake.distance(shapely.Point(run.json["x"])) < 1e-6
    assert "NAME" in Path("nc.html").read_text(encoding="utf-8")


def test_the_invalid_counties_of_california(command, shared):
    path = shared / "gis" / "california-counties.geojson"
    run = command("locate", path, "--column", "weight=none", "--region", path)
    assert run.code == 0 and run.err.count("repaired") == 1


def test_layers(command):
    TOWNS.to_file("all.gpkg", layer="Towns")
    frame([LAKE]).to_file("all.gpkg", layer="lakes")
    assert "'Towns', 'lakes'; choose with --layer" in command("locate", "all.gpkg").err
    assert "no layer 'x' for --layer" in command("locate", "all.gpkg", "--layer", "x").err
    assert (
        "--forbid-layer"
        in command("locate", "all.gpkg", "--layer", "towns", "--forbid", "all.gpkg").err
    )
    other = write("o.wkt", shapely.box(64e4, 566e4, 641e3, 5661e3).wkt)
    flags = ["--forbid", "all.gpkg", "--forbid", other, "--forbid-layer", "lakes", "--json"]
    assert command("locate", "all.gpkg", "--layer", "towns", *flags).json["forbidden"] == 2


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.json", "t.geojson", "t.shp"])
def test_where_takes_any_value_of_a_field_and_all_fields(command, name):
    plain = TOWNS.assign(x=POINTS[:, 0], y=POINTS[:, 1]).drop(columns="geometry")
    writers = {
        "csv": plain.to_csv,
        "xlsx": plain.to_excel,
        "json": lambda n: plain.to_json(n, orient="records"),
    }
    writers.get(name[2:], lambda n: saved(TOWNS, n))(name)
    table = dc.read_sites(name, where=["name=BÜDEN", "Name=Dorf", "name=Aue", "zone=1.0"])
    assert table.attract.names == ["Aue", "Büden"]
    run = command("locate", name, "--where", "name=Kamp")
    assert run.code == 2 and "did you mean 'Camp'" in run.err and "zone ('1', '2')" in run.err
    assert "no field 'state'" in command("locate", name, "--where", "state=TH").err


def test_rows_that_are_not_chosen_may_be_anything():
    sites = write("s.csv", "x,y,kind\n0,0,town\nn/a,,note\n4,0,town\n")
    assert len(dc.read_sites(sites, where="kind=town").attract) == 2
    shapes = write("w.csv", 'kind;WKT\na;POLYGON ((0 0, 1 0, 0 1, 0 0))\nb;"POINT (3 3)"\n')
    assert dc.read_shapes(shapes, where="kind=a").area == 0.5


def test_tsplib_and_records():
    head = "NAME : t\nDIMENSION : 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n"
    table = dc.read_sites(
        write(
            "a.tsp", head.format("MAN_2D") + " 1 1.5e+01 2\n2 3 4\nDEMAND_SECTION\n1 7\n2 9\nEOF\n"
        )
    )
    assert table.attract.points.tolist() == [[15, 2], [3, 4]] and table.attract.gauge == "l1"
    assert table.attract.weights.tolist() == [7, 9]
    table = dc.read_sites(write("b.tsp", head.format("GEO") + "1 38.30 20.45\n2 39.00 21.00\n"))
    assert table.projection.to_degrees(table.points)[0] == pytest.approx([20.75, 38.5])
    for kind, body, words in [
        ("EUC_2D", "1 0 0\n", "DIMENSION is 2"),
        ("EUC_3D", "1 0 0 0\n", "no points in the plane"),
        ("EUC_2D", "1 0 0\n2 0\n", "line 6"),
        ("EUC_2D", "1 0 0\n2 0 x\n", "line 6"),
    ]:
        with pytest.raises(dc.InputError, match=words):
            dc.read_sites(write("c.tsp", head.format(kind) + body))
    records = [{"name": "A", "type": "town", "at": {"x": 1, "y": 2}}, {"x": "3", "y": 4.5}]
    for document in records, {"count": 2, "data": records}:
        assert dc.read_sites(write("r.json", document)).points.tolist() == [[1, 2], [3, 4.5]]
    with pytest.raises(dc.InputError, match="record 2"):
        dc.read_sites(write("r.json", [records[0], {"x": 3}]))


def test_a_shapefile_says_which_part_is_missing(command):
    saved(TOWNS, "t.shp")
    Path("t.shx").unlink()
    assert command("locate", "t.shp").code == 0
    assert "give the .shp" in command("locate", "t.dbf").err
    Path("t.prj").unlink()
    assert "t.prj is missing" in command("locate", "t.shp").err
    Path("t.dbf").unlink()
    run = command("locate", "t.shp")
    assert run.code == 2 and "t.dbf is missing" in run.err


def test_a_ring_that_touches_or_crosses_itself_is_repaired_with_one_warning(command):
    touching = "POLYGON ((0 0, 10 0, 10 10, 5 10, 6 8, 4 8, 5 10, 0 10, 0 0))"
    run = command("locate", write("s.csv", SQUARE), "--region", touching, "--json")
    assert run.json["x"] == pytest.approx([5, 5], abs=0.01)
    assert "1 invalid polygon was repaired, which changed its area by +0%" in run.err
    bows = write(
        "b.wkt", "POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))\nPOLYGON ((6 6, 9 9, 9 6, 6 9, 6 6))"
    )
    run = command("locate", "s.csv", "--forbid", bows, "--json")
    assert run.json["forbidden"] == 4 and run.err.count("warning") == 1 and "2 invalid" in run.err


def test_an_ambiguous_repair_is_refused_only_where_it_decides_the_answer(command):
    twice = "POLYGON ((1 1, 8 1, 8 7, 3 7, 3 3, 7 3, 7 8, 1 8, 1 1))"  # Wound twice around (5, 5).
    run = command("locate", write("s.csv", SQUARE), "--forbid", twice)
    assert run.code == 2 and "overlaps itself" in run.err
    aside = write("a.csv", "x,y,weight\n0,0,9\n10,0,1\n10,10,1\n0,10,1\n")
    assert command("locate", aside, "--forbid", twice, "--json").json["x"] == [0, 0]


def test_flaws_far_away_are_dropped_in_silence(command):
    sudan = shapely.Polygon([(22, 9), (38, 22), (38, 9), (22, 22)])
    lake = frame([LAKE]).to_crs(4326).geometry[0]
    world = saved(frame([sudan, lake, shapely.LineString([(0, 0), (1, 1)])], 4326), "w.geojson")
    run = command("locate", saved(TOWNS, "t.gpkg"), "--forbid", world, "--json")
    assert run.code == 0 and run.json["forbidden"] == 1 and not run.err


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_a_buffer_keeps_the_site_that_far_from_a_river(command, crs):
    river = shapely.LineString([(645e3, 5640e3), (651e3, 5657e3), (648e3, 5680e3)])
    rivers = saved(frame([river.segmentize(100), shapely.Point(64e4, 565e4)]).to_crs(crs), "r.gpkg")
    sites = saved(TOWNS, "t.gpkg")
    assert "add --buffer" in command("locate", sites, "--forbid", rivers).err
    site = command("locate", sites, "--forbid", rivers, "--buffer", "3km", "--json").json["x"]
    assert 3000 <= river.distance(shapely.Point(site)) < 3010


@pytest.mark.parametrize("seed", range(10))
def test_a_buffer_is_never_narrower_than_asked(seed):
    rng = np.random.default_rng(seed)
    line, width = (
        shapely.LineString(rng.normal(size=(30, 2)).cumsum(axis=0)),
        10 ** rng.uniform(-2, 1),
    )
    widened = shapely.union_all(dc.read_shapes(line.wkt, buffer=width).geoms)
    assert widened.contains(line) and width <= widened.boundary.distance(line) < 1.01 * width


@pytest.mark.parametrize(
    ("header", "cell", "flags"),
    [
        ("setback (km)", "8", []),
        ("keep_away_km", "8", []),
        ("setback [mi]", str(8000 / 1609.344), []),
        ("setback", "8 km", []),
        ("setback (km)", "8000m", []),
        ("setback", "", ["--keep-away", "8km"]),
        ("setback", "", ["--keep-away", "26246.71916 ft"]),
    ],
)
def test_units(command, header, cell, flags):
    sites = write(
        "s.csv", f"role,x,y,{header}\nattract,640000,5650000,\nrepel,641000,5650000,{cell}\n"
    )
    flags = [*flags, "--repulsion", 0.1, "--region", "plane", "--json"]
    assert command("locate", sites, *flags, "--crs", UTM).json["keep_away"] == pytest.approx(8000)
    assert "--crs" in command("locate", sites, *flags).err
    write(sites, Path(sites).read_text().replace("x,y", "x (km),y (km)"))
    assert command("locate", sites, *flags).json["keep_away"] == pytest.approx(8)


def test_a_batch_takes_gis_files_selections_and_units():
    options = {"where": "zone=1", "forbid": saved(frame([LAKE]), "l.shp"), "buffer": [0, "1km"]}
    dc.batch.run([saved(TOWNS, "t.shp")], "log.jsonl", jobs=1, **options)
    near, far = sorted(dc.batch.read("log.jsonl"), key=lambda line: line["value"])
    assert near["sites"]["attract"] == 3 and LAKE.distance(shapely.Point(far["x"])) >= 1000


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_a_geopackage_is_written_in_the_system_of_the_sites(command, crs):
    flags = ["--alternatives", 2, "--spacing", "2km", "--within", 3, "--out", "o.gpkg", "--json"]
    document = command("locate", saved(TOWNS.to_crs(crs), "t.fgb"), *flags).json
    sites, area = (geopandas.read_file("o.gpkg", layer=layer) for layer in ("sites", "within"))
    assert sites.crs == area.crs == crs and sites.kind.tolist() == ["best", "alternative"]
    assert (
        sites.geometry[0].coords[0] == pytest.approx(document["x"])
        and sites.value[0] == document["value"]
    )
    assert area.geometry[0].contains(sites.geometry[0])


def test_a_file_cannot_name_another_file_or_an_address(command):
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url, other = (
            f"http://127.0.0.1:{server.server_port}/a.kml",
            Path(saved(TOWNS, "other.gpkg")).resolve(),
        )
        virtual = (
            "<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{}</SrcDataSource>"
            "</OGRVRTLayer><!-- <kml> --></OGRVRTDataSource>"
        )
        link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
        linked = f"<kml xmlns='http://www.opengis.net/kml/2.2'><Document>{link}</Document></kml>"
        entity = f"<!DOCTYPE kml [<!ENTITY e SYSTEM '{url}'>]><kml>&e;</kml>"
        for text in virtual.format(other), virtual.format(f"/vsicurl/{url}"), linked, entity:
            with zipfile.ZipFile("a.kmz", "w") as archive:
                archive.writestr("doc.kml", text)
            assert [command("locate", name).code for name in (write("a.kml", text), "a.kmz")] == [
                2,
                2,
            ]
        server.shutdown()
    assert not asked


def capped(*arguments, seconds=_limits.GIS_SECONDS):
    """The command in a process of at most 1.5 GB and two minutes."""
    code = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (1500 * 10**6,) * 2)\n"
        f"from polydc import _limits, cli; _limits.GIS_SECONDS = {seconds}; sys.exit(cli.main())"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, "locate", *arguments],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert run.returncode == 2 and "Traceback" not in run.stderr
    return run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_the_limits_hold_for_archives_and_databases():
    with (
        zipfile.ZipFile("bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.shp", "w") as member,
    ):
        for _ in range(60):
            member.write(bytes(10**6))
    assert "unpacks to more than" in capped("bomb.zip")

    endless = (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) "
        "SELECT i AS fid, (SELECT geom FROM real) AS geom FROM n"
    )
    with sqlite3.connect(saved(TOWNS, "view.gpkg")) as database:
        database.executescript(
            f'ALTER TABLE "view" RENAME TO real; CREATE VIEW "view" AS {endless}; '
            "DELETE FROM gpkg_ogr_contents"
        )
    database.close()
    assert "limit" in capped("view.gpkg", seconds=3)

    data = bytearray(Path(saved(frame([LAKE]), "lie.shp")).read_bytes())
    data[148:152] = struct.pack("<i", 2**31 - 1)  # The count of the first polygon's points.
    Path("lie.shp").write_bytes(data)
    assert "lie.shp" in capped("lie.shp")


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "zip", "kml", "shp"])
def test_a_download_that_was_cut_off_is_an_error(command, suffix):
    path = Path(saved(TOWNS.to_crs(4326), f"t.{suffix}"))
    path.write_bytes(
        path.read_bytes()[: -20 if suffix in ("fgb", "shp") else path.stat().st_size // 2]
    )
    run = command("locate", path)
    assert run.code == 2 and path.name in run.err and "polydc-" not in run.err


def test_a_map_of_sites_in_degrees_has_axes_in_degrees_and_leader_lines():
    names = [f"Hamlet number {k}" for k in range(8)] + ["Far"]
    table = dc.read_sites(
        {"name": names, "lon": [*11 + np.arange(8) / 1e3, 12], "lat": [51] * 8 + [51.6]}
    )
    result = dc.locate(
        table.attract, region="box", forbidden=[shapely.Point(table.points[0]).buffer(2e4)]
    )
    ax = dc.plot.plot_map(result, table.attract, projection=table.projection).axes[0]
    assert ax.get_xlabel() == "longitude" and any(text.get_gid() == "leader" for text in ax.texts)
    for tick, label in zip(ax.get_xticks(), ax.get_xticklabels(), strict=True):
        lon = table.projection.to_degrees([tick, ax.get_ylim()[0]])[0]
        assert math.isclose(lon, float(label.get_text()[:-1]), abs_tol=1e-4)
