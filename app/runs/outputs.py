"""The output folder, whose files are replaced together."""

import functools
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ...abm.build.user_code import write_copies
from ...abm.records.annual import annual_table
from ...abm.records.drawn_values import KEY_DIM, draws
from ...abm.records.results_file import RESULTS_FILE, open_results, save_results
from ...abm.scenario.files import RESOLVED_MARK, SCENARIO_FILE
from ...core.errors import InputError
from ...core.forking import side_by_side
from ...core.progress import Activity
from ...core.staging import staged
from ..analysis.once import measuring_once
from ..analysis.tables import TABLES, tables
from ..logbooks.simulated import logbook_table
from .csv_files import write_csv
from .exports import GEOJSON_FILE, GRID_FILE, has_maps, write_maps
from .workers import worker_count

Tables = dict[str, pd.DataFrame]

ANNUAL_FILE = "annual.csv"
DRAWS_FILE = "draws.csv"
REPORT_FILE = "report.html"
LOGBOOK_FILE = "simulated-logbook.csv"
FIT_FILES = (
    "parameters.csv",
    "scores.csv",
    "trials.csv",
    "exposure.csv",
    "ensemble.csv",
    "ranges.csv",
)
_IF_THEY_APPLY = (
    *(f"{name}.csv" for name in TABLES),
    DRAWS_FILE,
    LOGBOOK_FILE,
    GEOJSON_FILE,
    GRID_FILE,
)
RUN_FILES = (RESULTS_FILE, ANNUAL_FILE, *_IF_THEY_APPLY)
CHECKS_FILE = "checks.csv"
MANIFEST_FILE = "experiment.json"
ANALYSIS_FILE = "logbook-analysis.json"
_MARKS = {
    RESULTS_FILE: "a run's results",
    FIT_FILES[0]: "a calibration",
    CHECKS_FILE: "a study",
    MANIFEST_FILE: "a sweep or search",
    ANALYSIS_FILE: "a logbook's analysis",
}
"""The file by which each kind of output is known. All kinds write a report of the same name."""
_COMMON_NAMES = (FIT_FILES[0], CHECKS_FILE)
"""Without a report beside it, a file of one of these names is taken to be the user's own."""


def write_results(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    report: bool = True,
    workers: int | None = None,
) -> Tables:
    """Write `results.nc`, `annual.csv`, `scenario.toml` and `report.html` to a folder.

    The tables and maps that apply, and a copy of any rule file, go beside them. An earlier run's
    files stay as they are until all the new ones are complete. Returns the tables of measures by
    name.

    Args:
        results: from `run` or `compare`.
        out: the folder to write to. It is refused if it holds a scenario of the user's own, or
            another kind of output.
        report: whether to write the report. `write_report` can make it later.
        workers: the most cores to draw its figures on; by default all.
    """
    folder = Path(out)
    check_output_folder(folder)
    earlier = (*_IF_THEY_APPLY, REPORT_FILE) if (folder / SCENARIO_FILE).exists() else ()
    with staged(folder, replaces=earlier) as scratch, measuring_once():
        # The netCDF file needs neither the tables nor matplotlib, so it can start at once.
        tasks = [
            functools.partial(_write_measures, results, scratch, report, workers),
            functools.partial(save_results, results, scratch / RESULTS_FILE),
        ]
        return dict(side_by_side(tasks, worker_count(workers)))[0]


def write_outputs(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    report: bool,
    workers: int | None,
    progress: Activity,
) -> Tables:
    """`write_results`, as the last stage of a command."""
    progress.stage("Writing the results" + (" and the report" if report else ""))
    return write_results(results, out, report=report, workers=workers)


def write_report(
    results: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> Path:
    """Make `report.html` from saved results, and return its path.

    Args:
        results: a `results.nc`, or the folder that holds it.
        out: the folder to write to; by default that of the results.
    """
    opened = open_results(results)
    beside = Path(results) if Path(results).is_dir() else Path(results).parent
    folder = Path(out or beside)
    check_output_folder(folder, replaces_scenario=False)
    with staged(folder) as scratch, measuring_once():
        _write_report(opened, tables(opened), scratch, workers=None, meanwhile=lambda: None)
    return folder / REPORT_FILE


def _write_measures(results: xr.Dataset, folder: Path, report: bool, workers: int | None) -> Tables:
    measured = tables(results)
    write_tables = functools.partial(_write_tables, results, measured, folder)
    if report:
        _write_report(results, measured, folder, workers, meanwhile=write_tables)
    else:
        write_tables()
    return measured


def _write_tables(results: xr.Dataset, measured: Tables, folder: Path) -> None:
    write_copies(json.loads(results.attrs["user_code"]), folder)
    for name, table in measured.items():
        write_csv(table, folder / f"{name}.csv")
    if has_maps(results):
        write_maps(results, folder)
    if "trip_cell" in results:
        write_csv(logbook_table(results), folder / LOGBOOK_FILE)
    if KEY_DIM in results.dims:
        # With every digit, so that setting a row's values repeats its replicate exactly.
        write_csv(draws(results), folder / DRAWS_FILE, float_format=None)
    write_csv(annual_table(results), folder / ANNUAL_FILE)
    (folder / SCENARIO_FILE).write_text(results.attrs["scenario"], "utf-8")


def _write_report(
    results: xr.Dataset,
    measured: Tables,
    folder: Path,
    workers: int | None,
    meanwhile: Callable[[], None],
) -> None:
    """Other processes start on the figures, while this one first does `meanwhile`."""
    from ..report.document import html
    from ..report.page import report_parts

    def draw(tasks: list[Callable[[], Any]]) -> list[Any]:
        done = dict(side_by_side([meanwhile, *tasks], worker_count(workers)))
        return [done[number] for number in range(1, len(done))]

    page = html(*report_parts(results, measured), run_all=draw)
    (folder / REPORT_FILE).write_text(page, "utf-8")


def check_output_folder(
    folder: Path, mark: str = RESULTS_FILE, *, replaces_scenario: bool = True
) -> None:
    """Refuse, before any work is done, a folder that cannot be written or would lose other work.

    `mark` is the file that identifies the kind of output about to be written.
    """
    try:
        nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
        scenario = folder / SCENARIO_FILE
        own = not scenario.exists() or scenario.read_bytes().startswith(RESOLVED_MARK.encode())
    except OSError as error:
        raise InputError(
            f"cannot write to {str(folder)!r}: {error.strerror}. Choose another folder."
        ) from None
    if replaces_scenario and not own:
        raise InputError(
            f"writing to {str(folder)!r} would replace your {SCENARIO_FILE}. Choose another folder."
        )
    for name in (REPORT_FILE, *RUN_FILES, *FIT_FILES):
        if (folder / name).is_dir():
            raise InputError(f"{str(folder / name)!r} is a folder. Move it, or write elsewhere.")
    has_report = (folder / REPORT_FILE).exists()
    for other, kind in _MARKS.items():
        is_ours = has_report or other not in _COMMON_NAMES
        if other != mark and is_ours and (folder / other).exists():
            raise InputError(
                f"{str(folder)!r} holds {kind}, whose files this would replace. Choose another "
                "folder."
            )
