"""Sharing a run's batches among worker processes, on this machine or behind a dask scheduler.

With draws a batch is mostly one replicate, whose month is spent in Python, where threads take
turns.
"""

import functools
import multiprocessing
import pickle
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ...abm import World
from ...abm.build.footprint import footprint, results_bytes
from ...abm.build.memory_limits import free_memory
from ...abm.build.user_code import COPY_SUFFIX
from ...core.errors import InputError
from ...core.forking import can_fork, side_by_side
from ...core.progress import Activity
from .batches import Garbage, Stepper
from .drawn_runs import DrawnBatch, DrawnRecords, DrawnWorlds
from .scheduler import cluster_pool
from .workers import DIED, LocalPool, Pool, as_finished

Keep = Callable[[DrawnBatch, dict[str, DrawnRecords]], None]

START_SECONDS = 6.0
"""About how long a worker takes to import the libraries and load the kernels."""
_SCENARIOS_FILE = "scenarios.pickle"
_PROCESS_BYTES = 500e6  # a worker's libraries and kernels, and the models that await collection


class _Finished(NamedTuple):
    batch: DrawnBatch
    records: dict[str, DrawnRecords] | None
    """None if the worker could not run it."""
    replicate_years: int = 0
    fault: str = ""


def run_batches(
    written: Mapping[str, World],
    batches: Sequence[DrawnBatch],
    stepper: Stepper,
    workers: int,
    keep: Keep,
) -> None:
    """Run batches in this process, until the rest are seen to be worth starting workers for.

    The first loads the kernels. Where a batch runs changes none of its results.

    Args:
        written: the worlds of the written values, by variant, with the base first.
        batches: the replicates and their draws.
        stepper: steps the batches of this process, and is told of the progress of the others.
        workers: the most processes.
        keep: called with each batch and its records, in any order.
    """
    worlds = DrawnWorlds(written)
    workers = min(workers, _workers_that_fit(written, batches))
    seconds_each: list[float] = []
    for done, batch in enumerate(batches):
        left = batches[done:]
        if seconds_each and workers > 1 and can_fork():
            _on_copies(worlds, left, stepper, workers, keep)
            return
        if _pays(seconds_each, left, workers):
            for failed in _on_workers(written, left, stepper, min(workers, len(left)), keep):
                keep(failed, worlds.run(failed, stepper))
            return
        start = time.perf_counter()
        keep(batch, worlds.run(batch, stepper))
        seconds_each.append((time.perf_counter() - start) / len(batch.numbers))


def _on_copies(
    worlds: DrawnWorlds, batches: Sequence[DrawnBatch], stepper: Stepper, workers: int, keep: Keep
) -> None:
    """Run batches here and in forked copies of this process, which start at once."""
    garbage = Garbage()
    tasks = [functools.partial(_counted, worlds, one, stepper.months, garbage) for one in batches]
    with closing(side_by_side(tasks, workers)) as finishing:
        for number, (records, replicate_years) in finishing:
            keep(batches[number], records)
            stepper.count_years(replicate_years)


def _counted(
    worlds: DrawnWorlds, batch: DrawnBatch, months: int, garbage: Garbage
) -> tuple[dict[str, DrawnRecords], int]:
    """A batch's records, and how many replicate-years it ran."""
    years: list[int] = []
    return worlds.run(batch, Stepper(months, garbage, each_year=years.append)), sum(years)


def _workers_that_fit(written: Mapping[str, World], batches: Sequence[DrawnBatch]) -> int:
    if multiprocessing.current_process().daemon:
        return 1  # Python lets such a process start no others
    largest = max(len(batch.numbers) for batch in batches)
    sizes = [footprint(world.scenario) for world in written.values()]
    arrays = sum(2 * size.shared + largest * (size.running + size.kept) for size in sizes)
    count = sum(len(batch.numbers) for batch in batches)
    results = sum(results_bytes(world.scenario, count) for world in written.values())
    return max(int((free_memory().bytes - results) / (_PROCESS_BYTES + arrays)), 1)


def _pays(seconds_each: list[float], left: Sequence[DrawnBatch], workers: int) -> bool:
    """Whether workers would save more time than they take to start."""
    if workers == 1 or len(left) == 1 or not seconds_each:
        return False
    # The first batch also loads the kernels, so it is believed alone only if it is far longer.
    if len(seconds_each) == 1 and seconds_each[0] < 3 * START_SECONDS:
        return False
    alone = min(seconds_each) * sum(len(batch.numbers) for batch in left)
    return alone * (1 - 1 / min(workers, len(left))) > START_SECONDS


def _on_workers(
    written: Mapping[str, World],
    batches: Sequence[DrawnBatch],
    stepper: Stepper,
    workers: int,
    keep: Keep,
) -> list[DrawnBatch]:
    """Run batches on workers until one fails. Returns those that are left, with that one first.

    In this process it then either raises its error in full, or runs: a class that the user defined
    in a notebook is known only here.
    """
    function = functools.partial(_run_on_worker, _pickled(written), stepper.months)
    with closing(LocalPool(functools.partial(function, None), workers)) as pool:
        return _until_one_fails(pool, batches, stepper, keep)[0]


def run_on_cluster(
    written: Mapping[str, World],
    batches: Sequence[DrawnBatch],
    stepper: Stepper,
    keep: Keep,
    scheduler: str,
    most: int | None,
    progress: Activity,
) -> None:
    """Run batches on a dask scheduler's workers, which are sent the scenarios and any rule files.

    Args:
        written, batches, stepper, keep: as for `run_batches`.
        scheduler: its address, or the `.json` file that it wrote.
        most: the most batches under way at once.
        progress: where to say that it is waiting for a worker.
    """
    sources = {
        name: text for one in written.values() for name, text in one.user_code.sources.items()
    }
    files = {f"{name}{COPY_SUFFIX}": text.encode() for name, text in sources.items()}
    files[_SCENARIOS_FILE] = _pickled(written)  # sent once to each worker, and not with each batch
    work = functools.partial(_run_on_worker, None, stepper.months)
    with cluster_pool(scheduler, files, work, most, progress) as pool:
        left, fault = _until_one_fails(pool, batches, stepper, keep)
    if left:
        DrawnWorlds(written).run(left[0], stepper)  # a fault of the scenario is raised here in full
        raise InputError(
            f"replicate {left[0].numbers[0]} runs on this machine, but not on a worker: {fault}",
            "scheduler",
        )


def _pickled(written: Mapping[str, World]) -> bytes:
    return pickle.dumps({name: world.scenario for name, world in written.items()})


def _until_one_fails(
    pool: Pool, batches: Sequence[DrawnBatch], stepper: Stepper, keep: Keep
) -> tuple[list[DrawnBatch], str]:
    """Returns the batches that are left, with the one that failed first, and why it did."""
    left = {batch.rows[0]: batch for batch in batches}
    for arrived in as_finished(pool, batches, lambda batch: _Finished(batch, None, fault=DIED)):
        for finished in arrived:
            del left[finished.batch.rows[0]]
            if finished.records is None:
                return [finished.batch, *left.values()], finished.fault
            keep(finished.batch, finished.records)
            stepper.count_years(finished.replicate_years)
    return [], ""


def _run_on_worker(
    scenarios: bytes | None, months: int, delivered: Path | None, batch: DrawnBatch
) -> _Finished:
    """The scenarios come with the call on this machine, and in a delivered folder on a cluster."""
    try:
        worlds, garbage = _worker_state(scenarios, delivered)
        records, replicate_years = _counted(worlds, batch, months, garbage)
    except Exception as error:
        return _Finished(batch, records=None, fault=f"{type(error).__name__}: {error}")
    return _Finished(batch, records, replicate_years)


@functools.lru_cache(maxsize=1)
def _worker_state(scenarios: bytes | None, delivered: Path | None) -> tuple[DrawnWorlds, Garbage]:
    """Each worker builds the worlds of the written values once."""
    pickled = (delivered / _SCENARIOS_FILE).read_bytes() if delivered else scenarios or b""
    written: dict[str, World] = {}
    for name, scenario in pickle.loads(pickled).items():
        here = scenario.in_folder(delivered) if delivered else scenario
        written[name] = World(here, like=next(iter(written.values()), None), quiet=True)
    return DrawnWorlds(written), Garbage()
