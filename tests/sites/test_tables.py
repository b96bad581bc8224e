"""Site tables as people save them."""

import csv
import io
import random
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

import polydc as dc

HEADER = ["name", "role", "x", "y", "weight"]
ROWS = [
    ["Mühlhausen", "attract", 602163, 5674101.5, 1238.25],
    ["Gera, Stadt", "attract", 716788, 5641038, 104.659],
    ['Bad "Sulza"', "repel", 683900.75, 5663000, 7],
    ["=1+1", "attract", -1200, 5645099, 0],
]
CLEAN = "x,y,weight\n1,2,3\n4,5,-6\n"


def as_text(delimiter=",", number=str, header=HEADER, rows=ROWS, **options):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, **{"lineterminator": "\n"} | options)
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    writer.writerows([header, *cells])
    return file.getvalue()


def workbook(sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value == "=1+1"):
            cell.data_type = "s"
    book.save(file)
    return file.getvalue()


def grouped(thousands, point):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): point})


def content(table):
    return [
        sites and (sites.names, sites.points.tolist(), sites.weights.tolist())
        for sites in (table.attract, table.repel)
    ]


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "sites.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return dc.read_sites(path, **options)

    return read


EXPECTED = [
    (
        ["Mühlhausen", "Gera, Stadt", "=1+1"],
        [[602163, 5674101.5], [716788, 5641038], [-1200, 5645099]],
        [1238.25, 104.659, 0],
    ),
    (['Bad "Sulza"'], [[683900.75, 5663000]], [7]),
]
VARIANTS = {
    "clean": as_text(),
    "mark": as_text().encode("utf-8-sig"),
    "UTF-16 and tabs": as_text("\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": as_text().encode("utf-16-be"),
    "separate accents": as_text().replace("ü", "u\u0308"),
    "old line ends": as_text(lineterminator="\r"),
    "semicolons": as_text(";"),
    "decimal commas": as_text(";", grouped("", ",")),
    "quoted decimal commas": as_text(",", grouped("", ",")),
    "thousands commas": as_text(",", grouped(",", ".")),
    "thousands points": as_text(";", grouped(".", ",")),
    "thousands spaces": as_text(";", grouped("\u202f", ",")),
    "Swiss": as_text(";", grouped("'", ".")),
    "exponents": as_text(",", "{:.12E}".format),
    "typeset minus": as_text().replace("-", "\u2212"),
    "spaces": as_text("|", quoting=csv.QUOTE_ALL).replace("|", ", "),
    "synonyms": as_text(header=[" Town ", "Kind", "Easting (m)", "NORTHING [m]", "Population"]),
    "title": "Sites, 2024\n\nsep=;\n" + as_text(";"),
    "blank rows": as_text().replace("\n", "\n\n,,,,\n  \n"),
    "trailing separators": as_text(lineterminator=",\n"),
    "more columns": as_text(header=["id", *HEADER, "n"], rows=[[1, *r, "a\nb"] for r in ROWS]),
    "reversed": as_text(header=HEADER[::-1], rows=[row[::-1] for row in ROWS]),
    "role words": as_text().replace("attract", " Attracting").replace("repel", "REPEL"),
    "fence": f"```csv\n{as_text()}```\n",
    "workbook": workbook({"Notes": [["hello"]], "Sites": [["Title"], [], HEADER, [], *ROWS]}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_gives_the_clean_result(read, variant):
    assert content(read(VARIANTS[variant])) == EXPECTED


@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize("mark", ".,")
def test_thuringia_in_other_conventions(read, data, delimiter, mark):
    header, *rows = csv.reader((data / "thuringia.csv").read_text("utf-8").splitlines())
    rows = [[*row[:4], row[4].replace(".", mark)] for row in rows]
    with pytest.warns(dc.InputWarning, match="218.793"):  # Every weight has three decimals.
        other = read(as_text(delimiter, header=header, rows=rows))
    assert content(other) == content(dc.read_sites(data / "thuringia.csv"))


def test_code_pages(read):
    with pytest.warns(dc.InputWarning, match=r"line 2: not UTF-8.*--encoding"):
        assert content(read(as_text().encode("cp1252"))) == EXPECTED
    polish = "name,x,y\nŁódź,1,2\n".encode("cp1250")
    assert read(polish, encoding="cp1250").attract.names == ["Łódź"]


def test_a_late_thousands_point_is_not_read_as_a_decimal_one(read):
    table = read("x;y\n" + "1,5;2\n" * 500 + "1.234;2\n")
    assert table.attract.points[-1].tolist() == [1234, 2]
    with pytest.raises(dc.InputError, match=r"line 502.*ambiguous"):
        read("x;y\n" + "1;2\n" * 500 + "1.234;2\n")


def test_ambiguous_numbers_are_settled_by_an_option(read):
    text = "x;y;weight\n1;2;7\n3;4;1.234\n"
    with pytest.raises(dc.InputError, match=r"line 3, column 'weight': '1.234'.*--decimal"):
        read(text)
    assert read(text, decimal="point").attract.weights.tolist() == [7, 1.234]
    assert read(text, decimal=",").attract.weights.tolist() == [7, 1234]
    with pytest.warns(dc.InputWarning, match=r"line 2, column 'weight'.*--decimal"):
        assert read("x;y;weight\n64000;2;1.500\n3;4;1.234\n").attract.weights[0] == 1.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no sites"),
        ("a,b\n1,2\n", "found 'a', 'b'.*--column x="),
        (CLEAN + "\n7,eight,9\n", "line 5, column 'y': 'eight' is not a number.*--skip-row 5"),
        (CLEAN + "7,nan,9\n", "line 4, column 'y'"),
        (CLEAN + "7,1e999,9\n", "line 4, column 'y'.*too large"),
        (CLEAN + "7,10²,9\n", "line 4, column 'y'"),
        (CLEAN + "7,8,\n", "line 4, column 'weight'.*empty"),
        (CLEAN + "7,8\n", "line 4, column 'weight'.*empty"),
        (CLEAN + "7,8,9,5\n", "line 4: 4 cells under 3 headers"),
        ("x;y\n1.5;2\n1,5;3\n", "line 3, column 'x'.*another decimal mark"),
        ('x,y,name\n1,2,"A\n3,4,B\n', "line 2: a quote is not closed"),
        ('x,y,name\n1,2,"A\n3,4,B"\n5,6,C\n', "line 2: a quote is not closed"),
        ("1,2,3\n" + CLEAN, "line 1.*above the header"),
        ("name,x,y,w\nA,1,2,3\nB,4,5,6\nTotal,5,7,9\n", "line 4.*totals.*--skip-row 4"),
        ("x,y,role\n1,2,attract\n1,2,maybe\n", "line 3, column 'role'.*'maybe'"),
        ("x,y,role,w\n1,2,attract,-1\n", "line 2, column 'w'.*negative"),
        ("x,y,gauge\n1,2,l1\n1,2,l0.5\n", "line 3, column 'gauge'.*'l0.5'"),
        ("x,y,keep-away\n1,2,-1\n", "line 2.*negative"),
        ("x,y,keep away (km)\n1,2,1\n", "unit"),
        ("x,y,pop,demand\n1,2,3,4\n", "both 'pop' and 'demand'.*--column"),
        ("x,y,x\n1,2,3\n", "rename one"),
        (b"\xd0\xcf\x11\xe0 old", "save it as"),
        (b"PK\x03\x04 cut", "damaged"),
        (workbook({"A": [HEADER, *ROWS], "B": [HEADER, *ROWS]}), "'A', 'B'.*--sheet"),
        (workbook({"A": [["x", "y", "keep_away"], [1, 2, "=A2*2"]]}), r"row 2.*'=A2\*2'"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "bytes",
)
def test_faults_name_their_place(read, text, message):
    with pytest.raises(dc.InputError, match=message):
        read(text)


def test_options_choose_columns_rows_and_sheets(read):
    text = "E,N,x,people,weight\nm,m,,,\n1,2,9,3,8\n"
    table = read(text, column={"x": "E", "y": "n", "weight": "People"}, skip_row=[2])
    assert content(table) == [(None, [[1, 2]], [3]), None]
    assert table.columns == {"x": "E", "y": "N", "weight": "people"}
    with pytest.raises(dc.InputError, match=r"no column 'wieght'.*did you mean 'weight'"):
        read(CLEAN, column={"weight": "wieght"})
    with pytest.warns(dc.InputWarning, match='--column "weight=tonnes"'):
        read("x,y,tonnes\n1,2,3\n")
    book = workbook({"A": [HEADER, ROWS[0]], "B": [HEADER, *ROWS]})
    assert content(read(book, sheet="b")) == EXPECTED


def test_two_files(read, tmp_path):
    spas = tmp_path / "spas.xlsx"
    spas.write_bytes(workbook({"A": [["x", "y", "w", "Keep away"], [7, 8, 2, 3], [9, 9, -1]]}))
    table = read(CLEAN, repel=spas)
    assert content(table) == [(None, [[1, 2]], [3]), (None, [[4, 5], [7, 8], [9, 9]], [6, 2, 1])]
    assert table.keep_away.tolist() == [0, 3, 0]


def test_gauges_by_row(read):
    text = 'x,y,gauge\n0,0,Manhattan\n0,0,\n0,0,wind\n0,0,"1,0 0,2 -1,-1"\n0,0,L 3\n'
    table = read(text, gauge="linf", define_gauge={"Wind": "POLYGON ((4 0, -1 1, -1 -1, 4 0))"})
    assert table.attract.distance([2, 0]) == pytest.approx(2 + 2 + 0.5 + 2 + 2)
    assert table.attract.distance([0, 2]) == pytest.approx(2 + 2 + 2.5 + 1 + 2)
    for ball, fault in ("1,0 2,1 2,-1", "origin"), ("2,0 0.1,0.1 0,2 -1,-1", "convex"):
        with pytest.raises(dc.InputError, match=f"--gauge.*{fault}"):
            read(CLEAN, gauge=ball)


def test_data_frames():
    assert (
        content(dc.read_sites(dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)))) == EXPECTED
    )
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ROWS, columns=HEADER, index=[9, 7, 5, 3])
    assert (
        content(dc.read_sites(frame)) == content(dc.read_sites(frame.convert_dtypes())) == EXPECTED
    )
    frame.loc[7, "y"] = np.nan
    with pytest.raises(dc.InputError, match=r"row 2, column 'y'.*empty"):
        dc.read_sites(frame)


def repacked(book, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 30_000_000, "unpacks to 30 MB"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="2000000000"'), "1,048,576 rows"),
    ],
)
def test_absurd_workbooks_are_refused(read, change, message):
    with pytest.raises(dc.InputError, match=message):
        read(repacked(workbook({"A": [HEADER, *ROWS]}), change))


def test_absurd_text_is_refused(read):
    with pytest.raises(dc.InputError, match="10,000,000 lines"):
        read(CLEAN + "\n" * 10**7)
    with pytest.raises(dc.InputError, match="line 4: longer than"):
        read(CLEAN + "," * 2_000_000)


def test_a_wrongly_declared_size_drops_no_row(read):
    book = repacked(workbook({"A": [HEADER, *ROWS]}), lambda xml: xml.replace(b"A1:E5", b"A1:C2"))
    assert content(read(book)) == EXPECTED


def test_damaged_tables_give_only_input_errors(read, mutate):
    rng, outcomes = random.Random(0), set()
    samples = [text.encode() if isinstance(text, str) else text for text in VARIANTS.values()]
    for k in range(600):
        if k % 30:
            data = mutate(rng.choice(samples), rng)
        else:
            data = repacked(VARIANTS["workbook"], lambda xml: mutate(xml, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dc.InputWarning)
            try:
                outcomes.add(bool(np.isfinite(read(data).points).all()))
            except dc.InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}
