"""A page's slow work, off its own thread, with progress and a way to stop."""

# pyright: reportPrivateImportUsage=false
import logging
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import solara
from solara.alias import rv

from ...core.errors import InputError
from .faults import visitor_message
from .jobs import Cancelled
from .parts import Button, Notice, Tag

COMPILING = "The first run on a machine compiles the model, which can take a minute."

Report = Callable[..., None]
Task = Callable[[threading.Event, Report], Any]
"""Is given the event that cancels it, and a function that sets fields of its `Progress`."""


class Progress(NamedTuple):
    """The state of the latest task."""

    stage: str = ""
    """Empty unless it is running."""
    percent: int | None = None
    compiling: bool = False
    fault: str = ""
    cancelled: bool = False
    result: Any = None


class Work:
    """One task at a time. Starting another cancels the last, whose news is then ignored."""

    def __init__(self, progress: solara.Reactive[Progress]) -> None:
        self._progress = progress
        self._cancel = threading.Event()

    @property
    def progress(self) -> Progress:
        return self._progress.value

    def start(self, stage: str, task: Task, may_compile: bool = False) -> None:
        self._cancel.set()
        self._cancel = cancel = threading.Event()
        self._progress.set(Progress(stage, compiling=may_compile))

        def report(**news: Any) -> None:
            if not cancel.is_set():
                self._progress.set(self._progress.peek()._replace(**news))

        def run() -> None:
            try:
                task(cancel, report)
                report(stage="")
            except Cancelled:
                pass
            except InputError as error:
                report(stage="", fault=visitor_message(error), result=None)
            except Exception:
                logging.getLogger(__name__).exception("%s failed", stage)
                report(stage="", fault="It failed. The server's terminal says why.", result=None)

        threading.Thread(target=run, daemon=True).start()

    def cancel(self) -> None:
        self.abandon()
        self._progress.set(Progress(cancelled=True))

    def abandon(self) -> None:
        self._cancel.set()


def use_work() -> Work:
    """A component's work, which stops when the component goes."""
    progress = solara.use_reactive(Progress())
    work = solara.use_memo(lambda: Work(progress), [])
    solara.use_effect(lambda: work.abandon, [])
    return work


def WorkStatus(work: Work, can_cancel: bool = True) -> None:
    """A progress bar while it runs, or why it ended early."""
    progress = work.progress
    if progress.stage:
        with Tag("div", style="progress", role="status"):
            with Tag("div"):
                Tag("p", progress.stage + " \N{HORIZONTAL ELLIPSIS}")
                rv.ProgressLinear(
                    value=progress.percent or 0,
                    indeterminate=progress.percent is None,
                    color="#0072B2",
                    height=6,
                )
                if progress.compiling:
                    Tag("p", COMPILING, "quiet delayed")
            if can_cancel:
                Button("Cancel", work.cancel)
    Notice(progress.fault)
    if progress.cancelled:
        Tag("p", "Cancelled.", "quiet", role="status")
