"""The folder and the workers that an experiment has for as long as it runs."""

import functools
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ...core.progress import Activity
from ..runs.scheduler import cluster_pool
from ..runs.workers import Pool, worker_count
from .experiment import Experiment
from .job import attempt, local_pool
from .store import INPUTS, check_folder, claimed


@contextmanager
def workplace(
    experiment: Experiment,
    identity: Mapping[str, Any],
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    progress_bar: Activity,
    at_once: int,
) -> Iterator[tuple[Path, Pool]]:
    """Lock the experiment's folder and start its workers, for the length of a `with` block.

    With no `out` the folder is a temporary one, which the caller removes if all goes well.
    No more local workers are started than the `at_once` configurations that could keep them busy.
    """
    count = min(worker_count(workers), max(at_once, 2))
    folder = Path(tempfile.mkdtemp(prefix="fleetwake-") if out is None else out)
    try:
        check_folder(folder, identity)  # before any wait for a cluster
        if scheduler is None:
            workers_in_use = closing(local_pool(folder.resolve() / INPUTS, experiment.job, count))
        else:
            work = functools.partial(attempt, job=experiment.job)
            files = experiment.inputs.files
            workers_in_use = cluster_pool(scheduler, files, work, workers, progress_bar)
        with (
            workers_in_use as pool,
            claimed(folder, identity, experiment.labels(), experiment.inputs),
        ):
            yield folder, pool
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
