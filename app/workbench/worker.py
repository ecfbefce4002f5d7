"""The process that runs a visitor's jobs. Requests and events are lines of JSON."""

import json
import os
import queue
import signal
import sys
import threading
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from ...abm import load_variants
from ...abm.scenario import Scenario, scenario_toml
from ...abm.scenario.root import BASE
from ...core.compiled import on_first_compile
from ...core.errors import InputError, ScenarioWarning
from ...core.progress import Activity
from ..analysis.tables import tables
from ..report.answers import answer_sections
from ..report.basis import basis, caveats_of
from ..report.comparison import comparison_sections
from ..report.document import PageSection
from ..report.notices import notice_blocks
from ..runs import comparing
from ..runs.outputs import write_results
from ..runs.runner import Runner
from .blocks import plain_blocks
from .faults import plain_notice
from .jobs import ALL_FILES
from .limits import Limits
from .shape_uploads import read_closure
from .uploads import read_upload

Tell = Callable[..., None]


class _Relayed(Activity):
    """Sends progress to the server, each time that it gains 1%."""

    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self._lock = threading.Lock()
        self._total = self._done = 0

    def stage(self, description: str, total: int | None = None) -> None:
        self._total = total or 0
        self._done = 0
        self._tell(stage=description, percent=0 if total else None)

    def advance(self, steps: int) -> None:
        with self._lock:
            before = self._done
            self._done = self._done + steps
            old, new = (100 * done // max(self._total, 1) for done in (before, self._done))
            if new > old:
                self._tell(percent=min(new, 100))


def compare(request: dict[str, Any], tell: Tell) -> None:
    """`fleetwake compare` on a folder's scenario. Its findings are sent as each is ready."""
    folder = Path(request["folder"])
    scenarios = list(load_variants(folder).values())
    # Draws could be shared among further processes, whose memory the server does not watch.
    is_drawn = any(one.uncertain_keys for one in scenarios)
    results = comparing.compare(folder, workers=1 if is_drawn else None, progress=_Relayed(tell))
    tell(stage="Drawing the maps", percent=None)
    for block in plain_blocks(findings(results, scenarios)):
        tell(block=block)
    tell(stage="Writing the report")
    write_results(results, folder)
    files = sorted(folder.iterdir())
    with zipfile.ZipFile(folder / ALL_FILES, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in files:
            archive.write(file, file.name)


def findings(results: xr.Dataset, scenarios: list[Scenario]) -> list[PageSection]:
    """The report's answer, what it rests on, its notices, and then the detail."""
    measured = tables(results)
    warnings_given = results.attrs["warnings"]
    for scenario in scenarios:
        warnings_given = plain_notice(warnings_given, scenario)
    notices = notice_blocks(results.assign_attrs(warnings=warnings_given))
    return [
        *answer_sections(results, measured),
        PageSection("What this rests on", basis(results, measured, caveats_of(results))),
        PageSection("Notices", notices),
        *comparison_sections(results, measured),
    ]


def resolve(request: dict[str, Any], tell: Tell) -> None:
    """Check an upload, try a month of each variant, and write it as one file."""
    scenarios = read_upload(Path(request["path"]))
    limits = Limits(request["scale"])
    for scenario in scenarios.values():
        limits.check([scenario])
    Runner().check(scenarios, months=1)
    base = scenarios.pop(BASE)
    Path(request["to"]).write_text(scenario_toml(base, scenarios), "utf-8")
    tell(notices=base.notices)


def closure(request: dict[str, Any], tell: Tell) -> None:
    """Read the polygons of an uploaded closure."""
    polygon, notices = read_closure(Path(request["path"]), request["extent"])
    tell(polygon=polygon, notices=notices)


_TASKS = {task.__name__: task for task in (compare, resolve, closure)}


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to answer
    warnings.simplefilter("ignore", ScenarioWarning)  # they reach the page with the results
    pipe = os.fdopen(os.dup(1), "w")
    lock = threading.Lock()
    os.dup2(2, 1)  # so that a rule that prints cannot break a line
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()

    def tell(**event: Any) -> None:
        with lock:
            print(json.dumps(event), file=pipe, flush=True)

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        os._exit(0)  # the server has gone

    threading.Thread(target=listen, daemon=True).start()
    with on_first_compile(lambda: tell(compiling=True)):
        while request := json.loads(requests.get()):
            try:
                _TASKS[request["task"]](request, tell)
                tell(finished=None)
            except InputError as error:
                tell(finished={"problem": error.problem, "key": error.key, "file": error.file})


if __name__ == "__main__":
    main()
