"""Running a scenario over many values of its keys."""

import os
import shutil
import warnings
import weakref
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...abm.scenario.files import Source
from ...core.arrays import Floats
from ...core.errors import InputError, ScenarioWarning
from ...core.progress import Activity, activity
from ...core.staging import staged
from ..runs.csv_files import write_csv
from ..runs.outputs import REPORT_FILE
from ..runs.workers import Pool
from . import store
from .designs import fitted_to, positions
from .experiment import Experiment
from .job import Measured, outcomes
from .matched_bases import run_matched_bases
from .plans import SweepPlan, read_plan
from .stored_runs import StoredRuns
from .sweep_folder import POSITION, Sweep
from .workplace import workplace

_SUMMARY_FILE = "summary.parquet"
_TABLES = ("summary", "sensitivity", "failures")
_MOST_CSV_ROWS = 100_000


class FailureWarning(ScenarioWarning):
    """Some of a sweep's configurations have no results."""


def sweep(
    case: Source,
    vary: Mapping[str, Any] | None = None,
    *,
    design: str | None = None,
    samples: int | None = None,
    measures: Sequence[str] | None = None,
    variant: str | None = None,
    closure: str | None = None,
    from_year: int | None = None,
    plan: str | os.PathLike[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Sweep:
    """Run a scenario at many values of its keys, on common random numbers, and return the tables.

    Runs are saved to `out` as they finish, and a second call resumes from them. A configuration
    that fails gives a warning, is listed in `failures()`, and is tried again by the next call.

    Args:
        case: a bundled case's name, a scenario's path, or its tables as a dict.
        vary: for each dotted key, a list of values, or text such as `"100:400"` or
            `"1:8:4:log"`.
        design: `"grid"` (the default) for every combination, `"latin"` for a Latin hypercube,
            or `"sobol"` or `"morris"` for sensitivity indices.
        samples: points of a Latin hypercube, base samples for Sobol, or Morris trajectories.
        measures: the names of those to report. The whole fishery's measures are always kept.
        variant: the variant to vary. Differences are then its own effect: a varied key that the
            variant does not itself add or change is set in the base too.
        closure: a policy whose place is a box, set by the keys `box.row`, `box.col`,
            `box.height` and `box.width`. It is added if the scenario has no policy of that
            name.
        from_year: the first year measured; by default the first simulated.
        plan: a TOML file of these arguments. Any that are given here override it.
        replicates, seed, progress: as for `run`.
        workers: how many processes; by default one for each core. With a scheduler, the most
            configurations to have under way.
        scheduler: a dask.distributed scheduler's address, or its `.json` file.
        out: a folder for the runs, the tables and `report.html`.
        settings: dotted keys to change in the file, before any variant or varied key does.
    """
    given = {"vary": vary, "design": design, "samples": samples, "measures": measures}
    given |= {"variant": variant, "closure": closure, "from_year": from_year}
    asked = read_plan(
        SweepPlan, plan, given | {"replicates": replicates, "seed": seed, "set": settings}
    )
    with activity(progress) as progress_bar:
        progress_bar.stage("Checking the scenario at the ends of each key")
        experiment = Experiment(
            case, asked, asked.measures, asked.design == "grid", Path(out) if out else None
        )
        experiment.factors = [fitted_to(asked.design, one) for one in experiment.factors]
        sample = positions(asked.design, experiment.factors, asked.samples, experiment.base.seed)
        identity = {"command": "sweep", "design": asked.design, "configurations": len(sample)}
        identity |= experiment.identity()
        place = workplace(experiment, identity, out, workers, scheduler, progress_bar, len(sample))
        with place as (folder, pool):
            _run(experiment, _stored_design(experiment, sample, folder), folder, pool, progress_bar)
            progress_bar.stage(
                "Writing the tables" + (" and the report" if out is not None else "")
            )
            result = _finish(folder, report=out is not None)
    if out is None:
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    if len(failed := result.failures()):
        warnings.warn(_failure_text(result, failed), FailureWarning, stacklevel=2)
    return result


def _stored_design(experiment: Experiment, sample: Floats, folder: Path) -> pa.Table:
    """Save the design, unless the folder has one: a newer library might sample differently."""
    if not (file := folder / store.DESIGN_FILE).exists():
        columns: dict[str, Any] = {"configuration": np.arange(1, len(sample) + 1)}
        for one, own in zip(experiment.factors, sample.T, strict=True):
            columns[one.key] = [one.label(one.at(x)) for x in own.tolist()]
        columns |= {POSITION + one.key: sample[:, k] for k, one in enumerate(experiment.factors)}
        store.save_table(pa.table(columns), file)
    return store.read_parquet(file)


def _run(
    experiment: Experiment, design: pa.Table, folder: Path, pool: Pool, progress_bar: Activity
) -> None:
    so_far = Sweep(folder)
    measures = experiment.job.measures
    if not (folder / store.BASE_FILE).exists():
        progress_bar.stage("Running the base")
        (base,) = [x for done in outcomes(pool, [experiment.configuration(0, None)]) for x in done]
        if base.values is None:
            raise InputError(base.message, file=experiment.base.file)
        store.save_table(store.runs_table([base], measures), folder / store.BASE_FILE)

    def as_table(done: list[Measured]) -> pa.Table:
        table = store.runs_table(done, measures)
        own = design.take(table["configuration"].to_numpy() - 1)
        for k, key in enumerate(so_far.keys, 1):
            table = table.add_column(k, key, own[key])
        return table

    errors = run_matched_bases(experiment, so_far, pool, progress_bar)
    left = np.flatnonzero(~so_far.finished)
    saved = len(design) - left.size
    left = left[~np.isin(left + 1, list(errors))]
    waiting = (
        experiment.configuration(int(k) + 1, experiment.values_at(so_far.positions[k]))
        for k in left
    )
    progress_bar.stage(
        f"Running {left.size:,} configuration(s), each on {experiment.base.replicates} seed(s)"
        + (f"; {saved:,} were already saved" if saved else ""),
        len(design),
    )
    progress_bar.advance(saved)
    with store.saving(folder, as_table) as save:
        for done in outcomes(pool, waiting):
            save(done)
            errors |= {one.number: one.message for one in done if one.values is None}
            progress_bar.advance(len(done))
    numbers = sorted(errors)
    failed = {"configuration": np.array(numbers, dtype=np.int64)}
    texts = pa.array([errors[number] for number in numbers], pa.string())
    store.save_table(pa.table(failed | {"error": texts}), folder / store.FAILURES_FILE)


def _finish(folder: Path, report: bool) -> Sweep:
    """Join the parts into one file, in order, so that the result does not show how it was run."""
    found = Sweep(folder)
    if not found.finished.any():
        raise InputError(_failure_text(found, found.failures()))
    with staged(folder) as scratch:
        _write_blocks(found.blocks(), scratch / store.RUNS_FILE)
    shutil.rmtree(folder / store.PARTS, ignore_errors=True)
    _join_matched_bases(found)
    found = Sweep(folder)
    if not report:
        return found
    from .sweep_report import sweep_html

    tables = {"sensitivity": found.sensitivity(), "failures": found.failures()}
    if found.finished.sum() * len(found.measures) <= _MOST_CSV_ROWS:
        tables["summary"] = found.summary()
    with staged(folder, replaces=[f"{name}.csv" for name in _TABLES]) as scratch:
        blocks = (pa.Table.from_pandas(one, preserve_index=False) for one in found.summaries())
        _write_blocks(blocks, scratch / _SUMMARY_FILE)
        for name, table in tables.items():
            if len(table):
                write_csv(table, scratch / f"{name}.csv")
        (scratch / REPORT_FILE).write_text(sweep_html(found), "utf-8")
    return found


def _join_matched_bases(sweep: Sweep) -> None:
    folder = sweep.folder / store.MATCHED
    if store.run_files(folder):
        runs = StoredRuns(folder, sweep.finished.size, sweep.about["replicates"])
        with staged(folder) as scratch:
            _write_blocks(runs.blocks(len(sweep.measures)), scratch / store.RUNS_FILE)
        shutil.rmtree(folder / store.PARTS, ignore_errors=True)


def _write_blocks(blocks: Iterable[pa.Table], file: Path) -> None:
    blocks = iter(blocks)
    first = next(blocks)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for block in blocks:
            writer.write_table(block)


def _failure_text(result: Sweep, failed: Any) -> str:
    first = failed.to_dict("records")[0]
    values = ", ".join(f"{key} = {first[key]}" for key in result.keys)
    return (
        f"{len(failed):,} of {result.finished.size:,} configurations failed. The first is number "
        f"{first['configuration']}, with {values}: {first['error']}"
    )
