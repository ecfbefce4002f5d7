"""The map, its controls, and the vessel that is picked on it."""

# pyright: reportPrivateImportUsage=false
import math
from collections.abc import Callable
from typing import Any

import solara

from ...core.errors import InputError
from ..report.document import PageSection, Text
from .blocks import plain_blocks
from .charts import Chart, Option, monthly_chart
from .closure_shapes import MapPoint
from .drawing import Drawing, DrawingTool, Sketch
from .faults import visitor_message
from .form import Form
from .parts import Blocks, Button, Choice, Notice, Tag
from .reasons import vessel_blocks
from .shown import Shown
from .watching import Watch

_NOBODY = -1
_HOW_TO_DRAW = {
    DrawingTool.BOX: "Drag across the cells to close.",
    DrawingTool.POLYGON: "Click each corner, and then the first again.",
}


@solara.component_vue("map.vue", vuetify=False)
def Map(
    chart: dict[str, Any],
    frame: dict[str, Any],
    closure: dict[str, Any],
    drawing: str,
    corners: list[MapPoint],
    playing: bool,
    event_tick: Callable[[Any], None],
    event_picked: Callable[[Any], None],
    event_drawn: Callable[[Any], None],
    event_cornered: Callable[[Any], None],
) -> None:
    """Draws `Watch.chart` and `Watch.frame`."""


@solara.component
def MapPanel(
    shown: Shown,
    form: Form,
    sketch: Sketch,
    drawing: Drawing,
    on_restart: Callable[[], None],
    on_watch_changes: Callable[[], None],
) -> None:
    """The map steps its own watch, so the rest of the page is not redrawn each month."""
    watch = shown.watch
    model = watch.model
    layers = list(watch.layers())
    months_run, set_months_run = solara.use_state(model.months_run)
    playing, set_playing = solara.use_state(False)
    layer, set_layer = solara.use_state(layers[0])
    picked, set_picked = solara.use_state(_NOBODY)
    fault, set_fault = solara.use_state("")
    names = dict(enumerate(model.world.register.names))
    vessel = picked if picked in names else None
    trips = solara.use_memo(
        lambda: None if vessel is None else watch.trips(vessel), [vessel, months_run]
    )
    ended = not model.running or bool(fault)

    def step(months: int) -> None:
        try:
            watch.step(months)
        except InputError as error:  # from a rule of the scenario's own
            set_fault(visitor_message(error, model.world.scenario.folder))
        set_months_run(model.months_run)

    def drawn(box: Any) -> None:
        if isinstance(box, list) and list(map(type, box)) == [int] * 4:
            drawing.add_box((box[0], box[1], box[2], box[3]))

    def cornered(click: Any) -> None:
        match click:
            case [int(x) | float(x), int(y) | float(y), int(reach) | float(reach)]:
                grid = model.sea.frame
                if 0 <= x <= grid.cols and 0 <= y <= grid.rows and math.isfinite(reach):
                    drawing.add_corner((x, y), reach)

    shapes = form.changes.shapes
    outlines = solara.use_memo(lambda: [one.rings(model.sea.frame) for one in shapes], [shapes])
    lacking = shown.what_it_lacks(form)
    applies = shown.has_closure_of(form)
    when = f"from {form.changes.year}" if applies else "not in force on this map"
    closure = {"outlines": outlines, "applies": applies, "label": f"your closure, {when}"}

    # Kept, so that news from another thread never has the model read in the middle of a step.
    frame = solara.use_memo(lambda: watch.frame(layer, vessel, trips), [layer, vessel, months_run])
    charts = solara.use_memo(lambda: _charts(watch), [months_run])
    about = solara.use_memo(
        lambda: [] if vessel is None else vessel_blocks(watch.vessels[vessel], trips),
        [vessel, months_run],
    )
    with Tag("div", style="contents"):
        with Tag("section", style="card map-card"):
            with Tag("div", style="bar"):
                with Tag("div", style="date"):
                    Tag("h2", frame["date"], "date")
                    Tag("p", f"in {shown.title}", "differs" if lacking else "quiet")
                label = "Pause" if playing and not ended else "Play"
                Button(label, lambda: set_playing(not playing), main=True, disabled=ended)
                Button("+ Month", lambda: step(1), disabled=ended)
                Button("+ Year", lambda: step(12), disabled=ended)
                Button("Restart", on_restart)
                Choice("Colour by", layers, layer, set_layer)
            with Tag("div", style="stack"):
                Notice(fault)
                _drawing_bar(sketch, drawing)
            Map(
                chart=watch.chart,
                frame=frame,
                closure=closure,
                drawing=sketch.tool.value,
                corners=list(sketch.corners),
                playing=playing and not ended,
                event_tick=lambda _: step(1) if playing else None,
                event_picked=lambda index: set_picked(index if type(index) is int else _NOBODY),
                event_drawn=drawn,
                event_cornered=cornered,
            )
            with Tag("div", style="stack"):
                Notice(sketch.fault)
                if lacking:
                    with Tag("div", style="bar note lacking"):
                        Tag("p", lacking)
                        Button("Watch your changes", on_watch_changes)
                if shown.change:
                    Tag("p", f"On this map: {shown.change}", "quiet")
            Blocks(blocks=list(plain_blocks([PageSection("", map(Text, frame["notes"]))])))
            with Tag("div", style="pair"):
                for option in charts:
                    Chart(option=option, height_px=140)
            Tag("p", "This is one possible future. A comparison runs many.", "quiet")
            if watch.draw_note:
                with Tag("details", style="help"):
                    Tag("summary", "Its uncertain values are one draw")
                    Tag("p", watch.draw_note)
        if names:
            _vessel(names, vessel, about, set_picked)


def _drawing_bar(sketch: Sketch, drawing: Drawing) -> None:
    """What is needed while drawing, beside the map: on a narrow screen the form is far below."""
    if sketch.tool is DrawingTool.NONE:
        return
    with Tag("div", style="bar tools"):
        Tag("p", _HOW_TO_DRAW[sketch.tool])
        Button("Take back", drawing.undo)
        Button("Stop drawing", lambda: drawing.take_up(DrawingTool.NONE), main=True)


def _charts(watch: Watch) -> list[Option]:
    years = watch.model.world.simulated_years
    series = watch.series
    titles = {"biomass_t": "All fish, t", "catch_t": "Landings, t a month"}
    return [monthly_chart(series["year"], series[k], years, title) for k, title in titles.items()]


def _vessel(
    names: dict[int, str],
    vessel: int | None,
    about: list[dict[str, Any]],
    on_picked: Callable[[int], None],
) -> None:
    with Tag("section", style="card vessel-card"):
        hint = "Or click one on the map, to see its reasons."
        choices = {_NOBODY: "none"} | names
        value = _NOBODY if vessel is None else vessel
        with Tag("div", style="bar"):
            Choice("Vessel", choices, value, on_picked, hint=hint * (vessel is None))
            if vessel is not None:
                Button("Close", lambda: on_picked(_NOBODY))
        if vessel is not None:
            Blocks(blocks=about)
