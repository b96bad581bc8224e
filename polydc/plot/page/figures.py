"""The page's map, its switches and the trade-off, as Bokeh's models.

Users' text reaches the page only as data in tooltips, which Bokeh shows as plain text.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models.renderers.tile_renderer import TileRenderer
from bokeh.models.widgets import CheckboxGroup
from bokeh.plotting import figure
from bokeh.transform import linear_cmap

from ..._arrays import Array
from ...formats import phrases
from ...formats.study import Study
from ...location.sites import Sites
from ..canvas import BLUE, GREEN, VERMILION
from ..facility_marks import COLOURS
from ..maps import shades, window_of
from .view import View

_CROWD = 5000
"""No more places than this are drawn at a time. A larger crowd gets no lines to the facilities."""
_TILES = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png"
_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
_SWITCH = """
layers.forEach((own, k) => own.forEach((part) => {
    part.visible = boxes.active.includes(k)
    if (part.visible && !plot.renderers.includes(part)) plot.renderers = [part, ...plot.renderers]
}))
"""
"""The tiles join the map only once they are switched on."""
_THIN = """
const {x, y} = whole.data, rows = []
for (let k = 0; k < x.length && rows.length < most; k++)
    if (x[k] >= cb_obj.x0 && x[k] <= cb_obj.x1 && y[k] >= cb_obj.y0 && y[k] <= cb_obj.y1)
        rows.push(k)
shown.data = Object.fromEntries(
    Object.entries(whole.data).map(([key, column]) => [key, rows.map((k) => column[k])]))
"""
_LINK = "if (cb_data.index.indices.length) source.selected.indices = [...cb_data.index.indices]"
_WRAPPING = """
.bk-input-group { flex-wrap: wrap; gap: 0.2em 1.2em; font-size: 14px; }
.bk-input-group.bk-inline > label:not(:first-child) { margin-left: 0; }
"""
_GOLD = "#FFD21F"


class Figures:
    """`shown` holds the models by their place on the page, and `note` a remark on the drawing."""

    def __init__(self, study: Study, document: dict[str, Any]) -> None:
        self._study, self._document, self._location = study, document, study.location
        self._view = view = View(study.table.projection, window_of(study.location, self._marks()))
        self._layers: dict[str, list[Any]] = {}
        self.note = ""
        self._map = plot = _figure("map", "mercator" if view.has_tiles else "linear")
        plot.update(sizing_mode="stretch_both", match_aspect=True)
        plot.toolbar.active_scroll = plot.select_one(models.WheelZoomTool)
        # The ranges follow this frame alone, which keeps the scales of both axes alike.
        frame = plot.scatter(*view.box.T, size=0, alpha=0)
        for own in plot.x_range, plot.y_range:
            own.update(renderers=[frame], range_padding=0)
        if view.has_tiles:
            source = models.WMTSTileSource(url=_TILES, attribution=_CREDIT, max_zoom=19)
            self._add("Background map (online)", TileRenderer(tile_source=source, visible=False))
        self._surface()
        self._areas()
        self._places()
        front = self._front()
        self._facilities()
        self.shown = {"map": plot, "layers": self._switches()} | ({"front": front} if front else {})
        self.note = " ".join(filter(None, [self.note, view.note]))

    def _marks(self) -> list[Array]:
        study, plan = self._study, self._location.plan
        answers: list[Any] = [study.result, *study.alternatives]
        answers += study.tradeoff.sites if study.tradeoff else []
        marks = [own.x for own in answers if own.x is not None]
        return marks + ([] if plan.existing is None else [plan.existing.points])

    def _add(self, layer: str, renderer: Any, details: Any = None) -> Any:
        self._layers.setdefault(layer, []).append(renderer)
        if details:
            hover = models.HoverTool(renderers=[renderer], tooltips=details, visible=False, limit=3)
            self._map.add_tools(hover)
        return renderer

    def _switches(self) -> Any:
        layers = list(self._layers.values())
        active = [k for k, own in enumerate(layers) if own[0].visible]
        boxes = CheckboxGroup(labels=list(self._layers), active=active, inline=True)
        boxes.update(name="layers", sizing_mode="stretch_width", stylesheets=[_WRAPPING])
        boxes.js_on_change(
            "active",
            models.CustomJS(
                args={"layers": layers, "boxes": boxes, "plot": self._map}, code=_SWITCH
            ),
        )
        return boxes

    def _surface(self) -> None:
        view = self._view
        bands = view.surface(self._location) if self._location.plan.facilities == 1 else None
        if bands is not None:
            palette = [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in (255 * shades(12)).astype(int)]
            mapper = models.LinearColorMapper(palette=palette, low=0, high=12)
            (x, y), (dw, dh) = view.box[0], view.box[1] - view.box[0]
            image = self._map.image([bands], x, y, dw, dh, color_mapper=mapper, global_alpha=0.75)
            self._add("Value (greener is better)", image)

    def _polygons(self, layer: str, shapes: Any, **style: Any) -> None:
        path, holed = self._view.polygons(shapes)
        if len(path):
            self._add(layer, self._map.patch(*path.T.copy(), **style))
        if holed:
            xs, ys = ([[[ring[:, k].copy() for ring in own] for own in holed]] for k in (0, 1))
            self._add(layer, self._map.multi_polygons(xs, ys, **style))

    def _areas(self) -> None:
        location, view = self._location, self._view
        border = {"fill_color": None, "line_color": "#333333", "line_width": 1.5}
        if location.parts:
            self._polygons("Region", location.parts, **border)
        elif location.domains:
            corners = location.outline_within(
                3 * view.window - 2 * view.window[::-1] - location.origin
            )
            assert corners is not None
            steps = np.linspace(0, 1, 8, endpoint=False)[:, None]
            ring = corners[:, None] + steps * (np.roll(corners, -1, axis=0) - corners)[:, None]
            self._add(
                "Region", self._map.patch(*view.of(ring + location.origin).T.copy(), **border)
            )
        if location.polygons:
            grey = {"fill_color": "#666666", "fill_alpha": 0.35, "line_color": "#555555"}
            self._polygons("Closed areas", location.polygons, line_width=0.5, **grey)
        if len(location.radii):
            radii = location.radii * view.stretch(view.of(location.centres))
            style = {"fill_color": VERMILION, "fill_alpha": 0.13, "line_color": None}
            source = self._thinned(location.centres, location.radii, radius=radii)
            discs = self._map.circle("x", "y", "radius", source=source, **style)
            self._add("Too close to a place", discs)
        if (near := self._study.near_best) is not None and not near.shape.is_empty:
            style = {"fill_color": _GOLD, "fill_alpha": 0.45, "line_color": "#9A7A00"}
            self._polygons(f"Within {near.percent:g}% of the best", list(near.shape.geoms), **style)

    def _columns(self, points: Any, **columns: Any) -> Any:
        x, y = self._view.of(points).T.copy()
        return models.ColumnDataSource({"x": x, "y": y, **columns})

    def _thinned(self, points: Array, ranks: Array, **columns: Array) -> Any:
        """A source that holds, of a crowd, only the points in view with the highest ranks."""
        if len(points) <= _CROWD:
            return self._columns(points, **columns)
        order = np.lexsort([np.random.default_rng(0).random(len(ranks)), -ranks])
        whole, shown = (
            self._columns(points[rows], **{key: column[rows] for key, column in columns.items()})
            for rows in (order, order[:_CROWD])
        )
        arguments = {"whole": whole, "shown": shown, "most": _CROWD}
        self._map.js_on_event("rangesupdate", models.CustomJS(args=arguments, code=_THIN))
        self.note = (
            f"The map shows the {_CROWD:,} weightiest places in view; zoom in for the others."
        )
        return shown

    def _places(self) -> None:
        location, x, unit = self._location, self._study.result.x, self._study.unit
        attract, repel = location.attract, location.repel
        are_both = bool(attract and repel and np.array_equal(attract.points, repel.points))
        if repel is not None and not are_both:
            colour = "#444444" if location.plan.shares_places else VERMILION
            self._sites("Repelling places", "repels", repel, "triangle", colour, {}, [])
        if attract is None:
            return
        columns, details, colour = {}, [], BLUE
        if x is not None:
            owners, ways = location.ways(x)
            columns = {"way": ways.astype(np.float32)}
            details = [("distance", f"@way{{0,0.[00]}} {unit}")]
            if location.plan.shares_places:
                columns |= {"facility": (owners + 1).astype(np.int32)}
                details.append(("facility", "@facility"))
                self._ways(attract, x, owners)
                count = int(owners.max()) + 1
                palette = np.take(COLOURS, np.arange(count), mode="wrap").tolist()
                colour = linear_cmap("facility", palette, 0.5, count + 0.5)  # type: ignore[assignment]
        layer, role = (
            ("Places", "attracts and repels") if are_both else ("Attracting places", "attracts")
        )
        self._sites(layer, role, attract, "circle", colour, columns, details)

    def _sites(
        self,
        layer: str,
        role: str,
        sites: Sites,
        marker: str,
        colour: Any,
        columns: dict[str, Any],
        details: list[Any],
    ) -> None:
        names, weights = [str(name)[:80] for name in sites.names or ()], sites.weights.copy()
        columns = columns | {"weight": weights}
        columns |= {"name": np.array(names, dtype=object)} if names else {}
        style: dict[str, Any] = {"marker": marker, "size": 4, "line_color": None, "fill_alpha": 0.7}
        if len(sites) <= _CROWD:
            columns["size"] = 5 + 11 * np.sqrt(weights / (weights.max() or 1)) * bool(
                np.ptp(weights)
            )
            style = {"marker": marker, "size": "size", "line_color": "white", "line_width": 0.5}
        source = self._thinned(sites.points, weights, **columns)
        dots = self._map.scatter("x", "y", source=source, fill_color=colour, name=layer, **style)
        known = [("place", "@name")] * bool(names) + [
            ("role", role),
            ("weight", "@weight{0,0.[000]}"),
        ]
        self._add(layer, dots, known + details)

    def _ways(self, attract: Sites, x: Array, owners: Array) -> None:
        if len(attract) > _CROWD:
            return
        existing = self._location.plan.existing
        ends = self._view.of(x if existing is None else np.vstack([x, existing.points]))[owners]
        colours = np.take(COLOURS, owners, mode="wrap").tolist()
        starts = self._view.of(attract.points)
        lines = self._map.segment(
            *starts.T.copy(), *ends.T.copy(), line_color=colours, line_alpha=0.3
        )
        self._add("Who goes where", lines)

    def _length(self, distance: float | None) -> str:
        return "-" if distance is None else phrases.rounded_length(distance, self._study.unit)

    def _marked(
        self, layer: str, sites: list[dict[str, Any]], texts: dict[str, list[str]], **style: Any
    ) -> Any:
        """Marks with a tooltip of these texts."""
        keys = {label: f"text{k}" for k, label in enumerate(texts)}
        columns = {keys[label]: texts[label] for label in texts} | style.pop("columns", {})
        source = self._columns([site["xy"] for site in sites], **columns)
        marks = self._map.scatter("x", "y", source=source, line_color="black", name=layer, **style)
        self._add(layer, marks, [(label, f"@{key}") for label, key in keys.items()])
        if "number" in columns:
            font = {"text_font_style": "bold", "text_font_size": "14px", "text_align": "right"}
            self._add(
                layer,
                self._map.text("x", "y", "number", x_offset=-9, y_offset=-5, source=source, **font),
            )
        return source

    def _figures(self, sites: list[dict[str, Any]]) -> dict[str, list[str]]:
        texts = {
            "near": [site["nearest"][0]["name"] if site["nearest"] else "-" for site in sites],
            "mean distance": [self._length(site["mean_distance"]) for site in sites],
            "largest distance": [self._length(site["largest_distance"]) for site in sites],
        }
        if self._location.repel is not None:
            texts["nearest repelling place"] = [
                self._length(site["nearest_repelling"]["distance"]) for site in sites
            ]
        return texts

    def _facilities(self) -> None:
        document = self._document
        if sites := document.get("candidates"):
            texts = {"candidate": [site["name"] or str(site["index"] + 1) for site in sites]}
            texts["rank"] = [str(site["rank"] or "not allowed") for site in sites]
            self._marked("Candidates", sites, texts, marker="square", size=7, fill_color="white")
        if sites := [site for site in document.get("alternatives", [])[1:] if site["xy"]]:
            numbers = [str(k + 2) for k in range(len(sites))]
            texts = {"alternative": numbers, "value": [f"{site['value']:,.8g}" for site in sites]}
            style = {
                "marker": "star",
                "size": 17,
                "fill_color": "white",
                "columns": {"number": numbers},
            }
            self._marked("Alternatives", sites, texts | self._figures(sites), **style)
        if sites := document.get("facilities"):
            numbers = [str(site["facility"]) for site in sites]
            texts = {
                "facility": [
                    f"{s['facility']} ({'existing' if s['existing'] else 'new'})" for s in sites
                ]
            }
            texts["serves"] = [
                f"{site['places']:,} places of weight {site['load']:,.7g}" for site in sites
            ]
            columns = {
                "number": numbers,
                "colour": [COLOURS[k % len(COLOURS)] for k in range(len(sites))],
                "marker": ["square" if site["existing"] else "star" for site in sites],
                "size": [13 if site["existing"] else 24 for site in sites],
            }
            style = {"marker": "marker", "size": "size", "fill_color": "colour", "columns": columns}
            self._marked("Facilities", sites, texts | self._figures(sites), **style)
        elif document["xy"] is not None:
            texts = {"the site": [document["status"]]} | self._figures([document])
            self._marked("The site", [document], texts, marker="star", size=26, fill_color=_GOLD)

    def _front(self) -> Any:
        """It shares its points with the map, so that choosing one marks it on both."""
        document = self._document
        sites = [
            site
            for site in document.get("tradeoff", {}).get("sites", [])
            if site["repulsion"] is not None
        ]
        if not sites:
            return None
        rows = [site | {"xy": xy} for site in sites for xy in np.atleast_2d(site["xy"])]
        name, load = (
            phrases.harm_name(document),
            self._location.attract and self._location.attract.weights.sum(),
        )
        ways, harms = (
            [row["attraction"] / (load or 1) for row in rows],
            [phrases.harm(row, document) for row in rows],
        )
        ends = [
            [math.inf if row[key] is None else row[key] for key in ("weight_from", "weight_to")]
            for row in rows
        ]
        texts = {
            "best for weights": [
                " to ".join(f"{w:.4g}" for w in dict.fromkeys(own)) for own in ends
            ],
            "mean distance": list(map(self._length, ways)),
            name: [f"{harm:,.6g}" for harm in harms],
        }
        style = {"marker": "diamond", "size": 13, "fill_color": GREEN, "line_width": 0.5}
        style |= {"selection_fill_color": "#E0157A", "nonselection_fill_alpha": 0.6}
        source = self._marked(
            "Trade-off", rows, texts, columns={"way": ways, "harm": harms}, **style
        )
        plot = _figure("front", "linear")
        plot.update(height=340, sizing_mode="stretch_width")
        plot.xaxis.axis_label = (
            f"mean distance travelled{f' ({self._study.unit})' * bool(self._study.unit)}"
        )
        plot.yaxis.axis_label = f"{name} ({'less' if name == 'nuisance' else 'more'} is better)"
        plot.xaxis.formatter = models.NumeralTickFormatter(format="0,0.[000]")
        if max(map(abs, harms)) >= 10:
            plot.yaxis.formatter = plot.xaxis.formatter
        plot.line(ways, harms, line_color="#999999")
        marks = plot.scatter(
            "way", "harm", source=source, line_color="black", name="front sites", **style
        )
        link = models.CustomJS(args={"source": source}, code=_LINK)
        details = [(label, f"@text{k}") for k, label in enumerate(texts)]
        plot.add_tools(
            models.HoverTool(
                renderers=[marks], tooltips=details, callback=link, visible=False, limit=1
            )
        )
        for own, renderer in (plot, marks), (self._map, self._layers["Trade-off"][0]):
            own.add_tools(models.TapTool(renderers=[renderer], visible=False))
        return plot


def _figure(name: str, axes: Any) -> Any:
    tools = "pan,wheel_zoom,zoom_in,zoom_out,reset,save"
    plot: Any = figure(
        name=name, tools=tools, x_axis_type=axes, y_axis_type=axes, toolbar_location="above"
    )
    plot.toolbar.logo, plot.grid.visible = None, name == "front"
    plot.select_one(models.WheelZoomTool).zoom_on_axis = False
    plot.axis.axis_label_text_font_style = "normal"
    return plot
