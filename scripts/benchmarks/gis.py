"""From large GeoPackages to an answer, and the page for it."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from .harness import Report, process

CORNER = np.array([550_000.0, 5_550_000.0])
IS_READY = "() => window.Bokeh?.documents[0]?.is_idle"


def run(report: Report) -> None:
    if not (report.wants("GeoPackages") and report.has("geopandas", "GeoPackages")):
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        command = [sys.executable, "-m", "polydc", "locate", "places.gpkg", "--forbid"]
        process([*command, "areas.gpkg"], cwd=folder)  # It may have to compile.
        for areas, case in ("areas.gpkg", "one system"), ("degrees.gpkg", "two systems"):
            seconds, megabytes = process([*command, areas], cwd=folder)
            case = f"100,000 points and 10,000 polygons from GeoPackages in {case}"
            report.target(case, seconds, "s", most=10)
            report.target(case, megabytes, "MB", most=1000)
        seconds, _ = process([*command, "areas.gpkg", "--report", "page.html"], cwd=folder)
        size = (folder / "page.html").stat().st_size / 1e6
        report.target("their page", size, "MB", most=20, detail=f"{seconds:.3g} s with the solve")
        if report.has("playwright", "the page") and shutil.which("chromium"):
            report.target("their page, drawn", loading(folder / "page.html"), "s", most=3)


def write_inputs(folder: Path) -> None:
    """In a square of 200 km. The polygons are jagged discs, and one covers the middle."""
    import geopandas
    import shapely

    rng, count = np.random.default_rng(0), 100_000
    columns = {"name": [f"Place {k}" for k in range(count)], "weight": rng.uniform(1, 10, count)}
    points = shapely.points(CORNER + rng.uniform(0, 2e5, (count, 2)))
    geopandas.GeoDataFrame(columns, geometry=points, crs=25832).to_file(folder / "places.gpkg")
    centres, angles = rng.uniform(0, 2e5, (10_000, 1, 2)), np.arange(100) * np.pi / 50
    radii = rng.uniform(300, 700, (10_000, 1)) * rng.uniform(0.8, 1.2, (10_000, 100))
    centres[0], radii[0] = 1e5, 5 * radii[0]
    rings = CORNER + centres + radii[..., None] * np.column_stack([np.cos(angles), np.sin(angles)])
    areas = geopandas.GeoDataFrame(geometry=shapely.polygons(rings), crs=25832)
    areas.to_file(folder / "areas.gpkg")
    areas.to_crs(4326).to_file(folder / "degrees.gpkg")


def loading(path: Path) -> float:
    """The seconds until a running headless browser has drawn the page, as the best of three."""
    from playwright.sync_api import sync_playwright

    times = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(3):
            page, start = browser.new_page(), perf_counter()
            page.goto(path.as_uri())
            page.wait_for_function(IS_READY)
            times.append(perf_counter() - start)
            page.close()
    return min(times)
