"""The form of changes."""

# pyright: reportPrivateImportUsage=false
import calendar
import threading
from collections.abc import Callable
from typing import Any

import solara

from ...abm.scenario.root import BASE
from ...core.errors import InputError
from ..report.words import listed, percent, quoted, rounded
from .cases import OpenCase
from .changes import typed_number, typed_value
from .closure_shapes import closed_km2
from .drawing import Drawing, DrawingTool, Sketch
from .form import Form
from .hosting import hosting
from .levers import Lever, levers
from .parts import Button, Choice, Field, FileChooser, Notice, Tag
from .shape_uploads import CLOSURE_SUFFIXES
from .uploads import decoded, uploaded_closure
from .work import Report, WorkStatus, use_work

Edit = Callable[[Callable[[Form], Form]], None]
"""Applies a change to the form as it then stands, so that two quick ones are both kept."""

_MONTHS = dict(enumerate(calendar.month_abbr[1:], 1))
_TOOLS = {DrawingTool.BOX: "Draw a box", DrawingTool.POLYGON: "Draw a polygon"}


@solara.component
def StartFields(case: OpenCase, form: Form, edit: Edit) -> None:
    """The variant and the year, with what the year does to the variant."""
    year = form.changes.year
    with Tag("div", style="stack close whole"):
        with Tag("div", style="pair"):
            Choice(
                "Start from",
                list(case.scenarios),
                form.variant,
                lambda variant: edit(lambda now: now.with_variant(case, variant)),
            )
            years = list(case.base.simulated_years)
            Choice("From year", years, year, lambda new: edit(lambda now: now.with_year(new)))
        if form.variant != BASE:
            Tag("p", case.dating_note(form.variant, year), "quiet")


@solara.component
def ClosureFields(form: Form, sketch: Sketch, drawing: Drawing, edit: Edit) -> None:
    """The tools that make a closure, its size, and its months."""
    work = use_work()
    sea = drawing.sea
    shapes = form.changes.shapes
    km2 = solara.use_memo(lambda: closed_km2(shapes, sea), [shapes, id(sea)])

    def upload(sent: Any) -> None:
        def task(cancel: threading.Event, report: Report) -> None:
            shape, notices = uploaded_closure(decoded(sent), sea.frame, hosting().workers, cancel)
            if not cancel.is_set():
                drawing.add(shape)
                report(result=notices)

        work.start("Reading your file", task)

    def tool_button(tool: DrawingTool, label: str) -> None:
        in_use = sketch.tool is tool
        Button(label, lambda: drawing.take_up(DrawingTool.NONE if in_use else tool), main=in_use)

    with Tag("div", style="stack whole"):
        with Tag("div", style="bar"):
            for tool, label in _TOOLS.items():
                tool_button(tool, label)
            FileChooser("Upload a closure", CLOSURE_SUFFIXES, upload)
            Button("Undo", drawing.undo, disabled=not (shapes or sketch.corners))
        with Tag("div", style="stack"):
            WorkStatus(work)
            for notice in work.progress.result or () if shapes else ():
                Notice(notice, "warning")
        if shapes:
            months = list(form.changes.closed_months)
            hint = (
                f"Closes {rounded(km2)} km\N{SUPERSCRIPT TWO}, {percent(km2 / sea.area_km2.sum())} "
                f"of the sea, to all sectors{'' if months else ', all year'}."
            )

            def close_in(chosen: list[int]) -> None:
                edit(lambda now: now.with_changes(closed_months=chosen))

            Choice("Closed months", _MONTHS, months, close_in, multiple=True, hint=hint)


@solara.component
def NumberFields(case: OpenCase, form: Form, edit: Edit) -> None:
    """A field for each lever of the chosen variant, and the replicates."""
    year = form.changes.year
    typed = {label: text for label, text in form.changes.typed.items() if text.strip()}
    shown = solara.use_memo(lambda: _levers(case, form), [case, form.variant, year])

    def typist(label: str) -> Callable[[str], None]:
        return lambda text: edit(
            lambda now: now.with_changes(typed={**now.changes.typed, label: text})
        )

    def set_replicates(text: str) -> None:
        edit(lambda now: now._replace(replicates=text))

    with Tag("div", style="contents"):
        for lever in shown:
            text = form.changes.typed.get(lever.label, "")
            fault = _fault(typed_value, lever, text) if text.strip() else ""
            Field(lever.label, text, typist(lever.label), f"Now {lever.now}.", fault).key(
                lever.label
            )
        fault = _fault(typed_number, form.replicates, True)
        Field("Replicates", form.replicates, set_replicates, fault=fault).key("replicates")
        if absent := [quoted(one) for one in typed if one not in {own.label for own in shown}]:
            Notice(
                f"Left out, as {quoted(form.variant)} has no such limit: {listed(absent)}.",
                "warning",
            )
        if held := case.keys_held(form.variant, form.changes):
            text = f"Not drawn in the base or your change, as you have changed it: {listed(held)}."
            Tag("p", text, "quiet")


def _levers(case: OpenCase, form: Form) -> list[Lever]:
    year = form.changes.year
    try:
        return levers(case.starting_point(form.variant, year), year)
    except InputError:  # Compare will say why the variant cannot start in that year
        return levers(case.scenarios[form.variant], year)


def _fault(read: Callable[..., float], *arguments: Any) -> str:
    try:
        read(*arguments)
    except InputError as error:
        return error.problem
    return ""
