"""The page of --report, in a headless browser."""

import os
import shutil

import pytest

NAME = "</script><img src=x onerror=alert(1)> $$x$$ @weight"
MAP = "Bokeh.documents[0].get_model_by_name('map')"
WHERE = """([name, layer, x, y, k]) => {
    const page = Bokeh.documents[0], view = Bokeh.index.find_one(page.get_model_by_name(name))
    const data = page.get_model_by_name(layer).data_source.data
    view.el.scrollIntoView({block: 'center'})
    const box = view.canvas_view.events_el.getBoundingClientRect(), frame = view.frame
    return [box.x + frame.x_scale.compute(data[x][k]), box.y + frame.y_scale.compute(data[y][k])]
}"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if (program := shutil.which("chromium")) is None:
        assert os.environ.get("CI") != "true", "continuous integration must have Chromium"
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def shown(browser, command, tmp_path):
    """Opens the page for some flags. `page.faults` gathers errors, dialogs and requests."""

    def show(sites, *flags, width=1100):
        path = tmp_path / "page.html"
        assert command("locate", sites, *flags, "--report", path).code in (0, 3, 4, 5)
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.faults = faults = []
        page.route("http*://**", lambda route: (faults.append(route.request.url), route.abort()))
        page.on(
            "console", lambda line: line.type in ("error", "warning") and faults.append(line.text)
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        page.wait_for_function("() => window.Bokeh?.documents[0]?.is_idle", timeout=90_000)
        return page

    return show


@pytest.fixture
def towns(tmp_path):
    rows = [f"{NAME},11,51,5", "Berg,11.4,51,2", "Camp,11.2,51.3,3", "Dorf,10.8,51.25,1"]
    (path := tmp_path / "towns.csv").write_text("\n".join(["name,lon,lat,weight", *rows]))
    return path


MODEL = ["--role", "both", "--nuisance", "exponential", "--reach", "4km", "--repulsion", 5]


def test_the_page_stands_alone_and_shows_names_as_text(shown, towns):
    page = shown(towns, *MODEL, "--alternatives", 2, "--spacing", "5km", "--within", 5)
    page.mouse.move(*page.evaluate(WHERE, ["map", "Places", "x", "y", 0]))
    page.locator(".bk-tooltip-row-value", has_text=NAME).first.wait_for()
    assert page.locator("img").count() == 0 and not page.faults
    text = page.inner_text("body")
    assert NAME in text and "no allowed site is better" in text and "4km" in text
    assert "towns.csv" in text and str(towns.parent) not in page.content()


def test_the_map_pans_and_zooms_and_keeps_its_shape(shown, towns):
    page = shown(towns, *MODEL, "--facilities", 2, "--keep-away", "2km")
    span = f"() => [{MAP}.x_range.start, {MAP}.x_range.end - {MAP}.x_range.start]"
    left, width = page.evaluate(span)
    ratio = f"""() => {{
        const {{x_scale, y_scale}} = Bokeh.index.find_one({MAP}).frame
        return x_scale.compute(1e4) - x_scale.compute(0) + y_scale.compute(1e4) - y_scale.compute(0)
    }}"""
    x, y = page.evaluate(WHERE, ["map", "Facilities", "x", "y", 0])
    page.mouse.move(x, y)
    page.locator(".bk-tooltip-row-value", has_text="(new)").first.wait_for()
    page.mouse.down()
    page.mouse.move(x + 80, y, steps=4)
    page.mouse.up()
    page.wait_for_function(f"() => {MAP}.x_range.start < {left}")
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"() => {MAP}.x_range.end - {MAP}.x_range.start < {0.9 * width}")
    assert abs(page.evaluate(ratio)) < 2 and not page.faults


def test_the_trade_off_marks_its_site_on_the_map(shown, towns):
    page = shown(towns, *MODEL, "--tradeoff-steps", 4)
    page.mouse.move(*page.evaluate(WHERE, ["front", "front sites", "way", "harm", 3]))
    chosen = "Bokeh.documents[0].get_model_by_name('Trade-off').data_source.selected.indices"
    page.wait_for_function(f"() => [...{chosen}].includes(3)")
    assert not page.faults


def test_zooming_into_a_crowd_shows_its_light_places(shown, tmp_path):
    rows = [f"P{k},{k % 80},{k // 80},{1 if 2600 < k < 3600 else 5}" for k in range(6400)]
    (sites := tmp_path / "crowd.csv").write_text("\n".join(["name,x,y,weight", *rows]))
    page = shown(sites)
    names = "Bokeh.documents[0].get_model_by_name('Attracting places').data_source.data.name"
    assert page.evaluate(f"() => [{names}.length, {names}.includes('P3240')]") == [5000, False]
    page.mouse.move(*page.evaluate(WHERE, ["map", "The site", "x", "y", 0]))
    page.mouse.wheel(0, -500)
    page.wait_for_function(f"() => {names}.includes('P3240')")
    assert not page.faults


def test_tiles_are_asked_for_only_once_they_are_switched_on(shown, towns):
    page = shown(towns, width=375)
    assert not page.faults and page.evaluate("document.documentElement.scrollWidth") <= 375
    with page.expect_request("https://tile.openstreetmap.org/**"):  # It is aborted in the browser.
        page.get_by_label("Background map").check()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--keep-away", 99], "no point keeps all the rules"),
        (["--region", "plane", "--repulsion", 9], "always better"),
        (
            [
                "--objective",
                "maximin",
                "--forbid",
                "POLYGON ((0 0,3 0,3 3,0 3,0 0),(1 1,2 1,2 2,1 1))",
            ],
            "as far as",
        ),
        (["--candidates", "SITES", "--time-limit", 0], "What was asked"),
    ],
)
def test_other_outcomes_in_plain_coordinates(shown, tmp_path, flags, words):
    (sites := tmp_path / "s.csv").write_text("x,y,weight\n0,0,1\n6,0,1\n3,5,-1\n")
    page = shown(sites, *(sites if flag == "SITES" else flag for flag in flags))
    assert words in page.inner_text("body") and not page.faults
