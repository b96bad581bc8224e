"""Merged cells, and formulas with and without results."""

import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

import polydc as dc

SAMPLES = Path(__file__).parents[1] / "samples" / "sites"
HEADER = ["x", "y", "weight"]


@pytest.fixture
def book(tmp_path):
    def book(rows, merged="", edit=lambda xml: xml, is_due=True):
        made, data = openpyxl.Workbook(), io.BytesIO()
        made.active.append(["Notes"])
        sheet = made.create_sheet("Sites")
        for row in rows:
            sheet.append(row)
        for block in merged.split():  # Unlike merge_cells, this keeps the hidden values.
            sheet.merged_cells.add(block)
        made.calculation.fullCalcOnLoad = is_due or None
        made.save(data)
        with zipfile.ZipFile(data) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
            for name in old.namelist():
                text = old.read(name).decode()
                new.writestr(name, edit(text) if "sheet2" in name else text)
        return tmp_path / "a.xlsx"

    return book


def saved(value, kind="n"):
    """Gives every formula this result."""
    cell = r'(<c r="\w+")[^>]*>(<f.*?</f>)<v ?(?:/>|></v>)'
    return lambda xml: re.sub(cell, rf'\1 t="{kind}">\2{value}', xml)


def with_prefixes(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


def test_a_merged_distance_holds_for_all_its_sites():
    assert dc.read_sites(SAMPLES / "merged-cells.xlsx").keep_away.tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([HEADER, [1, 1, 5], [2, 3]], "C2:C3"),
        ([HEADER, [1, 1, 5], [2, 3, 99]], "C2:C3"),
        ([HEADER, [1, None, 5], [2, 3]], "A2:B2 C2:C1048576"),
        ([["Place", None, "weight"], ["x", "y"], [1, 1, 5], [2, 3, 5]], "A1:B1 C1:C2"),
        ([["Sites"], HEADER, [], [1, 1, 5], [], [2, 3, 5]], "A1:C1 A2:A3 B2:B3 C2:C3"),
        ([HEADER, [1, 1, 5], [], [2, 3, 5]], "A2:A3 B2:B3 C2:C3"),
        ([[*HEADER, None, "a"], [1, 1, 5], [2, 3]], "C1:D1 C2:D3"),
    ],
    ids=["down", "hidden", "across", "two headers", "tall header", "tall site", "wide column"],
)
@pytest.mark.parametrize("edit", [str, with_prefixes])
def test_merged_cells(book, rows, merged, edit):
    sites = dc.read_sites(book(rows, merged, edit)).attract
    assert (sites.points.tolist(), sites.weights.tolist()) == ([[1, 1], [2, 3]], [5, 5])


def test_a_merged_cell_outlives_its_skipped_row(book):
    path = book([[*HEADER, "role"], [1, 1, 5, "repel"], [2, 3]], "C2:C3 D2:D3")
    assert dc.read_sites(path, skip_row=2).repel.weights.tolist() == [5]


def test_one_header_over_two_columns_is_ambiguous(book):
    with pytest.raises(dc.InputError, match="could be weight"):
        dc.read_sites(book([HEADER, [1, 1, 5, 6]], "C1:D1"))


def test_a_placeholder_zero_is_no_weight():
    with pytest.raises(dc.InputError, match=r"'=2\*30' in cell C3.*save.*spreadsheet program"):
        dc.read_sites(SAMPLES / "uncomputed-formulas.xlsx")


@pytest.mark.parametrize(
    ("edit", "is_due"),
    [
        (str, True),
        (str, False),
        (with_prefixes, False),
        (saved("", "str"), False),
        (saved("<v>0</v>"), True),
        (saved("<v>0.0</v>"), True),
        (saved("<v></v>", "str"), True),
        (lambda xml: re.sub(r' r="\w+"', "", xml), False),
        (lambda xml: xml.replace("<f>1+1</f>", '<f t="shared" si="0"/>'), False),
    ],
)
def test_a_formula_without_a_result(book, edit, is_due):
    path = book([[*HEADER, "keep_away"], [1, 2, -3, "=1+1"]], edit=edit, is_due=is_due)
    with pytest.raises(dc.InputError, match=r"sheet 'Sites', row 2.*cell D2 was never computed"):
        dc.read_sites(path)


@pytest.mark.parametrize(
    ("edit", "is_due", "distance"),
    [
        (saved("<v>0</v>"), False, 0),
        (saved("<v></v>", "str"), False, 0),
        (saved("<v>0.5</v>"), True, 0.5),
    ],
)
def test_a_saved_result_is_read(book, edit, is_due, distance):
    path = book([[*HEADER, "keep_away"], [1, 2, -3, "=A2"]], edit=edit, is_due=is_due)
    assert dc.read_sites(path).keep_away.tolist() == [distance]


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([["x", "y", "=Notes!A1"], [1, 2, 3]], "C1"),
        ([["=Notes!A1", "y"], [1, 2]], "A1"),
        ([HEADER, [1, 2, 3], ["=A2", "=B2", "=C2"]], "A3"),
        ([[*HEADER, "name"], [1, 2, 3, "=Notes!A1"]], "D2"),
    ],
)
def test_wherever_it_would_be_read(book, rows, cell):
    with pytest.raises(dc.InputError, match=f"cell {cell} was never"):
        dc.read_sites(book(rows), sheet="Sites")


def test_an_array_formula_fills_its_whole_range(book):
    def as_array(xml):
        return saved("<v>0</v>")(xml).replace("<f>", '<f t="array" ref="C2:C3">')

    with pytest.raises(dc.InputError, match=r"row 3.*cell C2"):
        dc.read_sites(book([HEADER, [1, 2, "=A2:A3"], [3, 4, 0]], edit=as_array), skip_row=2)


def test_formulas_that_are_not_read_do_no_harm(book):
    path = book([["=TODAY()"], [*HEADER, "kind"], [1, 2, 3, "=A3"], [0, 0, "=SUM(C3)"]])
    with pytest.warns(dc.InputWarning, match="cell D3.*if that column matters"):
        assert dc.read_sites(path, skip_row=4).attract.weights.tolist() == [3]
