"""The workbench's page: pick a case, watch it, change it, and compare."""

# pyright: reportPrivateImportUsage=false
import functools
import threading
from collections.abc import Callable
from typing import Any

import solara

from ..cases import bundled_case, list_cases
from .case_menu import CaseReading
from .cases import OpenCase
from .change_panel import ClosureFields, NumberFields, StartFields
from .comparison_panel import Comparison, Finished, discard, run_comparison
from .drawing import Drawing, DrawingTool, Sketch
from .form import Form
from .hosting import hosting
from .map_panel import MapPanel
from .parts import Button, Choice, FileChooser, Notice, Tag
from .shown import Shown
from .uploads import SUFFIXES, decoded
from .work import Report, WorkStatus, use_work

_CHECK_FILES_SECONDS = 2
_KEPT_OPEN = "The edited scenario does not open, so the last that did is shown."


@solara.component
def Workbench() -> None:
    """A case that fails to open leaves the last one as it was."""
    host = hosting()
    browser = solara.get_session_id()
    work = use_work()
    first, served = _use_served_case()
    # None stands for the served case, which follows its files.
    other: solara.Reactive[tuple[str, OpenCase] | None] = solara.use_reactive(None)
    name, case = other.value or (host.case_name, served.case)
    bundled = solara.use_memo(lambda: list_cases()["name"].tolist(), [])
    uploads = host.uploads.of(browser)

    def pick(wanted: str) -> None:
        def task(cancel: threading.Event, report: Report) -> None:
            found = None
            if wanted in uploads:
                found = (wanted, uploads[wanted])
            elif wanted != host.case_name:
                found = (wanted, OpenCase.read(bundled_case(wanted), host.workers.limits))
            if not cancel.is_set():
                other.set(found)

        if wanted != name:
            work.start(f"Opening {wanted}", task)

    def upload(sent: Any) -> None:
        def task(cancel: threading.Event, report: Report) -> None:
            found = OpenCase.uploaded(decoded(sent), host.workers, cancel)
            if not cancel.is_set():
                other.set((host.uploads.add(browser, found), found))

        work.start("Checking your scenario", task)

    with Tag("div", style="stack"):
        solara.Title("Fleetwake")
        with Tag("div", style="bar case"):
            names = dict.fromkeys([host.case_name, *uploads, *bundled, name])
            Choice("Case", list(names), name, pick)
            FileChooser("Open your own", SUFFIXES, upload, multiple=True)
            Tag("p", case.base.description, "quiet")
        with Tag("div", style="stack"):
            WorkStatus(work)
            if other.value is None and served.fault:
                Notice(f"{_KEPT_OPEN}\n{served.fault}")
            elif other.value is None and served.case is not first.case:
                Tag("p", "The scenario's files were edited, and have been read again.", "note")
        Bench(case).key(f"case {name}")


def _use_served_case() -> tuple[CaseReading, CaseReading]:
    """The served case as the page opened, and as it is now."""
    first = solara.use_memo(hosting().served.latest, [])
    latest = solara.use_reactive(first)

    def follow_files() -> Callable[[], None]:
        closed = threading.Event()

        def check() -> None:
            while not closed.wait(_CHECK_FILES_SECONDS):
                latest.set(hosting().served.latest())

        threading.Thread(target=check, daemon=True).start()
        return closed.set

    solara.use_effect(follow_files, [])
    return first, latest.value


@solara.component
def Bench(case: OpenCase) -> None:
    """One case's map, form and comparison. The form outlasts an edit to the case's files."""
    stored = solara.use_reactive(solara.use_memo(lambda: Form.blank(case), []))
    sketch = solara.use_reactive(Sketch())
    shown: solara.Reactive[Shown | None] = solara.use_reactive(None)
    finished: Finished = solara.use_reactive(None)
    loading = use_work()
    comparing = use_work()
    now = shown.value
    sea = (now.watch.model.world if now else case.world).geography.sea
    drawing = Drawing(stored, sketch, sea)

    def fitted(form: Form) -> Form:
        return form.with_variant(case, form.variant)

    def edit(change: Callable[[Form], Form]) -> None:
        stored.set(change(fitted(stored.peek())))

    def whole_form() -> Form:
        drawing.take_up(DrawingTool.NONE)
        return fitted(stored.peek())

    def show(wanted: Form | None) -> None:
        def task(cancel: threading.Event, report: Report) -> None:
            laid_out = Shown.laid_out(case, wanted)
            if not cancel.is_set():
                shown.set(laid_out)

        loading.start("Laying out the sea", task, may_compile=True)

    def compare() -> None:
        task = functools.partial(run_comparison, case, whole_form(), finished)
        comparing.start("Starting the comparison", task)

    def watch_changes() -> None:
        show(whole_form())

    def restart() -> None:
        show(fitted(now.form) if now and now.form else None)

    solara.use_effect(restart, [case])
    solara.use_effect(lambda: lambda: discard(finished.peek()), [])
    form = fitted(stored.value)
    with Tag("div", style="stack"):
        with Tag("div", style="stack"):
            WorkStatus(loading, can_cancel=False)
            for notice in now.notices if now else ():
                Notice(notice, "warning")
        with Tag("div", style="bench mapped"):
            if now is not None:
                panel = MapPanel(now, form, sketch.value, drawing, restart, watch_changes)
                panel.key(f"watch {id(now.watch)}")
            with Tag("section", style="card stack form").key("form"):
                Tag("h2", "Change something")
                StartFields(case, form, edit)
                ClosureFields(form, sketch.value, drawing, edit)
                NumberFields(case, form, edit)
                with Tag("div", style="bar whole"):
                    Button("Compare", compare, main=True, disabled=bool(comparing.progress.stage))
                    Button("Watch it", watch_changes)
                    if now is not None and now.form is not None:
                        Button("Watch the base", lambda: show(None))
                WorkStatus(comparing)
        Comparison(comparing, finished.value, case, form)
