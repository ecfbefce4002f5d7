"""A page's comparison: running it, keeping it, and showing it."""

import secrets
import shutil
import threading
from pathlib import Path
from typing import Any, NamedTuple

import solara

from ...abm.scenario.files import SCENARIO_FILE
from ...core.errors import located
from ..runs.outputs import REPORT_FILE
from .cases import OpenCase
from .changes import typed_number
from .faults import in_the_forms_words
from .form import Form
from .hosting import hosting
from .jobs import ALL_FILES, Cancelled
from .parts import Blocks, Notice, Spotlight, Tag
from .work import Report, Work

_DOWNLOADS = {SCENARIO_FILE: "Scenario", REPORT_FILE: "Report", ALL_FILES: "All the files"}


class Compared(NamedTuple):
    """A comparison, as far as it has come."""

    case: OpenCase
    form: Form
    folder: Path
    """Where its downloads are written."""
    blocks: list[dict[str, Any]]
    is_finished: bool = False


Finished = solara.Reactive[Compared | None]
"""A page's last finished comparison. Only another that finishes takes its place."""


def run_comparison(
    case: OpenCase, form: Form, finished: Finished, cancel: threading.Event, report: Report
) -> None:
    """Run `compare` in a worker, and report its findings as they come."""
    with located("Replicates"):
        replicates = int(typed_number(form.replicates, whole=True))
    folder = hosting().downloads / secrets.token_urlsafe(16)
    compared = Compared(case=case, form=form, folder=folder, blocks=[])
    folder.mkdir()
    try:
        future = case.write_comparison(form.variant, form.changes, replicates, folder)
        with in_the_forms_words(future, folder):
            for event in hosting().workers.run({"task": "compare", "folder": str(folder)}, cancel):
                if "block" in event:
                    compared = compared._replace(blocks=[*compared.blocks, event["block"]])
                    event = {"result": compared}
                report(**event)
        if cancel.is_set():
            raise Cancelled
    except BaseException:
        discard(compared)
        raise
    compared = compared._replace(is_finished=True)
    discard(finished.peek())
    finished.set(compared)
    report(result=compared)


def discard(compared: Compared | None) -> None:
    """Delete a comparison's downloads."""
    if compared is not None:
        shutil.rmtree(compared.folder, ignore_errors=True)


def Comparison(work: Work, finished: Compared | None, case: OpenCase, form: Form) -> None:
    """The report's own findings and figures, and the files."""
    newest: Compared | None = work.progress.result
    compared = newest or finished
    if compared is None:
        return
    with Tag("section", style="card findings", id="findings"):
        with Tag("div", style="bar"):
            Tag("h2", "The comparison", "date")
            for name, label in _DOWNLOADS.items() if compared.is_finished else ():
                link = f"/files/{compared.folder.name}/{name}"
                Tag("a", label, "download", href=link, download=name)
            if not compared.is_finished:
                Tag("p", f"{work.progress.stage} \N{HORIZONTAL ELLIPSIS}", "quiet")
        with Tag("div"):
            if compared.case is not case:
                Notice("The scenario has changed since this was run. Compare again.", "warning")
            elif (compared.form.future, compared.form.replicates) != (form.future, form.replicates):
                Notice("You have changed the form since this was run. Compare again.", "warning")
        Blocks(blocks=compared.blocks)
        Tag("p", f"For the same numbers again, run: fleetwake compare {SCENARIO_FILE}", "quiet")
        if newest is not None:
            Spotlight().key(compared.folder.name)
